# Autoregressions, which every estimate of dependence fits.


cdef struct LagOne:  # What an AR(1) fit needs of a series.
    double total
    double squares
    double products  # Of each value with the next.
    double first
    double last


def autocovariances(const double[:, ::1] centred, Py_ssize_t max_lag):
    """For each series, one a row. For a few lags this is quicker than a transform."""
    cdef Py_ssize_t n = centred.shape[1], row, lag
    found = np.zeros((centred.shape[0], max_lag + 1))
    cdef double* out = doubles(found)
    for row in range(centred.shape[0]):
        for lag in range(min(max_lag + 1, n)):
            out[lag] = dot(&centred[row, 0], &centred[row, lag], n - lag) / n
        out += max_lag + 1
    return found


def andrews_curvature(const double[:, ::1] moments, double n, int kernel_order):
    """Andrews' (1991) alpha, from an AR(1) fit to each row of `LagOne`; None if all fit exactly."""
    require(moments.shape[1] == sizeof(LagOne) // 8, "moments")
    cdef const LagOne* series = <const LagOne*>&moments[0, 0]
    cdef double rho, innovation, largest = 0, weight, total_weight = 0, total = 0
    cdef Py_ssize_t i
    for i in range(moments.shape[0]):
        largest = max(largest, fit_lag_one(series + i, n)[1])
    if largest == 0:
        return None
    for i in range(moments.shape[0]):
        rho, innovation = fit_lag_one(series + i, n)
        weight = (innovation / largest) ** 2 / (1 - rho) ** 4
        total += weight * 4 * rho ** 2 / ((1 - rho) ** 4 if kernel_order == 2 else (1 - rho ** 2) ** 2)
        total_weight += weight
    return total / total_weight


cdef (double, double) fit_lag_one(const LagOne* series, double n) noexcept:
    """The slope of each value on the one before, and the sum of the squared residuals."""
    cdef double earlier = series.total - series.last, later = series.total - series.first
    cdef double earlier_spread = series.squares - series.last ** 2 - earlier ** 2 / (n - 1)
    cdef double later_spread = series.squares - series.first ** 2 - later ** 2 / (n - 1)
    cdef double joint = series.products - earlier * later / (n - 1)
    cdef double rho = joint / earlier_spread if earlier_spread > 1e-12 * series.squares else 0
    return min(max(rho, -1 + 1e-6), 1 - 1e-6), max(later_spread - rho * joint, 0.0)


def autoregressive_variance(const double[:, :] autocovariances, double n):
    """For each row, the long-run variance of the Yule-Walker autoregression that AIC picks."""
    cdef Py_ssize_t row, order, i, orders = autocovariances.shape[1]
    require(orders >= 1, "autocovariances")
    variances, scratch = np.empty(autocovariances.shape[0]), np.zeros((2, orders))
    cdef double* out = doubles(variances)
    cdef double* weights = doubles(scratch)
    cdef double* before = weights + orders
    cdef double innovation, reflection, gain, criterion, best
    for row in range(autocovariances.shape[0]):
        out[row] = innovation = autocovariances[row, 0]
        gain, criterion, best = 1, 0, 0
        for order in range(1, orders):
            reflection = autocovariances[row, order]
            for i in range(1, order):
                before[i] = weights[i]
                reflection -= weights[i] * autocovariances[row, order - i]
            reflection /= innovation
            if not fabs(reflection) < 1 - 1e-9:
                break
            for i in range(1, order):
                weights[i] -= reflection * before[order - i]
            weights[order] = reflection
            innovation *= 1 - reflection * reflection
            gain *= 1 - reflection
            criterion += n * log(1 - reflection * reflection) + 2
            if criterion < best:
                best, out[row] = criterion, innovation / (gain * gain)
    return variances
