# Ranks without a sort of all the values. They are exact for up to LANDMARKS values, and otherwise
# those between two landmarks share one. Like exact ranks, they depend on the order alone.

cdef enum:
    LANDMARKS = 127
    RANK_CELLS = 2 * LANDMARKS + 1  # On the landmarks, and between them.

# A landmark's place within its own stretch of the rows comes from this, so as to follow no period.
cdef double GOLDEN_SECTION = 0.6180339887498949


@cython.final
cdef class Ranking:
    """Of some values with no gaps."""

    cdef Py_ssize_t n
    cdef int n_occupied
    cdef object cells_array
    cdef uint8_t* cells
    cdef double counts[RANK_CELLS]
    cdef double ranks[RANK_CELLS]  # Less the middle one.

    def __init__(self, const double[:] values):
        cdef double landmarks[LANDMARKS + 1]
        cdef int64_t counts[RANK_CELLS]
        cdef Py_ssize_t i, below = 0
        self.n = values.shape[0]
        choose_landmarks(values, landmarks)
        self.cells_array = np.empty(self.n, np.uint8)
        self.cells = <uint8_t*>start_of(self.cells_array)
        cdef uint8_t* cells = self.cells
        memset(counts, 0, sizeof(counts))
        for i in range(values.shape[0]):
            cells[i] = cell_among(values[i], landmarks)
        for i in range(values.shape[0]):
            counts[cells[i]] += 1
        for i in range(<int>RANK_CELLS):
            self.counts[i], self.ranks[i] = counts[i], below + (counts[i] - self.n) / 2.0
            self.n_occupied += counts[i] > 0
            below += counts[i]

    def scores(self, int most=2):
        """The ranks and, with over three distinct values, their distance from the middle.

        Each is a row with mean 0 and variance 1. A constant has none.
        """
        cdef int n_scores = min(most, (self.n_occupied > 1) + (self.n_occupied > 3)), score
        cdef double by_cell[RANK_CELLS]
        cdef Py_ssize_t i
        scores = np.empty((n_scores, self.n))
        cdef double* out = doubles(scores)
        for score in range(n_scores):
            for i in range(<int>RANK_CELLS):
                by_cell[i] = fabs(self.ranks[i]) if score else self.ranks[i]
            standardise_cells(by_cell, self.counts, self.n)
            for i in range(self.n):
                out[score * self.n + i] = by_cell[self.cells[i]]
        return scores


cdef int choose_landmarks(const double[:] values, double* landmarks) except -1:
    """In order, and padded with infinity."""
    cdef Py_ssize_t n = values.shape[0], n_chosen = min(n, <Py_ssize_t>LANDMARKS), i
    cdef double place
    chosen = np.empty(n_chosen)
    cdef double* out = doubles(chosen)
    for i in range(n_chosen):
        place = i * i * GOLDEN_SECTION
        place = (i + place - <int>place) * n / n_chosen
        out[i] = values[i if n == n_chosen else <Py_ssize_t>place]
    chosen.sort()
    for i in range(LANDMARKS + 1):
        landmarks[i] = out[i] if i < n_chosen else INFINITY
    return 0


cdef inline uint8_t cell_among(double value, const double* landmarks) noexcept nogil:
    """Infinity may be on the padding, and so share the last cell."""
    cdef Py_ssize_t below = count_below(value, landmarks, 7)
    return min(2 * below + (landmarks[below] <= value), RANK_CELLS - 1)


cdef void standardise_cells(double* scores, const double* counts, double n) noexcept:
    cdef double mean = 0, variance = 0
    cdef int i
    for i in range(<int>RANK_CELLS):
        mean += counts[i] * scores[i] / n
    for i in range(<int>RANK_CELLS):
        variance += counts[i] * (scores[i] - mean) * (scores[i] - mean) / n
    cdef double scale = 1 / sqrt(variance) if variance > 0 else 0
    for i in range(<int>RANK_CELLS):
        scores[i] = (scores[i] - mean) * scale


def pooled_ranks(const double[::1] first, const double[::1] second):
    """For two sorted samples: each value's exact rank among them all, as a share; all the values in
    order; and the shares of each sample up to the value where those differ most."""
    cdef Py_ssize_t m = first.shape[0], n = second.shape[0], i = 0, j = 0, i_end, j_end, k
    require(m > 0 and n > 0, "samples")
    ranks, merged = np.empty(m + n), np.empty(m + n)
    cdef double* rank = doubles(ranks)
    cdef double* out = doubles(merged)
    cdef double value, share, gap, widest = -1, first_share = 0, second_share = 0
    cdef double per_first = 1.0 / m, per_second = 1.0 / n, per_pooled = 0.5 / (m + n)
    while i < m or j < n:
        value = first[i] if j == n or (i < m and first[i] <= second[j]) else second[j]
        i_end, j_end = i, j
        while i_end < m and not first[i_end] > value:
            i_end += 1
        while j_end < n and not second[j_end] > value:
            j_end += 1
        share = (i + j + i_end + j_end) * per_pooled
        for k in range(i, i_end):
            rank[k] = share
        for k in range(j, j_end):
            rank[m + k] = share
        for k in range(i + j, i_end + j_end):
            out[k] = value
        i, j = i_end, j_end
        gap = fabs(i * per_first - j * per_second)
        if gap > widest:
            widest, first_share, second_share = gap, i / <double>m, j / <double>n
    return ranks, merged, (first_share, second_share)
