# A recursion too serial for NumPy, needed each time a covariance is estimated.


def autoregressive_variance(const double[:, :] autocovariances, double n):
    """For each row, the long-run variance of the Yule-Walker autoregression that AIC picks."""
    cdef Py_ssize_t row, order, i, orders = autocovariances.shape[1]
    require(orders >= 1, "autocovariances")
    variances = np.empty(autocovariances.shape[0])
    cdef double[::1] out = variances, weights = np.zeros(orders), before = np.zeros(orders)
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
