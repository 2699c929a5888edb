# Rows laid round a cycle. A row's *turns* count cycles, and its *place* is its phase in knots.

cdef enum:
    PHASES = 1024  # A wave's test needs its sines no finer.

cdef object circle = np.exp(2j * np.pi * np.arange(PHASES) / PHASES).view(float)


def less_moving_mean(
    const double[:] values, const double[::1] turns, const int64_t[::1] order, double last_start
):
    """Each value less the mean over the turn round it, or else the first or last whole turn.

    `order` sorts the turns.
    """
    cdef Py_ssize_t n = values.shape[0], first = 0, end = 0, i
    require(turns.shape[0] == order.shape[0] == n, "turns")
    totals, left = np.empty(n + 1), np.empty(n)
    cdef double* total = doubles(totals)
    cdef double* out = doubles(left)
    cdef double start
    total[0] = 0
    for i in range(n):
        total[i + 1] = total[i] + values[order[i]]
    for i in range(n):
        start = min(max(turns[order[i]] - 0.5, 0.0), last_start) - 1e-9
        while first < n and turns[order[first]] < start:
            first += 1
        while end < n and turns[order[end]] < start + 1:
            end += 1
        out[order[i]] = values[order[i]] - (total[end] - total[first]) / max(end - first, 1)
    return left


def wave_totals(
    const double[::1] values, const double[::1] turns, int harmonic, int64_t n_cycles, int n_groups
):
    """For each group of adjacent cycles, the sums of the values times a cosine and a sine."""
    require(turns.shape[0] == values.shape[0] and 0 < n_groups <= n_cycles, "groups")
    totals = np.zeros((n_groups, 2))
    cdef double* out = doubles(totals)
    cdef const double* waves = doubles(circle)
    cdef Py_ssize_t i, phase, group = 0
    cdef int64_t cycle, previous = 0
    for i in range(values.shape[0]):
        cycle = <int64_t>(turns[i] + 1e-9)
        if cycle != previous:
            previous, group = cycle, cycle * n_groups // n_cycles
        if 0 <= group < n_groups:
            phase = <int64_t>(turns[i] * harmonic * PHASES + 0.5) & (PHASES - 1)
            out[2 * group] += values[i] * waves[2 * phase]
            out[2 * group + 1] += values[i] * waves[2 * phase + 1]
    return totals


def medians_by_group(const double[:] values, const int64_t[::1] groups, Py_ssize_t n_groups):
    """At each row, the median of its group."""
    cdef Py_ssize_t n = values.shape[0], i, first = 0
    require(groups.shape[0] == n, "groups")
    ends, grouped, medians = np.zeros(n_groups + 1, np.int64), np.empty(n), np.empty(n_groups)
    cdef int64_t* end = integers(ends)
    cdef double* out = doubles(grouped)
    cdef double* median = doubles(medians)
    for i in range(n):
        require(0 <= groups[i] < n_groups, "groups")
        end[groups[i] + 1] += 1
    for i in range(n_groups):
        end[i + 1] += end[i]
    for i in range(n):
        out[end[groups[i]]] = values[i]
        end[groups[i]] += 1
    for i in range(n_groups):
        median[i], first = median_of(out + first, end[i] - first), end[i]
    for i in range(n):
        out[i] = median[groups[i]]
    return grouped


cdef double median_of(double* values, int n) noexcept nogil:
    """It reorders them."""
    cdef double upper = select(values, n, 0.5), lower = upper if n % 2 or not n else values[0]
    cdef int i
    for i in range(0 if n % 2 else n // 2):
        lower = max(lower, values[i])
    return lower / 2 + upper / 2


def spread_round(double[:, ::1] rings, const double[::1] weights, Py_ssize_t spacing):
    """Replace each knot by a weighted sum of itself, and of those 1 and 2 spacings to each side."""
    cdef Py_ssize_t n = rings.shape[1], reach = 2 * spacing, ring, i
    require(weights.shape[0] == 3 and 0 < reach <= n, "spacing")
    padded = np.empty(n + 2 * reach)
    cdef double* old = doubles(padded) + reach
    cdef double* new
    cdef double own = weights[0], near = weights[1], far = weights[2]
    for ring in range(rings.shape[0]):
        new = &rings[ring, 0]
        memcpy(old, new, n * sizeof(double))
        memcpy(old - reach, new + n - reach, reach * sizeof(double))
        memcpy(old + n, new, reach * sizeof(double))
        for i in range(n):
            new[i] = (
                own * old[i]
                + near * (old[i - spacing] + old[i + spacing])
                + far * (old[i - reach] + old[i + reach])
            )


def between_knots(const double[:, ::1] rings, const double[::1] places, const int64_t[::1] which=None):
    """At each place, the value in its own ring of knots. By default that is the last ring."""
    cdef Py_ssize_t n = places.shape[0], ring = rings.shape[0] - 1, i
    cdef bint varies = which is not None
    require(rings.shape[0] * rings.shape[1] > 0 and not (varies and which.shape[0] != n), "knots")
    values = np.empty(n)
    cdef double* out = doubles(values)
    for i in range(n):
        if varies:
            ring = which[i]
            require(0 <= ring < rings.shape[0], "ring")
        out[i] = at_place(&rings[ring, 0], rings.shape[1], places[i])
    return values


def huber_loss(const double[::1] residuals, double centre, const double[::1] scales, double bend):
    """Minus the log likelihood of residuals with these scales, up to a constant."""
    require(scales.shape[0] == residuals.shape[0], "scales")
    cdef Py_ssize_t i
    cdef double size, capped, total = 0, product = 1
    for i in range(residuals.shape[0]):
        size = fabs(residuals[i] - centre) / scales[i]
        capped = min(size, bend)
        total += capped * (size - capped / 2)
        product *= scales[i] / scales[0]
        if not 1e-100 < product < 1e100:  # One log serves many rows.
            total, product = total + log(product), 1
    return total + log(product) + residuals.shape[0] * log(scales[0])


def harmonic_waves(const double[::1] ticks, double period, const int64_t[::1] harmonics):
    """A row of cosines and one of sines for each harmonic, at whole ticks that rise from 0."""
    cdef Py_ssize_t n = ticks.shape[0], number, i
    waves = np.empty((2 * harmonics.shape[0], n))
    cdef double* cosines = doubles(waves)
    cdef double* sines
    cdef int64_t tick, block
    cdef double angle, block_cosine = 1, block_sine = 0
    cdef double near_cosines[64]
    cdef double near_sines[64]
    for number in range(harmonics.shape[0]):
        angle, block, sines = 2 * M_PI * harmonics[number] / period, -1, cosines + n
        for i in range(64):
            near_cosines[i], near_sines[i] = cos(angle * i), sin(angle * i)
        for i in range(n):  # The angle is the sum of a block's and of one within it.
            tick = <int64_t>ticks[i] & 63
            if <int64_t>ticks[i] - tick != block:
                block = <int64_t>ticks[i] - tick
                block_cosine, block_sine = cos(angle * block), sin(angle * block)
            cosines[i] = block_cosine * near_cosines[tick] - block_sine * near_sines[tick]
            sines[i] = block_sine * near_cosines[tick] + block_cosine * near_sines[tick]
        cosines += 2 * n
    return waves
