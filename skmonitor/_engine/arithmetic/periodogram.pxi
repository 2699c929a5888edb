# The peaks of a periodogram.


def tall_peaks(
    const float[::1] power, Py_ssize_t lowest, Py_ssize_t width, Py_ssize_t step, double height
):
    """The local maxima, from bin `lowest` on, that are `height` times the median of their stretch.

    A stretch has `width` bins, of which every `step`-th is independent. The last stretch takes the
    bins left over.
    """
    cdef Py_ssize_t n = power.shape[0], stretches = max(n // width, 1), stretch, first, end, i
    cdef Py_ssize_t judged = min(width, n)
    cdef float tallest
    require(lowest >= 1 and step >= 1, "bins")
    peaks = []
    for stretch in range(stretches):
        first = stretch * width
        end = n if stretch == stretches - 1 else first + width
        tallest = 0
        for i in range(first, end):
            tallest = max(tallest, power[i])
        if not is_above_median(tallest / height, &power[first], judged, step):
            continue
        for i in range(max(first, lowest), end):
            # A periodogram is symmetric about its last bin.
            if power[i - 1] < power[i] >= power[i + 1 if i + 1 < n else i - 1]:
                if is_above_median(power[i] / height, &power[first], judged, step):
                    peaks.append(i)
    return peaks


cdef inline bint is_above_median(
    float value, const float* values, Py_ssize_t n, Py_ssize_t step
) noexcept:
    cdef Py_ssize_t i, below = 0, count = (n + step - 1) // step
    for i in range(count):
        below += values[i * step] < value
    return below > count // 2
