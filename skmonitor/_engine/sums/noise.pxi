# How far a window of any length ordinarily strays, and how sure that is. See docs/method.md.
#
# A dispersion is a variance over that which independent values would give. A doubt is the variance
# of an estimate, over its square. The constants were set on the scorecard's simulations.
#
# Needs base/stateful.pxi: Stateful

cdef enum:
    SCALES_OF_NOISE = 32  # Scale l has blocks of 2^l values.
    # The figures in which two blocks may differ. The multiscale test has a statistic for each.
    ALL_CELLS = 0
    LOCATION = 1
    SPREAD = 2
    FIGURES = 3
    # Up to this scale all variation is noise. A slower one must be seen to average out: the scales
    # beyond it have so many steps, and a variance of at most MOST_GROWTH times its own.
    SHORT_RANGE = 6
    FEWEST_SLOWER_STEPS = 4

NOISE_SCALES = SCALES_OF_NOISE
cdef double MOST_GROWTH = 1.2
cdef double VARYING = 3.0  # A series `varies` if a scale has this many times the short range's dispersion.
# Beyond the scales that average out, a dispersion counts up to this multiple of the finer scale's.
# That of a walk or a staircase grows fourfold, and so remains a change.
cdef double MOST_RISE = 1.5

# A scale is expected to rise above the finer one by this part of that one's own rise.
cdef double PERSISTENCE = 0.65
# Each scale adds to the doubt: always, for a rise, and for the part that is due to dependence.
cdef double DOUBT_OF_ANY = 0.0005, DOUBT_OF_RISE = 0.09, DOUBT_OF_DEPENDENCE = 0.003
# A scale that passes its expectation by more than this many variances adds the rest to the doubt.
cdef double PLAUSIBLE_SURPRISE = 3.5
# The margin on a dispersion's excess over 1, for each unit of doubt. It is about what Student's tail
# asks at the tests' thresholds.
cdef double MARGIN = 9.0
# A scale's part in a window's variance halves with each doubling. It is weighted less than that,
# since a slow swing gives many windows only one chance to pass their thresholds.
cdef double WEIGHT_OF_DOUBLING = 0.5**1.5

# A level that varies slowly may stray so many times its usual deviation.
cdef double USUAL_STRAY = 4.0

cdef double SCALE_WEIGHTS[SCALES_OF_NOISE]
SCALE_WEIGHTS[:] = [WEIGHT_OF_DOUBLING**scale for scale in range(NOISE_SCALES)]


cdef struct Estimate:  # Of one figure at one scale.
    double dispersion
    double doubt
    double excess_kurtosis  # Of the steps. Storms and bursts raise it.
    double n_steps  # 0 if it was not measured.


cdef int slowest_that_averages_out(const Estimate* measured) noexcept nogil:
    cdef double slower_steps = 0, slower_variances = 0, variance
    cdef int scale
    for scale in range(SCALES_OF_NOISE - 1, SHORT_RANGE, -1):
        variance = measured[scale].dispersion / (<int64_t>1 << scale)
        if slower_steps >= FEWEST_SLOWER_STEPS:
            if slower_variances / slower_steps <= MOST_GROWTH * variance:
                return scale
        slower_steps += measured[scale].n_steps
        slower_variances += measured[scale].n_steps * variance
    return SHORT_RANGE


cpdef inline double with_margin(double dispersion, double doubt) noexcept nogil:
    """The dispersion to assume, from an estimate."""
    return dispersion + MARGIN * doubt * max(dispersion - 1, 0.0)


cdef inline double dependent_part(double dispersion) noexcept nogil:
    return max(1 - 1 / dispersion, 0.0)


cdef inline Estimate next_scale(Estimate finer, double rise, Estimate measured) noexcept nogil:
    """A Kalman filter's step: a thin scale borrows from the finer ones."""
    cdef double expected = finer.dispersion * (1 + PERSISTENCE * rise)
    cdef double doubt = finer.doubt + DOUBT_OF_ANY + DOUBT_OF_RISE * rise**2
    doubt += DOUBT_OF_DEPENDENCE * dependent_part(finer.dispersion) ** 2
    cdef double kurtosis = finer.excess_kurtosis / 2  # That of a sum of two independent blocks.
    if not measured.n_steps:
        return Estimate(expected, doubt, kurtosis, 0)
    cdef double excess = log(measured.dispersion / expected) if measured.dispersion > expected else 0
    doubt += max(excess**2 - PLAUSIBLE_SURPRISE * (doubt + measured.doubt), 0.0)
    cdef double gain = doubt / (doubt + measured.doubt)
    return Estimate(
        expected + gain * (measured.dispersion - expected),
        doubt * (1 - gain),
        kurtosis + gain * (measured.excess_kurtosis - kurtosis),
        measured.n_steps,
    )


cdef inline int scale_of(double n_values) noexcept nogil:
    return min(ilogb(n_values), SCALES_OF_NOISE - 2)


cdef struct Octave:  # Where a length lies among the scales.
    int scale
    double weight  # That part of the scale's weight which lies beyond the length,
    double slower_weight  # and the weight of all slower scales.


cdef inline Octave octave_of(double length) noexcept nogil:
    cdef int scale = scale_of(length)
    cdef double beyond = max((<int64_t>2 << scale) / length - 1, 0.0)
    return Octave(
        scale, SCALE_WEIGHTS[scale] * beyond, SCALE_WEIGHTS[scale + 1] / (1 - WEIGHT_OF_DOUBLING)
    )


@cython.final
cdef class Noise(Stateful):
    """One series' `dispersions` and their `doubts`, by figure and scale.

    Whatever they are, it assumes the `least` dispersion at each scale.
    """

    cdef readonly bint varies
    cdef readonly double deviation  # If it does, by how many standard deviations of one value.
    cdef readonly double long_run  # The largest dispersion that it assumes.
    cdef int64_t revision  # It tells a test that its cached readings are stale.
    cdef double dispersions[FIGURES][SCALES_OF_NOISE]
    cdef double doubts[FIGURES][SCALES_OF_NOISE]
    cdef double least[SCALES_OF_NOISE]
    # The dispersions with their margins; and for each scale, their weighted sum over slower ones.
    cdef double assumed[FIGURES][SCALES_OF_NOISE]
    cdef double slower[FIGURES][SCALES_OF_NOISE]
    cdef double lowest_from[SCALES_OF_NOISE]  # No window of this scale or more gets less.

    def __init__(self, *, dispersions=None, doubts=None, least=None):
        shape = FIGURES, SCALES_OF_NOISE
        dispersions = np.ones(shape) if dispersions is None else checked(dispersions, shape, "noise")
        doubts = checked_or_zeros(doubts, shape, "noise")
        memcpy(self.dispersions, doubles(dispersions), sizeof(self.dispersions))
        memcpy(self.doubts, doubles(doubts), sizeof(self.doubts))
        self.assume(least)

    def state(self):
        return dict(
            dispersions=np.array(<double[:FIGURES, :SCALES_OF_NOISE]><double*>self.dispersions),
            doubts=np.array(<double[:FIGURES, :SCALES_OF_NOISE]><double*>self.doubts),
            least=self.least_dispersions,
        )

    @property
    def least_dispersions(self):
        return np.array(self.least)

    @property
    def of_location(self):
        """The dispersion that it assumes at each scale."""
        return np.array(self.assumed[<int>LOCATION])

    def assume(self, least):
        """Replace the least dispersions. None is for 1 at every scale."""
        least = np.maximum(checked_or_zeros(least, (SCALES_OF_NOISE,), "noise"), 1)
        memcpy(self.least, doubles(least), sizeof(self.least))
        self.tabulate()

    def between(self, n_before, n_after, int figure=ALL_CELLS):
        """The dispersion to assume between two adjacent stretches. The lengths may be arrays."""
        require(0 <= figure < FIGURES, "figure")
        if not isinstance(n_before, np.ndarray):
            return self.dispersion_between(figure, n_before, n_after)
        cdef const double[:] before = n_before.astype(float), after = n_after.astype(float)
        require(before.shape[0] == after.shape[0], "lengths")
        found = np.empty(before.shape[0])
        cdef double* out = doubles(found)
        cdef Py_ssize_t i
        for i in range(before.shape[0]):
            out[i] = self.dispersion_between(figure, before[i], after[i])
        return found

    cdef double dispersion_between(self, int figure, double before, double after) noexcept nogil:
        """A mean over the scales from the shorter stretch to the two together.

        A move of the level takes the values to the outer cells, so spread is never steadier than
        location. All the cells hold whatever those two do.
        """
        cdef double shorter = min(max(1.0, min(before, after)), 2.0 ** (SCALES_OF_NOISE - 3))
        cdef Octave first = octave_of(shorter), last = octave_of(max(2 * shorter, before + after))
        cdef double total = self.weighted_sum(LOCATION, first, last)
        if figure != LOCATION:
            total = max(total, self.weighted_sum(SPREAD, first, last))
        if figure == ALL_CELLS:
            total = max(total, self.weighted_sum(ALL_CELLS, first, last))
        return total / (first.weight + first.slower_weight - last.weight - last.slower_weight)

    cdef inline double weighted_sum(self, int figure, Octave first, Octave last) noexcept nogil:
        cdef const double* own = self.assumed[figure]
        cdef const double* slower = self.slower[figure]
        cdef double from_first = first.weight * own[first.scale] + slower[first.scale]
        return from_first - last.weight * own[last.scale] - slower[last.scale]

    cdef void smooth(self, int figure, const Estimate* measured, int vouched) noexcept nogil:
        """Take one figure's measurements. Up to the scale `vouched`, all variation is noise.

        Call `tabulate` after the last figure.
        """
        cdef Estimate finer = Estimate(1, 0, 0, 0), own
        cdef double rise = 0
        cdef int scale, slowest = max(slowest_that_averages_out(measured), vouched)
        for scale in range(1, SCALES_OF_NOISE):
            own = measured[scale]
            if scale > slowest:
                own.dispersion = min(own.dispersion, MOST_RISE * max(finer.dispersion, 1.0))
            own = next_scale(finer, rise, own)
            # A dispersion that doubles leaves a block's variance as it was. No more is foretold.
            finer, rise = own, min(max(own.dispersion / max(finer.dispersion, 1.0) - 1, 0.0), 1.0)
            self.dispersions[figure][scale] = own.dispersion
            # Heavy tails count as doubt, but not those of independent rare values: the tests' own
            # laws hold for them.
            own.doubt += own.excess_kurtosis * dependent_part(own.dispersion) ** 2
            self.doubts[figure][scale] = own.doubt

    cdef void tabulate(self) noexcept nogil:
        cdef int figure, scale
        cdef double dispersion, total, lowest = INFINITY
        self.revision += 1
        self.deviation, self.long_run = 0, 1
        for figure in range(<int>FIGURES):
            for scale in range(<int>SCALES_OF_NOISE):
                dispersion = self.dispersions[figure][scale]
                dispersion = with_margin(dispersion, self.doubts[figure][scale])
                # At the most, each of a pair of blocks holds one value throughout.
                dispersion = max(min(dispersion, <double>(<int64_t>2 << scale)), self.least[scale])
                self.assumed[figure][scale], self.long_run = dispersion, max(self.long_run, dispersion)
            # The last scale stands for all slower ones too.
            total = SCALE_WEIGHTS[SCALES_OF_NOISE - 1] * self.assumed[figure][SCALES_OF_NOISE - 1]
            total /= 1 - WEIGHT_OF_DOUBLING
            for scale in range(SCALES_OF_NOISE - 2, -1, -1):
                self.slower[figure][scale] = total
                total += SCALE_WEIGHTS[scale] * self.assumed[figure][scale]
            self.deviation = max(self.deviation, self.slow_deviation(figure))
        self.varies = self.deviation > 0
        for scale in range(SCALES_OF_NOISE - 1, -1, -1):
            self.lowest_from[scale] = lowest = min(lowest, self.assumed[<int>LOCATION][scale])

    cdef double slow_deviation(self, int figure) noexcept nogil:
        """How far a short stretch lies from the long run, beyond what nearby values explain."""
        cdef double near = max(self.dispersions[figure][<int>SHORT_RANGE], self.least[<int>SHORT_RANGE])
        cdef double dispersion, largest = 0, variance = 0
        cdef int scale
        for scale in range(SHORT_RANGE + 1, SCALES_OF_NOISE):
            dispersion = max(self.dispersions[figure][scale], self.least[scale])
            variance += max(dispersion - near, 0.0) / (<int64_t>2 << scale)
            largest = max(largest, dispersion)
        return sqrt(variance) if largest > VARYING * near else 0
