# A level that stays far beyond all the levels sustained before it. See docs/method.md.
#
# Needs tests/test.pxi: ALARM, Reading, Sample, Test, WARNING

cdef enum:
    BLOCK = 4  # A block holds this many rows, or this many blocks of the scale below.
    SCALES = 3
    RUN = 4  # The blocks in a row that must lie beyond a fence.
    SUSTAINED = 3  # A level is sustained if it is the median of this many blocks in a row.
    KEPT_LEVELS = RUN + SUSTAINED
    FIXED = SCALES  # The last fence stays where the learning sample put it,
    FIXED_SCALE = 1  # and is tested by the blocks of this scale.

# Evidence is this times log(1 + excess / margin): the tail of a power law with this index.
cdef double TAIL = 6.0


cdef struct Scale:
    double blocks  # Completed so far.
    double filled  # How many `parts` the next block has.
    double parts[BLOCK]
    double levels[KEPT_LEVELS]  # Of the latest blocks, newest first.


cdef struct Bounds:
    double low  # The extremes of the sustained levels.
    double high
    double narrowest  # A floor on their distance, the width.
    double margin  # In widths, after many blocks. After n blocks, caution / n is added.
    double caution
    double ratio  # The latest run's excess over that which raises an alarm.


cdef struct FenceState:
    Scale scales[SCALES]
    Bounds bounds[SCALES + 1]


cdef inline double median_of_three(double a, double b, double c) noexcept nogil:
    return max(min(a, b), min(max(a, b), c))


cdef inline double block_level(const Scale* scale) noexcept nogil:
    """A median of the four parts: the one nearest an earlier level, so that it takes three wild
    parts to move it, and a spike of five rows moves one block only."""
    cdef const double* x = scale.parts
    cdef double larger_low = max(min(x[0], x[1]), min(x[2], x[3]))
    cdef double smaller_high = min(max(x[0], x[1]), max(x[2], x[3]))
    return median_of_three(larger_low, smaller_high, scale.levels[2] if scale.blocks > 2 else x[0])


cdef inline double lasting_level(const double* levels, double sign) noexcept nogil:
    """The lowest of the run's levels times `sign`, less what the run has lost since it began:
    the wake of one large shock fades, where a jump stays."""
    cdef double lowest = sign * levels[0], faded = sign * (levels[RUN - 1] - levels[0])
    cdef int i
    for i in range(1, RUN):
        lowest = min(lowest, sign * levels[i])
    return lowest - faded if faded > 0 else lowest


@cython.final
cdef class Fence(Test):
    """Fences round the levels of blocks of 4, 16 and 64 rows, and one that never moves.

    `bounds` and `scales` have a row for each struct of those names.
    """

    name = "fence"

    cdef FenceState kept
    cdef double alarm_excess  # In margins.
    cdef int warning_fences  # A bit for each fence that is above the warning level.
    # Of the latest alarm: the bound that was passed, the run's level, and its length in rows.
    cdef double jump_from, jump_to
    cdef int64_t jump_rows

    def __init__(self, *, bounds, scales=None, **common):
        super().__init__(**common)
        cdef int i
        bounds = checked(bounds, (SCALES + 1, sizeof(Bounds) // 8), "bounds")
        memcpy(self.kept.bounds, doubles(bounds), sizeof(self.kept.bounds))
        if scales is not None:
            scales = checked(scales, (SCALES, sizeof(Scale) // 8), "scales")
            memcpy(self.kept.scales, doubles(scales), sizeof(self.kept.scales))
        for i in range(<int>SCALES):
            require(0 <= self.kept.scales[i].filled < BLOCK, "block")
        self.alarm_excess = exp(self.alarm_level / TAIL) - 1
        self.note_warnings()

    def state(self):
        scales = np.array(<double[:SCALES, :sizeof(Scale) // 8]><double*>self.kept.scales)
        bounds = np.array(<double[:SCALES + 1, :sizeof(Bounds) // 8]><double*>self.kept.bounds)
        return dict(super().state(), bounds=bounds, scales=scales)

    def widths(self):
        """For each scale, the distance between its bounds."""
        return [width_of(&self.kept.bounds[i]) for i in range(<int>SCALES)]

    def learn(self, const double[:] values):
        """Take rows as normal, without testing them."""
        cdef Py_ssize_t i
        for i in range(values.shape[0]):
            add_to_blocks(&self.kept, values[i])

    def fix(self):
        """Put the fixed fence where the finest one is now."""
        cdef Bounds* fixed = &self.kept.bounds[<int>FIXED]
        fixed.low, fixed.high = self.kept.bounds[0].low, self.kept.bounds[0].high

    def changed_values(self, values):
        # Clipped to the two levels, the values have one clear step, whatever spikes they hold.
        low, high = sorted([self.jump_from, self.jump_to])
        newest_first = np.clip(values[::-1][:4 * self.jump_rows], max(low, -1e300), min(high, 1e300))
        middle = np.mean(np.clip([low, high], -1e300, 1e300))
        toward_the_jump = np.sign(self.jump_to - self.jump_from) * (newest_first - middle)
        return int(np.cumsum(toward_the_jump).argmax()) + 1

    cdef int step(self, const Sample* now) except -1 nogil:
        cdef int completed = add_to_blocks(&self.kept, now.values[0]), fence
        cdef double ratio = 0
        if completed:
            ratio = self.test(&self.kept, completed)
            if ratio > 0:
                self.peak = max(self.peak, TAIL * log1p(ratio * self.alarm_excess))
            if ratio > 0 or self.warning_fences:
                self.note_warnings()
        return ALARM * (ratio > 1) | WARNING * (self.warning_fences != 0)

    cdef bint would_alarm(self, const Sample* now) except -1:
        cdef FenceState trial = self.kept
        return self.test(&trial, add_to_blocks(&trial, now.values[0])) > 1

    cdef bint is_still_alarmed(self) except -1:
        cdef int completed = 0
        while completed < SCALES and self.kept.scales[completed].filled == 0:
            completed += 1
        cdef double ratio = self.test(&self.kept, completed)
        self.note_warnings()
        return ratio > 1

    cdef void measure(self, int64_t count, Reading* nearest) noexcept nogil:
        cdef int i
        for i in range(SCALES + 1):
            nearest.ratio = max(nearest.ratio, self.kept.bounds[i].ratio)

    cdef void note_warnings(self) noexcept nogil:
        cdef double warning_ratio = (exp(self.warning_level / TAIL) - 1) / self.alarm_excess
        cdef int i
        self.warning_fences = 0
        for i in range(SCALES + 1):
            self.warning_fences |= (self.kept.bounds[i].ratio > warning_ratio) << i

    cdef inline double test(self, FenceState* state, int completed) noexcept nogil:
        """The largest ratio among the fences whose scale has just completed a block."""
        cdef double ratio = 0
        cdef int scale
        for scale in range(completed):
            ratio = max(ratio, self.test_fence(state, scale, scale))
        if completed > FIXED_SCALE:
            ratio = max(ratio, self.test_fence(state, FIXED, FIXED_SCALE))
        return ratio

    cdef inline double test_fence(self, FenceState* state, int fence, int scale) noexcept nogil:
        cdef Bounds* bounds = state.bounds + fence
        cdef double* levels = state.scales[scale].levels
        cdef double earlier_blocks = state.scales[scale].blocks - RUN
        bounds.ratio = 0
        if bounds.low <= levels[0] <= bounds.high or earlier_blocks <= SUSTAINED:
            return 0
        cdef double sign = 1 if levels[0] > bounds.high else -1
        cdef double bound = bounds.high if sign > 0 else bounds.low
        cdef double excess = lasting_level(levels, sign) - sign * bound
        if not (excess > 0 and width_of(bounds) > 0 and bounds.low <= bounds.high):
            return 0
        # A few blocks sustain hardly any range, so the latest step between two stands in for it.
        cdef double own_width = max(
            bounds.high - bounds.low, fabs(levels[RUN + 1] - levels[RUN + 2])
        )
        cdef double margin = bounds.margin * width_of(bounds)
        margin += bounds.caution / earlier_blocks * own_width
        # The cap keeps the evidence of an infinite value finite.
        bounds.ratio = min(excess / margin / self.alarm_excess, 1e12)
        if isnan(bounds.ratio):
            bounds.ratio = 0
        if bounds.ratio > 1 and state == &self.kept:
            self.threshold = margin * self.alarm_excess / width_of(bounds)
            self.statistic = bounds.ratio * self.threshold
            self.jump_from, self.jump_to = bound, bound + sign * excess
            self.jump_rows = RUN * BLOCK << 2 * scale
        return bounds.ratio


cdef inline double width_of(const Bounds* bounds) noexcept nogil:
    return max(bounds.high - bounds.low, bounds.narrowest)


cdef inline int add_to_blocks(FenceState* state, double value) noexcept nogil:
    """Add a row, and return the number of scales at which it completes a block."""
    cdef int i, depth
    cdef Scale* scale
    cdef double sustained
    for depth in range(<int>SCALES):
        scale = state.scales + depth
        scale.parts[<int>scale.filled] = value
        scale.filled += 1
        if scale.filled < BLOCK:
            return depth
        value = block_level(scale)
        for i in range(KEPT_LEVELS - 1, 0, -1):
            scale.levels[i] = scale.levels[i - 1]
        scale.levels[0], scale.filled = value, 0
        scale.blocks += 1
        if scale.blocks >= KEPT_LEVELS:  # Only blocks that have left the run move the bounds.
            sustained = median_of_three(
                scale.levels[<int>RUN], scale.levels[RUN + 1], scale.levels[RUN + 2]
            )
            state.bounds[depth].low = min(state.bounds[depth].low, sustained)
            state.bounds[depth].high = max(state.bounds[depth].high, sustained)
    return SCALES
