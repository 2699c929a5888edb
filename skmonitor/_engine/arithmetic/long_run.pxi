# A kernel estimate's weights, and the correction of its eigenvalues. See docs/method.md.

# A periodic series has a long-run variance of zero, which cannot be inverted.
cdef double SMALLEST_RATIO = 0.02
# Eigenvalues are lowered in full from this many effectively independent rows on, and not at all
# once p times the bandwidth is this part of the rows. Both were set by simulation.
cdef double AMPLE_ROWS = 400
cdef double NOISIEST = 0.3


def quadratic_spectral(Py_ssize_t max_lag, double bandwidth):
    """The weights of Andrews' (1991) kernel at the lags from 0 on."""
    weights = np.empty(max_lag + 1)
    cdef double* out = doubles(weights)
    cdef double z
    cdef Py_ssize_t lag
    for lag in range(max_lag + 1):
        z = 1.2 * M_PI * lag / bandwidth
        out[lag] = 3 * (sin(z) / z - cos(z)) / (z * z) if lag > 1e-4 * bandwidth else 1
    return weights


def corrected_ratios(
    const double[:] estimated, const double[:] autoregressive, double n, double bandwidth
):
    """Long-run over ordinary variance along some directions, from two estimates of it.

    `estimated` are the eigenvalues of the kernel estimate, rising.
    """
    cdef Py_ssize_t p = estimated.shape[0], i
    require(0 < p == autoregressive.shape[0], "eigenvalues")
    floored, corrected = np.empty(p), np.empty(p)
    cdef double* ratios = doubles(floored)
    cdef double* out = doubles(corrected)
    for i in range(p):
        ratios[i] = max(estimated[i], SMALLEST_RATIO)
    cdef double noise = p * bandwidth / n, larger
    cdef double marchenko_pastur_edge = max(1 - sqrt(noise), 1e-3) ** 2
    # The directions were chosen for their large variance, so part of it is luck. That part is
    # given back as the sample grows long enough to tell.
    cdef double trust = max(1 - (noise / NOISIEST) ** 2, 0.0)
    trust *= min(n / ratios[p - 1] / AMPLE_ROWS, 1.0) ** 2
    for i in range(p):
        larger = max(ratios[i], autoregressive[i])
        if larger > 1:
            out[i] = max(larger * pow(min(shrinkage(ratios, p, i, noise), 1.0), trust), 1.0)
        else:
            out[i] = min(ratios[i] / marchenko_pastur_edge, 1.0)
    return corrected


cdef double shrinkage(const double* eigenvalues, Py_ssize_t p, Py_ssize_t i, double noise) noexcept:
    """The factor of Ledoit and Wolf's quadratic-inverse shrinkage, for p / n = `noise`."""
    cdef double width = pow(max(noise * noise / p, 1e-12), 0.35), gap
    cdef double transform = 0, density = 0  # The two parts of a smoothed Stieltjes transform.
    cdef Py_ssize_t j
    for j in range(p):
        gap = 1 - eigenvalues[j] / eigenvalues[i]
        transform += gap / (gap * gap + width * width) / p
        density += width / (gap * gap + width * width) / p
    return 1 / ((1 - noise + noise * transform) ** 2 + (noise * density) ** 2)
