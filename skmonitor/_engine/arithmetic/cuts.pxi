# Cuts among sorted values. They are kept off ties, so that rounding a tied value moves no row.

# What rounding may do to a value with no neighbours: to six digits, or to float32 if it is whole.
cdef double ROUNDING = 1e-5, WHOLE_ROUNDING = 2.0**-23
# The outermost of several tied values may move this part of the way to its neighbour, outward.
cdef double OUTER_MARGIN = 0.1


cdef inline Py_ssize_t rank_of(const double[:] ordered, double value, bint with_ties) noexcept:
    cdef Py_ssize_t low = 0, high = ordered.shape[0], middle
    while low < high:
        middle = (low + high) // 2
        if ordered[middle] < value or (with_ties and ordered[middle] == value):
            low = middle + 1
        else:
            high = middle
    return low


def quantile_cuts(const double[:] ordered, Py_ssize_t r):
    """The paper's r order statistics, and the fewest values that ties leave in one of their cells."""
    cdef Py_ssize_t m = ordered.shape[0], fewest = m, below = 0, up_to, j
    require(m > 0, "sample")
    cuts = np.empty(r)
    cdef double* out = doubles(cuts)
    for j in range(r):
        out[j] = ordered[(m * (j + 1) + r) // (r + 1) - 1]
        up_to = rank_of(ordered, out[j], True)
        fewest, below = min(fewest, up_to - below), up_to
    return cuts, min(fewest, m - below)


cpdef bint is_tied(const double[:] ordered, double value) noexcept:
    return rank_of(ordered, value, True) - rank_of(ordered, value, False) > 1


def cut_above(const double[:] ordered, double value):
    """A cut with `value` below it, and all the larger values of a sorted sample above it."""
    return cut_beside(ordered, value, 1)


def cut_below(const double[:] ordered, double value):
    """A cut with `value` above it, and all the smaller values of a sorted sample at or below it."""
    return min(cut_beside(ordered, value, -1), nextafter(value, -INFINITY))


def off_ties(const double[:] ordered, const double[:] cuts):
    """The cuts, with each that lies on a tied value of a sorted sample moved into the gap above."""
    moved = np.empty(cuts.shape[0])
    cdef double* out = doubles(moved)
    cdef Py_ssize_t i
    for i in range(cuts.shape[0]):
        out[i] = cut_beside(ordered, cuts[i], 1) if is_tied(ordered, cuts[i]) else cuts[i]
    return moved


cdef double cut_beside(const double[:] ordered, double value, int side) noexcept:
    if not isfinite(value):
        return value
    cdef Py_ssize_t below = rank_of(ordered, value, False) - 1, above = rank_of(ordered, value, True)
    cdef double lower = ordered[below] if below >= 0 else NAN
    cdef double upper = ordered[above] if above < ordered.shape[0] else NAN
    cdef double ahead = upper if side > 0 else lower, behind = lower if side > 0 else upper
    cdef double midpoint = value / 2 + ahead / 2
    if isfinite(ahead):
        return value if midpoint == ahead else midpoint
    cdef double margin = fabs(value) * (WHOLE_ROUNDING if value == floor(value) else ROUNDING)
    if isfinite(behind):
        margin = fabs(OUTER_MARGIN * value - OUTER_MARGIN * behind)
    return max(min(value + side * margin, DBL_MAX), -DBL_MAX)


def halving_cuts(const double[:] ordered, Py_ssize_t r, Py_ssize_t fewest):
    """Up to r cuts between distinct values, each where it leaves the largest smaller side. Only the
    first may leave a cell with under `fewest` values."""
    cdef Py_ssize_t m = ordered.shape[0], first, end, edge, side, best_edge, best_side
    cdef list edges = [0, m]
    while m and len(edges) < r + 2:
        best_edge = best_side = 0
        for first, end in zip(edges, edges[1:]):
            # The two ends of the run of the middle value are the nearest to halving the cell.
            for with_ties in (False, True):
                edge = rank_of(ordered, ordered[(first + end - 1) // 2], with_ties)
                side = min(edge - first, end - edge)
                if side > best_side:
                    best_edge, best_side = edge, side
        if best_side < (fewest if len(edges) > 2 else 1):
            break
        edges = sorted([*edges, best_edge])
    return np.array([ordered[edge - 1] for edge in edges[1:len(edges) - 1]], float)
