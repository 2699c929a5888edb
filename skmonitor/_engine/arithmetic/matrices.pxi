# Small symmetric matrices. LAPACK is called directly, since NumPy's checks cost more than the work.

# A series is redundant if the earlier ones leave less than this part of its variance.
cdef double REDUNDANT = 1e-11


def eigh(matrix):
    """Rising eigenvalues, and eigenvectors as columns."""
    values, vectors, failed = dsyev(matrix)
    if failed:
        raise np.linalg.LinAlgError("The eigenvalues did not converge.")
    return values, vectors


def solved(matrix, right):
    _, _, solution, failed = dgesv(matrix, right)
    if failed:
        raise np.linalg.LinAlgError("The matrix is singular.")
    return solution.copy()  # In C order.


def inverse_root(const double[:, :] covariance):
    """Weights that whiten some series, a column for each that is not redundant, by Gram-Schmidt."""
    cdef Py_ssize_t p = covariance.shape[0], kept = 0, series, earlier, i
    require(covariance.shape[1] == p, "covariance")
    basis = np.empty((p, p))
    cdef double* rows = doubles(basis)
    cdef double* weights
    cdef double overlap, variance
    for series in range(p):
        weights, variance = rows + kept * p, covariance[series, series]
        memset(weights, 0, p * sizeof(double))
        weights[series] = 1
        for earlier in range(kept):
            overlap = 0
            for i in range(series):
                overlap += rows[earlier * p + i] * covariance[i, series]
            add_multiple_to(weights, -overlap, rows + earlier * p, series)
            variance -= overlap * overlap
        if variance > max(REDUNDANT * covariance[series, series], 0.0):
            for i in range(series + 1):
                weights[i] /= sqrt(variance)
            kept += 1
    return basis[:kept].T


def variances_along(const double[:, :] weights, const double[:, :] covariance):
    """For each row of `weights`, the variance of the series that it combines."""
    cdef Py_ssize_t p = covariance.shape[0], row, i, j
    require(weights.shape[1] == p == covariance.shape[1], "weights")
    cdef double total
    variances = []
    for row in range(weights.shape[0]):
        total = 0
        for i in range(p):
            for j in range(p if weights[row, i] else 0):
                total += weights[row, i] * covariance[i, j] * weights[row, j]
        variances.append(total)
    return variances


def raised_along(
    const double[:, :] long_run, const double[:, :] ordinary, const double[:] weights, double variance
):
    """`long_run` with at least this variance for one combination of the series; None if it has that.

    What it gains is a shift of that combination, which moves each series as `ordinary` says.
    """
    cdef Py_ssize_t p = weights.shape[0], i, j
    require(long_run.shape[0] == long_run.shape[1] == p == ordinary.shape[0] == ordinary.shape[1], "weights")
    cdef double shortfall = variance, own_shift = 0
    for i in range(p):
        for j in range(p):
            shortfall -= weights[i] * long_run[i, j] * weights[j]
    if not shortfall > 0:
        return None
    shifts, raised = np.zeros(p), np.empty((p, p))
    cdef double* shift = doubles(shifts)
    cdef double* out = doubles(raised)
    for i in range(p):
        for j in range(p):
            shift[i] += ordinary[i, j] * weights[j]
        own_shift += shift[i] * weights[i]
    for i in range(p):
        for j in range(p):
            out[i * p + j] = long_run[i, j] + shift[i] * shift[j] * shortfall / own_shift**2
    return raised
