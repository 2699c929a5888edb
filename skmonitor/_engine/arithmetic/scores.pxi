# The two directions in which most changes move a distribution: location and spread.

cdef object normal_quantile = NormalDist().inv_cdf


cdef struct Border:  # Of a slice of the normal law.
    double rows  # Below it.
    double location  # Up to a factor, minus the integrals of z and of z² - 1 below it.
    double spread


def location_and_spread(const double[::1] cell_counts, const int64_t[::1] order, double fewest_rows):
    """Weights on the indicators of ordered cells, a row for each direction that they can show.

    The cells' scores are the mean of z, and of z², over the matching slices of a normal law. A
    cell with under `fewest_rows` shares its neighbour's score. Cell i ends at point `order[i]`.
    """
    cdef Py_ssize_t p = order.shape[0], cut, used = 0, previous_point = 0
    require(cell_counts.shape[0] == p + 1, "cell counts")
    weights = np.zeros((2, p))
    cdef double* location = doubles(weights)
    cdef double* spread = location + p
    cdef double n = 0, rows = 0, z, location_score, spread_score
    cdef Border low = Border(0, 0, 0), high
    for cut in range(p + 1):
        n += cell_counts[cut]
    for cut in range(p + 1 if p > 1 else 0):
        rows += cell_counts[cut]
        if cut == p:
            high = Border(n, 0, 0)
        elif min(rows - low.rows, n - rows) >= fewest_rows:
            z = normal_quantile(rows / n)
            high = Border(rows, exp(-z * z / 2), z * exp(-z * z / 2))
        else:
            continue
        location_score = (low.location - high.location) / (high.rows - low.rows)
        spread_score = (low.spread - high.spread) / (high.rows - low.rows)
        # A point's weight is the step in the score across it.
        if used:
            location[previous_point] += location_score
            spread[previous_point] += spread_score
        if cut < p:
            previous_point, used = order[cut], used + 1
            location[previous_point], spread[previous_point] = -location_score, -spread_score
        low = high
    return weights[:min(used, 2)]
