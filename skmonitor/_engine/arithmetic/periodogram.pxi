# The peaks of a periodogram.


def powers_of(const float[:, ::1] parts):
    """The squared moduli of complex numbers whose two parts alternate along the rows."""
    cdef Py_ssize_t n = parts.shape[1] // 2, i
    powers = np.empty((parts.shape[0], n), np.float32)
    cdef float* out = <float*>start_of(powers)
    cdef const float* part = &parts[0, 0]
    for i in range(parts.shape[0] * n):
        out[i] = part[2 * i] * part[2 * i] + part[2 * i + 1] * part[2 * i + 1]
    return powers


def tall_peaks(
    const float[::1] power, Py_ssize_t lowest, Py_ssize_t width, Py_ssize_t step, double height
):
    """The local maxima, from bin `lowest` on, that are `height` times the median of their stretch.

    A stretch has `width` bins, of which every `step`-th is independent. The last stretch takes the
    bins left over.
    """
    cdef Py_ssize_t n = power.shape[0], stretches = max(n // width, 1), stretch, first, end, i
    cdef Py_ssize_t judged = min(width, n)
    require(lowest >= 1 and step >= 1, "bins")
    peaks = []
    for stretch in range(stretches):
        first = stretch * width
        end = n if stretch == stretches - 1 else first + width
        if not is_above_median(largest_of(&power[first], end - first) / height, &power[first], judged, step):
            continue
        for i in range(max(first, lowest), end):
            # A periodogram is symmetric about its last bin.
            if power[i - 1] < power[i] >= power[i + 1 if i + 1 < n else i - 1]:
                if is_above_median(power[i] / height, &power[first], judged, step):
                    peaks.append(i)
    return peaks


cdef inline float largest_of(const float* powers, Py_ssize_t n) noexcept:
    # Floats with no sign are in the order of their bits, and compilers compare several integers at once.
    cdef int32_t bits, most = 0
    cdef Py_ssize_t i
    cdef float found
    for i in range(n):
        memcpy(&bits, powers + i, 4)
        most = max(most, bits)
    memcpy(&found, &most, 4)
    return found


cdef inline bint is_above_median(
    float value, const float* values, Py_ssize_t n, Py_ssize_t step
) noexcept:
    cdef int i, below = 0, count = (n + step - 1) // step
    for i in range(count):
        below += values[i * step] < value
    return below > count // 2
