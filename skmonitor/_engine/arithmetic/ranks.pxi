# From values to their ranks and their cells.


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


cdef inline Py_ssize_t cuts_below(double value, const double* cuts, Py_ssize_t p) noexcept nogil:
    """A value's cell. A search would mispredict its branches, and cost more than counting."""
    cdef Py_ssize_t i, cell = 0
    for i in range(p):
        cell += value > cuts[i]
    return cell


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
