# The indicators of one number, whose products need only be counted.
#
# Needs arithmetic/autoregression.pxi: LagOne

cdef enum:
    WORDS = 8  # So many words of byte counters stay in registers.
    LANES = 8 * WORDS
    FULL_BYTE = 255  # The rows after which they must be emptied.


@cython.final
cdef class CountedIndicators:
    """A series of p indicators that each row's cell decides: row c of `patterns` for cell c."""

    cdef readonly Py_ssize_t n
    cdef readonly object cell_counts, runs  # How often the rows are in each cell, and enter it.
    cdef readonly object means
    cdef Py_ssize_t p, n_cells
    cdef const int64_t[::1] cells
    cdef const double[:, ::1] patterns
    cdef double[:, ::1] steps  # How often the rows go from one cell to another.

    def __init__(self, const int64_t[::1] cells, const double[:, ::1] patterns):
        cdef Py_ssize_t t, before, after, i
        self.cells, self.patterns = cells, patterns
        self.n, self.n_cells, self.p = cells.shape[0], patterns.shape[0], patterns.shape[1]
        require(self.n > 0, "cells")
        self.steps = np.zeros((self.n_cells, self.n_cells))
        for t in range(1, self.n):
            self.steps[cells[t - 1], cells[t]] += 1

        self.cell_counts, self.runs = np.zeros(self.n_cells), np.zeros(self.n_cells)
        self.means = np.zeros(self.p)
        cdef double* counts = doubles(self.cell_counts)
        cdef double* runs = doubles(self.runs)
        cdef double* means = doubles(self.means)
        counts[cells[0]] = 1
        for after in range(self.n_cells):
            for before in range(self.n_cells):
                counts[after] += self.steps[before, after]
            runs[after] = counts[after] - self.steps[after, after]
            for i in range(self.p):
                means[i] += counts[after] * patterns[after, i]
        for i in range(self.p):
            means[i] /= self.n

    def covariance(self):
        covariance = np.zeros((self.p, self.p))
        cdef double* out = doubles(covariance)
        cdef double* counts = doubles(self.cell_counts)
        cdef double* means = doubles(self.means)
        cdef double weight
        cdef Py_ssize_t cell, i, j
        for cell in range(self.n_cells):
            for i in range(self.p):
                weight = counts[cell] / self.n * (self.patterns[cell, i] - means[i])
                for j in range(self.p):
                    out[i * self.p + j] += weight * (self.patterns[cell, j] - means[j])
        return covariance

    def lag_one(self):
        """A row of `LagOne` for each centred indicator."""
        moments = np.zeros((self.p, sizeof(LagOne) // 8))
        cdef LagOne* out = <LagOne*>doubles(moments)
        cdef double* means = doubles(self.means)
        cdef double earlier, later
        cdef Py_ssize_t i, before, after
        for i in range(self.p):
            out[i].squares = self.n * means[i] * (1 - means[i])
            out[i].first = self.patterns[self.cells[0], i] - means[i]
            out[i].last = self.patterns[self.cells[self.n - 1], i] - means[i]
            for before in range(self.n_cells):
                earlier = self.patterns[before, i] - means[i]
                for after in range(self.n_cells):
                    later = self.patterns[after, i] - means[i]
                    out[i].products += self.steps[before, after] * earlier * later
        return moments

    def lagged_covariances(self, Py_ssize_t max_lag):
        """Entry [lag, i, j] is the covariance of indicator i with indicator j, `lag` rows later."""
        require(0 <= max_lag < self.n, "lag")
        covariances = np.zeros((max_lag + 1, self.p, self.p))
        self.count_products(doubles(covariances), max_lag)
        self.centre_products(doubles(covariances), max_lag)
        return covariances

    cdef int count_products(self, double* products, Py_ssize_t max_lag) except -1:
        # With the indicators as bytes, row after row, one stretch holds all that follows a row.
        cdef Py_ssize_t p = self.p, stretch = (max_lag + 1) * p, cell, n_starts, i, j, lag
        flags, starts = self.flags(room=stretch + LANES), np.empty(self.n, np.int64)
        followers = np.empty(stretch + LANES)
        cdef double* sums = doubles(followers)
        for cell in range(self.n_cells):
            if not any_positive(&self.patterns[cell, 0], p):
                continue
            n_starts = self.find_rows(cell, integers(starts))
            sum_stretches(<uint8_t*>start_of(flags), integers(starts), n_starts, stretch, sums)
            for i in range(p):
                for lag in range(max_lag + 1 if self.patterns[cell, i] else 0):
                    for j in range(p):
                        products[(lag * p + i) * p + j] += sums[lag * p + j]
        return 0

    cdef object flags(self, Py_ssize_t room):
        """The indicators as bytes, row after row, and then so many zeros."""
        cdef Py_ssize_t p = self.p, t, i
        patterns, flags = np.empty(self.n_cells * p, np.uint8), np.zeros(self.n * p + room, np.uint8)
        cdef uint8_t* pattern = <uint8_t*>start_of(patterns)
        cdef uint8_t* out = <uint8_t*>start_of(flags)
        for i in range(self.n_cells * p):
            pattern[i] = (&self.patterns[0, 0])[i] != 0
        for t in range(self.n):
            if p == USUAL_P:
                memcpy(out + t * p, pattern + self.cells[t] * p, USUAL_P)
            else:
                memcpy(out + t * p, pattern + self.cells[t] * p, p)
        return flags

    cdef Py_ssize_t find_rows(self, int64_t cell, int64_t* starts) noexcept:
        """Write where the flags of each row in a cell start, and return how many there are."""
        cdef Py_ssize_t t, found = 0, p = self.p
        cdef const int64_t* cells = &self.cells[0]
        for t in range(self.n):
            starts[found] = t * p
            found += cells[t] == cell
        return found

    cdef int centre_products(self, double* products, Py_ssize_t max_lag) except -1:
        cdef Py_ssize_t p = self.p, lag, i, j
        # The sums of the indicators over the rows that have a partner later, and one earlier.
        totals = np.empty((2, p))
        cdef double* heads = doubles(totals)
        cdef double* tails = heads + p
        cdef double* means = doubles(self.means)
        cdef double* product = products
        cdef double per_row = 1.0 / self.n
        for i in range(p):
            heads[i] = tails[i] = self.n * means[i]
        for lag in range(max_lag + 1):
            for i in range(p):
                for j in range(p):
                    product[j] -= heads[i] * means[j] + means[i] * tails[j]
                    product[j] = (product[j] + (self.n - lag) * means[i] * means[j]) * per_row
                product += p
            for i in range(p):
                heads[i] -= self.patterns[self.cells[self.n - 1 - lag], i]
                tails[i] -= self.patterns[self.cells[lag], i]
        return 0


cdef inline bint any_positive(const double* values, Py_ssize_t n) noexcept:
    cdef Py_ssize_t i
    for i in range(n):
        if values[i] > 0:
            return True
    return False


cdef void sum_stretches(
    const uint8_t* flags, const int64_t* starts, Py_ssize_t n_starts, Py_ssize_t length,
    double* sums,
) noexcept nogil:
    """Add up the stretches of flags at `starts`. It reads and writes up to LANES beyond them."""
    cdef uint64_t counters[WORDS]  # Adding two words adds their eight bytes, while none overflows.
    cdef uint64_t word
    cdef uint8_t counts[LANES]
    cdef const uint8_t* stretch
    cdef Py_ssize_t block, batch, start, i
    memset(sums, 0, (length + LANES) * sizeof(double))
    for block in range((length + LANES - 1) // LANES):
        for batch in range((n_starts + FULL_BYTE - 1) // FULL_BYTE):
            for i in range(<int>WORDS):
                counters[i] = 0
            for start in range(batch * FULL_BYTE, min((batch + 1) * FULL_BYTE, n_starts)):
                stretch = flags + starts[start] + block * LANES
                for i in range(<int>WORDS):
                    memcpy(&word, stretch + 8 * i, 8)
                    counters[i] += word
            memcpy(counts, counters, LANES)
            for i in range(<int>LANES):
                sums[block * LANES + i] += counts[i]


def autocovariances_along(
    const double[:, :, ::1] covariances, const double[:, :] directions, Py_ssize_t max_lag
):
    """From lagged covariances, a row of autocovariances for each column of `directions`."""
    cdef Py_ssize_t p = directions.shape[0], column, lag, i, j
    require(0 <= max_lag < covariances.shape[0] and covariances.shape[1] == p, "lagged covariances")
    found = np.zeros((directions.shape[1], max_lag + 1))
    cdef double* out = doubles(found)
    cdef double inner, total
    for column in range(directions.shape[1]):
        for lag in range(max_lag + 1):
            total = 0
            for i in range(p):
                inner = 0
                for j in range(p):
                    inner += covariances[lag, i, j] * directions[j, column]
                total += directions[i, column] * inner
            out[column * (max_lag + 1) + lag] = total
    return found
