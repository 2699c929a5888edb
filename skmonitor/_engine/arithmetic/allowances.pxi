# What a tally's steps come to, and what an allowance comes to between two stretches of rows.

cdef enum:
    MOST_STEPS = 64


def summary_of_steps(const float[:, :] steps, Py_ssize_t enough_to_cap, double most_of_third):
    """For each column, half the mean and half the median; and the first column's unevenness, which
    is its variance over its squared mean.

    From `enough_to_cap` steps on, none counts for more than some times the third largest.
    """
    cdef int n = steps.shape[0], i
    require(0 < n <= MOST_STEPS and enough_to_cap >= 3, "steps")
    cdef double values[MOST_STEPS]
    cdef double cap, total, squares, median, unevenness = 0
    means, medians = [], []
    for column in range(steps.shape[1]):
        for i in range(n):
            values[i] = steps[i, column]
        cap = most_of_third * third_largest(values, n) if n >= enough_to_cap else INFINITY
        total = squares = 0
        for i in range(n):
            total += min(values[i], cap)
            squares += min(values[i], cap) ** 2
        if column == 0:
            unevenness = squares / n / max((total / n) ** 2, 1e-300) - 1
        median = select(values, n, 0.5 if n % 2 else 0.5 - 0.5 / n)  # The lower, if there are two.
        means.append(total / n / 2)
        medians.append(median / 2)
    return means, medians, unevenness


cdef inline double third_largest(const double* values, int n) noexcept:
    cdef double first = -INFINITY, second = -INFINITY, third = -INFINITY
    cdef int i
    for i in range(n):
        third = max(third, min(second, values[i]))
        second = max(second, min(first, values[i]))
        first = max(first, values[i])
    return third


def allowed_between(const double[::1] table, n_before, n_after):
    """On the chi-square scale, what ordinary variation may add between two stretches of rows.

    The table has a distance for each doubling of a tally's block. The lengths may be arrays.
    """
    require(table.shape[0] >= 2, "table")
    if not isinstance(n_before, np.ndarray):
        return allowed_for_pair(table, n_before, n_after)
    cdef const double[:] before = n_before.astype(float), after = n_after.astype(float)
    require(before.shape[0] == after.shape[0], "lengths")
    allowed = np.empty(before.shape[0])
    cdef double* out = doubles(allowed)
    cdef Py_ssize_t i
    for i in range(before.shape[0]):
        out[i] = allowed_for_pair(table, before[i], after[i])
    return allowed


cdef inline double allowed_for_pair(const double[::1] table, double before, double after) noexcept:
    before, after = max(before, 1.0), max(after, 1.0)
    cdef double of_before = at_scale_of(before, &table[0], table.shape[0])
    cdef double of_after = at_scale_of(after, &table[0], table.shape[0])
    return (of_before + of_after) * before * after / (before + after)


def ordinary_distances(
    const double[:, ::1] variances, const double[:, ::1] multiples, covered, double threshold,
    short_parts,
):
    """By figure and scale, the variances times their multiples; less, times up to `threshold`, what
    a test has `covered` for each figure in one row. A scale gets as much as any slower one, and
    the first get their `short_parts` of that."""
    cdef Py_ssize_t n_figures = variances.shape[0], n_scales = variances.shape[1], figure, scale
    require(multiples.shape[0] == n_figures and multiples.shape[1] == n_scales, "allowance")
    tables = np.empty((n_figures, n_scales))
    cdef double* out = doubles(tables)
    cdef double most, in_block, multiple
    for figure in range(n_figures):
        most, in_block = 0, covered[figure] / (SHORTEST_BLOCK * 2.0 ** (n_scales - 1))
        for scale in range(n_scales - 1, -1, -1):
            multiple = multiples[figure, scale]
            most = max(most, multiple * variances[figure, scale] - min(multiple, threshold) * in_block)
            out[scale], in_block = most, 2 * in_block
        for scale in range(min(len(short_parts), n_scales)):
            out[scale] *= <double>short_parts[scale]
        out += n_scales
    return tables
