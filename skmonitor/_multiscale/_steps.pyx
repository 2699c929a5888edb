# cython: boundscheck=False, wraparound=False, cdivision=True, auto_pickle=False
"""Test for a step in the raw values that is far larger than all the steps before it.

Ranks give a value little weight, however far it has jumped, and a series that wanders has too much
noise for the window test. Steps are stationary even on a slope or in a random walk. This test has
no theory behind it: its margins were set on simulations and real series.
"""

cimport cython
from libc.math cimport INFINITY, fabs, log

from ._evidence cimport STEP, Evidence, power_law_evidence

cdef enum:
    SIDE = 6  # The levels on each side of a step, so that a spike of five values is none.
    SPAN = SIDE + 1  # From one side's end to the other's. The level between them may be halfway.
    MIN_ORDINARY = 4  # The steps that must be seen before any is tested.
    MEMORY = 2000  # The usual figures are means over about this many steps.

# A step must be so many times the usual one, and the record. Medians have the lighter tails.
cdef double OVER_USUAL = 6.7
cdef double OVER_RECORD = 2.6
cdef double OVER_COARSE_RECORD = 1.4
# After n steps, this over n, in usual ranges of a side, is added for what has not been seen yet.
cdef double CAUTION = 28.0
cdef double COARSE_CAUTION = 50.0
cdef double ORDINARY_SPREAD = 3.0  # Of both sides, in usual ranges. Any more comes off the step.
cdef double MIN_RESOLUTIONS = 2.5  # Whole numbers move by one or two with no meaning.
# At the coarsest scale it is enough to lie beyond all the earlier levels, by this over n times
# their range. That is the fence, which finds a moderate shift in a series with a strong wave.
cdef double FENCE_CAUTION = 8.0


@cython.final
cdef class StepTest:
    """The test of steps between the latest 6, 24 or 96 values and as many before them."""

    def __init__(self, double alpha):
        cdef int number
        self.log_alpha = log(alpha)
        for number in range(N_STEP_SCALES):
            self.scales[number].lowest, self.scales[number].highest = INFINITY, -INFINITY

    cdef void add(self, double value, double resolution, Evidence* best) noexcept:
        """Add a value, and set `best` to the evidence at the scales where it completes a level."""
        best.ratio = best.log_p = 0
        cdef StepScale* scale
        cdef Side* now
        cdef int number
        for number in range(N_STEP_SCALES):
            scale = self.scales + number
            now = _add_level(scale, value)
            # Nearly all steps are so far from the limit that their p-value is 1.
            if fabs(now.step) > 0.6 * OVER_USUAL * scale.size or number == N_STEP_SCALES - 1:
                _weigh(scale, number, resolution, self.log_alpha, best)
            if scale.count % 4:
                break
            value = _median_of_four(scale)

    cdef Evidence look(self, double resolution) noexcept:
        """Return the evidence of the latest step at any scale."""
        cdef Evidence best = Evidence(0, 0, STEP, 0, 0)
        cdef int number
        for number in range(N_STEP_SCALES):
            _weigh(self.scales + number, number, resolution, self.log_alpha, &best)
        return best

    cdef void restart(self, Evidence alarm, bint is_between_known_values) noexcept:
        """Keep the steps across a change from being tested again, or taken as ordinary.

        A step between values that the series often has is part of its pattern. It becomes the
        record, and so is reported once.
        """
        cdef double size = 0
        cdef int number
        for number in range(N_STEP_SCALES):
            self.scales[number].start = self.scales[number].count
            if alarm.statistic == STEP and alarm.window == SIDE << 2 * number:
                self.scales[number].start -= SIDE
                size = fabs(_side(self.scales + number, 0).step)
        if is_between_known_values:
            for number in range(N_STEP_SCALES):
                self.scales[number].record = max(self.scales[number].record, size)

    cdef void forget_slow_scales(self) noexcept:
        """Drop what a shuffled sample showed of the steps between medians, which it makes small."""
        cdef StepScale* scale
        cdef int number
        for number in range(1, N_STEP_SCALES):
            scale = self.scales + number
            scale.start, scale.n_ordinary, scale.record = scale.count, 0, 0
            scale.lowest, scale.highest = self.scales[0].lowest, self.scales[0].highest


cdef inline Side* _side(StepScale* scale, int age) noexcept:
    return scale.sides + (scale.count - age & N_SIDES - 1)


cdef inline double _median_of_four(StepScale* scale) noexcept:
    cdef double a = _side(scale, 0).level, b = _side(scale, 1).level
    cdef double c = _side(scale, 2).level, d = _side(scale, 3).level
    return (min(max(a, b), max(c, d)) + max(min(a, b), min(c, d))) / 2


cdef inline Side* _add_level(StepScale* scale, double level) noexcept:
    """Add a level and return its side. The latest step that cannot overlap its own is ordinary."""
    cdef double total = level, low = level, high = level, other, weight
    cdef int age
    scale.count += 1
    for age in range(1, SIDE):
        other = _side(scale, age).level
        total, low, high = total + other, min(low, other), max(high, other)
    cdef Side* now = _side(scale, 0)
    cdef Side* before = _side(scale, SPAN)
    now.level, now.low, now.high, now.middle = level, low, high, (total - low - high) / (SIDE - 2)
    now.step = now.middle - before.middle
    if scale.count - scale.start > 3 * SIDE:
        other = _side(scale, SIDE).step
        scale.n_ordinary += 1
        weight = 1 / min(scale.n_ordinary, <double>MEMORY)
        scale.slope += weight * (other - scale.slope)
        scale.size += weight * (fabs(other - scale.slope) - scale.size)
        scale.spread += weight * (before.high - before.low - scale.spread)
        scale.record = max(scale.record, fabs(other - scale.slope))
    if scale.count > 3 * SIDE:  # Just after a restart too, so that the fence takes in the change.
        scale.lowest, scale.highest = min(scale.lowest, before.low), max(scale.highest, before.high)
    return now


cdef void _weigh(
    StepScale* scale, int number, double resolution, double log_alpha, Evidence* best
) noexcept:
    """Compare a scale's latest step with its limit, and replace `best` if it is stronger."""
    cdef const Side* now = _side(scale, 0)
    cdef const Side* before = _side(scale, SPAN)
    cdef double gap = max(
        now.low - before.high - max(scale.slope, 0), before.low - now.high + min(scale.slope, 0)
    )
    if gap <= 0 or scale.n_ordinary < MIN_ORDINARY or scale.count - scale.start <= 2 * SIDE:
        return
    # The wake of a shock fades, and a spike or a ramp blurs its sides. Neither is a step.
    cdef bint rose = now.step > 0
    cdef double faded = max((_side(scale, SIDE - 1).level - now.level) * (1 if rose else -1), 0)
    cdef double spread = now.high - now.low + before.high - before.low
    cdef double size = min(fabs(now.step), fabs(now.step - scale.slope))
    size -= faded + max(spread - ORDINARY_SPREAD * scale.spread, 0)
    cdef double record = (OVER_COARSE_RECORD if number else OVER_RECORD) * scale.record
    cdef double caution = (COARSE_CAUTION if number else CAUTION) * scale.spread / scale.n_ordinary
    cdef double least = MIN_RESOLUTIONS * resolution
    cdef double ratio = size / max(max(OVER_USUAL * scale.size, record) + caution, least)
    if number == N_STEP_SCALES - 1:
        size = max(now.low - scale.highest, scale.lowest - now.high) - faded
        caution = FENCE_CAUTION * (scale.highest - scale.lowest) / scale.n_ordinary
        ratio = max(ratio, size / max(caution, least))
    cdef Evidence found = power_law_evidence(ratio, log_alpha, STEP, SIDE << 2 * number, rose)
    if found.ratio > best.ratio:
        best[0] = found
