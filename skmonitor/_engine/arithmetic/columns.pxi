# One column's values, their ranks and their cells.


def present_values(const double[:] column, double limit=INFINITY):
    """Those that are neither missing nor larger in size than `limit`."""
    values = np.empty(column.shape[0])
    cdef double* out = doubles(values)
    cdef Py_ssize_t i, n = 0
    for i in range(column.shape[0]):
        out[n] = column[i]
        n += fabs(column[i]) <= limit
    return values if n == column.shape[0] else values[:n]


def gap_flags(const double[:] column):
    """1 where a value is missing, and else 0."""
    flags = np.empty(column.shape[0])
    cdef double* out = doubles(flags)
    cdef Py_ssize_t i
    for i in range(column.shape[0]):
        out[i] = column[i] != column[i]
    return flags


def count_distinct(const double[:] values, int enough):
    """How many distinct values there are, up to `enough`, which is at most 16. None is missing."""
    cdef double seen[16]
    cdef Py_ssize_t i, j, n_seen = 0
    cdef bint known
    require(enough <= 16, "count")
    for i in range(values.shape[0]):
        known = False
        for j in range(n_seen):
            known |= seen[j] == values[i]
        if not known:
            seen[n_seen], n_seen = values[i], n_seen + 1
            if n_seen >= enough:
                break
    return n_seen


def rank_scores(const double[:] values, const Py_ssize_t[::1] order):
    """The ranks and, with over three distinct values, their distance from the middle.

    Each is a row with mean 0 and variance 1. `order` sorts the values, which are not all equal.
    """
    cdef Py_ssize_t n = values.shape[0], first = 0, end, distinct = 0, i
    require(order.shape[0] == n, "order")
    scores = np.empty((2, n))
    cdef double* ranks = doubles(scores)
    cdef double* distances = ranks + n
    cdef double rank, step = 1.0 / n
    while first < n:
        end = first + 1
        while end < n and values[order[end]] == values[order[first]]:
            end += 1
        rank = 0.5 * (first + end - n) * step
        for i in range(first, end):
            ranks[order[i]] = rank
        first, distinct = end, distinct + 1
    if distinct > 3:
        for i in range(n):
            distances[i] = fabs(ranks[i])
        standardise(distances, n)
    standardise(ranks, n)
    return scores if distinct > 3 else scores[:1]


cdef void standardise(double* values, Py_ssize_t n) noexcept:
    cdef double total = 0, squares = 0
    cdef Py_ssize_t i
    for i in range(n):
        total += values[i]
        squares += values[i] * values[i]
    cdef double mean = total / n, scale = 1 / sqrt(squares / n - mean * mean)
    for i in range(n):
        values[i] = (values[i] - mean) * scale


def cells_between(const double[:] values, const double[::1] cuts):
    """For each value, the number of cuts below it."""
    cdef Py_ssize_t i, p = cuts.shape[0]
    cdef const double* first_cut = &cuts[0]
    cells = np.empty(values.shape[0], np.int64)
    cdef int64_t* out = integers(cells)
    for i in range(values.shape[0]):
        if p == USUAL_P:
            out[i] = cuts_below(values[i], first_cut, USUAL_P)
        else:
            out[i] = cuts_below(values[i], first_cut, p)
    return cells
