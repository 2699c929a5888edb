# Correct the eigenvalues of a kernel estimate. "Covariance" in docs/method.md gives the reasons.

# A periodic series has a long-run variance of zero, which cannot be inverted.
cdef double SMALLEST_RATIO = 0.02
# Eigenvalues are lowered in full from this many effectively independent rows on, and not at all
# once p times the bandwidth is this part of the rows. Both were set by simulation.
cdef double AMPLE_ROWS = 400
cdef double NOISIEST = 0.3


def corrected_ratios(
    const double[:] estimated, const double[:] autoregressive, double n, double bandwidth
):
    """Long-run over ordinary variance along some directions, from two estimates of it.

    `estimated` are the eigenvalues of the kernel estimate, rising.
    """
    cdef Py_ssize_t p = estimated.shape[0], i
    require(0 < p == autoregressive.shape[0], "eigenvalues")
    floored, corrected = np.maximum(estimated, SMALLEST_RATIO), np.empty(p)
    cdef double* ratios = doubles(floored)
    cdef double* out = doubles(corrected)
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
