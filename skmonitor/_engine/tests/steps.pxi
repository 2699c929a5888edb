# A step that is far larger than all the steps before it. See "Steps" in docs/method.md.
#
# Needs tests/self_starting.pxi: FIRST_WATCHED_ROW, SelfStartingTest
# Needs tests/test.pxi: Sample

cdef enum:
    SIDE = 6  # The levels on each side of a step. One more between them may be halfway.
    SPAN = 2 * SIDE + 1
    KEPT_SIDES = 16  # The latest are kept.
    SAMPLED = 128  # The ordinary steps that are kept,
    SAMPLING_STRIDE = 3  # which are every so many, once there are enough.
    STEP_SCALES = 2
    STEP_BLOCK = 4  # A fine level is a row, and a coarse one the median of this many.
    QUICK_REGIMES = 3  # If so many regimes take up
    QUICK_ROWS = 75  # fewer rows than this, their edges are a pattern.

# All were set by simulation. A step is beyond the ordinary if it is so many times the 80% point of
# the ordinary ones, and so many times their record; the third figure allows for having seen few.
cdef struct StepRule:
    double over_usual
    double over_record
    double caution
    double most_over_gap  # A step counts up to this many times the gap between its two sides.

cdef StepRule FINE = StepRule(5.0, 2.7, 2.7, 2.0), COARSE = StepRule(4.3, 1.5, 1.5, 5.0)
# Spread within the two sides is ordinary up to this many times its median. Twice the rest comes off
# the step, which leaves nothing of a spike, a ramp or the fading wake of a shock.
cdef double ORDINARY_SPREAD = 1.4
# Independent rows have steps of this part of their spread. Others wander, and get a wider margin.
cdef double CALM_STEPS = 0.2, MARGIN_FOR_WANDERING = 3.0, MOST_WANDERING = 0.5
# At a change. Else one step that was missed would hide all the later ones of a staircase.
cdef double KEPT_OF_RECORD = 0.8
# Where there are spikes, six rows tell little. So this part of a blurred step counts as a record.
cdef double PART_OF_SPIKE = 1 / 3.0
# A burst fades. A step between blocks that keeps half its size for so many rows need not beat the
# record, and counts for more.
cdef double LASTING_ROWS = 240, LASTING_WEIGHT = 1.4, OVER_LASTING_RECORD = 1.1
cdef double LARGEST_LEVEL = 1e150
cdef double ROUNDING = 1e-5  # Of a constant.

# After so many values, a step that lasts must also pass the series' slow variation. In fewer, that
# may be a few real steps.
cdef double LONG_HISTORY = 8192


cdef struct Side:
    double level  # The last of its SIDE levels.
    double low
    double high
    double middle  # The mean of the others.
    double step  # From the window that ends before the level that precedes this one.
    double spread  # The sum of the two ranges.
    double excess  # What counts of the step.


cdef struct StepScale:
    double n_levels
    double resolution  # The least difference between neighbours, other than 0.
    double n_sampled
    double next_summary  # When the next two are worked out again.
    double drift  # The median step,
    double usual_spread  # and the median spread.
    double record  # The largest ordinary excess,
    double record_at  # the count of values at the end of its window,
    double earlier_record  # and the record before that episode.
    Side sides[KEPT_SIDES]
    double steps[SAMPLED]
    double spreads[SAMPLED]


cdef struct Step:
    double ratio  # Of its excess to the limit.
    double excess  # With its sign.
    double base  # The level before it.
    double rows_a_level
    double end  # The count of values at the end of its window.


cdef struct StepState:
    double count
    double starts[QUICK_REGIMES]  # Counts at which the latest regimes began, the newest first.
    Step found  # At the latest row. Its ratio is 0 if there was none.
    Step awaited  # The same for one that may yet last.
    double slow_level  # A moving average over as many rows as a step must last.
    double lasted  # The excess of the latest that did,
    double lasting_record  # and the largest among those that were no change.
    StepScale scales[STEP_SCALES]


cdef inline Side* side_at(StepScale* scale, int age) noexcept nogil:
    return side_of(scale, <int64_t>scale.n_levels - age)


cdef inline Side* side_of(StepScale* scale, int64_t level_number) noexcept nogil:
    return scale.sides + (level_number & (KEPT_SIDES - 1))


cdef double sampled_median(const StepScale* scale, const double* sample) noexcept nogil:
    cdef double copy[SAMPLED]
    memcpy(copy, sample, sizeof(copy))
    return select(copy, <int>min(scale.n_sampled, <int>SAMPLED), 0.5)


cdef double usual_step(const StepScale* scale) noexcept nogil:
    cdef double sizes[SAMPLED]
    cdef int i, n = <int>min(scale.n_sampled, <int>SAMPLED)
    for i in range(n):
        sizes[i] = fabs(scale.steps[i] - scale.drift)
    return select(sizes, n, 0.8)


cdef inline void take_as_ordinary(
    StepScale* scale, const Side* window, double end, int rows_a_level
) noexcept nogil:
    cdef double size = max(window.excess, PART_OF_SPIKE * fabs(window.step) * (rows_a_level == 1))
    if size > scale.record:
        if end - scale.record_at > SIDE * rows_a_level:
            scale.earlier_record = scale.record
        scale.record, scale.record_at = size, end
    if scale.n_sampled >= SAMPLED and <int64_t>scale.n_levels % SAMPLING_STRIDE:
        return
    cdef int slot = <int64_t>scale.n_sampled & (SAMPLED - 1)
    scale.steps[slot], scale.spreads[slot] = window.step, window.spread
    scale.n_sampled += 1
    if scale.n_sampled >= scale.next_summary:
        scale.drift = sampled_median(scale, scale.steps)
        scale.usual_spread = sampled_median(scale, scale.spreads)
        scale.next_summary = scale.n_sampled + min(scale.n_sampled, 4 * SAMPLED)


cdef inline double add_level(
    StepState* state, StepScale* scale, double level, int rows_a_level, const StepRule* rule
) noexcept nogil:
    """Return the latest step's excess. Steps across the start of the regime have none."""
    cdef int age
    cdef double total = level, low = level, high = level, other
    cdef int64_t number = <int64_t>scale.n_levels + 1
    scale.n_levels += 1
    for age in range(1, SIDE):
        other = side_of(scale, number - age).level
        total, low, high = total + other, min(low, other), max(high, other)
    cdef Side* now = side_of(scale, number)
    cdef Side* before = side_of(scale, number - SIDE - 1)
    now.level, now.low, now.high = level, low, high
    now.middle, now.excess = (total - low - high) / (SIDE - 2), 0
    cdef double in_regime = (state.count - state.starts[0]) / rows_a_level
    if in_regime < SPAN:
        return 0
    other = fabs(before.level - side_of(scale, number - SIDE - 2).level)
    if other < scale.resolution and other > 0:
        scale.resolution = other
    if in_regime >= SPAN + SIDE:  # By now, that window cannot be a part of this step.
        other = state.count - SIDE * rows_a_level
        take_as_ordinary(scale, side_of(scale, number - SIDE), other, rows_a_level)
    now.step, now.spread = now.middle - before.middle, high - low + before.high - before.low
    cdef double gap = max(low - before.high - scale.drift, before.low - high + scale.drift)
    cdef double size = min(fabs(now.step), fabs(now.step - scale.drift))
    cdef double blur = now.spread - ORDINARY_SPREAD * scale.usual_spread
    blur = (blur + fabs(blur)) / 2  # Compilers make a branch of a maximum with 0, and it is a toss-up.
    now.excess = min(size - 2 * blur, rule.most_over_gap * gap)
    return now.excess


cdef double least_step(StepScale* scale) noexcept nogil:
    """Whole numbers move by 1 with no meaning, and flags come in bursts."""
    cdef double was = side_at(scale, SIDE + 1).middle, now = side_at(scale, 0).middle
    if scale.resolution < INFINITY:
        return 2.5 * scale.resolution
    if min(was, now) == 0 and max(was, now) == 1:
        return INFINITY
    return ROUNDING * max(fabs(was), fabs(now))


cdef double margin_for_wandering(const StepScale* scale) noexcept nogil:
    cdef double steps = usual_step(scale) / scale.usual_spread if scale.usual_spread else 1
    return MARGIN_FOR_WANDERING * min(max(steps - CALM_STEPS, 0), MOST_WANDERING)


cdef double step_limit(StepState* state, StepScale* scale, const StepRule* rule) noexcept nogil:
    """The largest excess that could be ordinary."""
    cdef Side* now = side_at(scale, 0)
    cdef bint is_fine = scale == state.scales
    cdef double limit = max(rule.over_usual * usual_step(scale), rule.over_record * scale.record)
    cdef double doubt = rule.caution * now.spread * SIDE / (SIDE + scale.n_sampled)
    cdef double faded = (side_at(scale, SIDE - 1).level - now.level) * (1 if now.step > 0 else -1)
    if is_fine:  # Within six rows a series cannot wander far, but a shock can leave a wake.
        limit += doubt + margin_for_wandering(scale) * (doubt + max(faded, 0))
    else:
        limit = (limit + doubt) * (1 + margin_for_wandering(scale - 1))
    return max(limit, least_step(scale))


cdef inline Step latest_step(
    StepState* state, StepScale* scale, int rows_a_level, double limit
) noexcept nogil:
    cdef Side* now = side_at(scale, 0)
    cdef double excess = now.excess if now.step > 0 else -now.excess
    cdef double ratio = min(now.excess / limit, 1e12)
    return Step(ratio, excess, now.middle - now.step, rows_a_level, state.count)


cdef inline void add_at_scale(
    StepState* state, StepScale* scale, double level, int rows_a_level, const StepRule* rule
) noexcept nogil:
    cdef double excess = add_level(state, scale, level, rows_a_level, rule)
    if excess <= scale.record or state.count < FIRST_WATCHED_ROW:
        return
    cdef Step step = latest_step(state, scale, rows_a_level, step_limit(state, scale, rule))
    if step.ratio > state.found.ratio:
        state.found = step


cdef inline void await_lasting_step(StepState* state, StepScale* scale, double stray) noexcept nogil:
    cdef Side* now = side_at(scale, 0)
    cdef Step* awaited = &state.awaited
    cdef Step step
    cdef double limit
    cdef double memory = min(LASTING_ROWS / STEP_BLOCK, max(scale.n_levels - 2 * SIDE, 1))
    state.slow_level += (side_at(scale, SIDE + 1).middle - state.slow_level) / memory
    state.lasting_record = max(state.lasting_record, state.lasted)
    if awaited.ratio and (now.middle - awaited.base) / awaited.excess < 0.5:
        awaited.ratio = 0
    if now.excess > 2 * CALM_STEPS * scale.usual_spread and scale.n_sampled >= SAMPLED // 4:
        limit = COARSE.over_usual * usual_step(scale) / LASTING_WEIGHT
        limit *= 1 + stray * (state.count >= LONG_HISTORY)
        limit = max(limit, OVER_LASTING_RECORD * state.lasting_record, least_step(scale))
        step = latest_step(state, scale, STEP_BLOCK, limit)
        if (state.slow_level - step.base) * step.excess > 0:  # It may only end a burst.
            step.base = state.slow_level
        if step.ratio > awaited.ratio:
            state.awaited = step
    if awaited.ratio and state.count - awaited.end >= LASTING_ROWS:
        if awaited.ratio > state.found.ratio:
            state.found = state.awaited
        state.lasted, awaited.ratio = fabs(awaited.excess), 0


cdef inline double median_of_block(StepScale* scale) noexcept nogil:
    cdef double a = side_at(scale, 0).level, b = side_at(scale, 1).level
    cdef double c = side_at(scale, 2).level, d = side_at(scale, 3).level
    return (min(max(a, b), max(c, d)) + max(min(a, b), min(c, d))) / 2


cdef inline double add_to_steps(StepState* state, double value, double stray) noexcept nogil:
    """Add a row, and return its largest excess over the limit."""
    cdef StepScale* fine = state.scales
    state.count, state.found.ratio = state.count + 1, 0
    add_at_scale(state, fine, max(min(value, LARGEST_LEVEL), -LARGEST_LEVEL), 1, &FINE)
    if <int64_t>state.count % STEP_BLOCK == 0:
        add_at_scale(state, fine + 1, median_of_block(fine), STEP_BLOCK, &COARSE)
        await_lasting_step(state, fine + 1, stray)
    return state.found.ratio


@cython.final
cdef class Steps(SelfStartingTest):
    """Steps between windows of 6 rows, and of 24. `kept` is its struct, flattened."""

    cdef StepState kept

    def __init__(self, *, kept=None, **common):
        super().__init__(**common)
        cdef StepScale* scale
        cdef int i
        for i in range(<int>STEP_SCALES):
            self.kept.scales[i].resolution = INFINITY
        if kept is not None:
            kept = checked(kept, (sizeof(StepState) // 8,), "steps")
            require(not np.isnan(kept).any(), "steps")
            memcpy(&self.kept, doubles(kept), sizeof(StepState))
        for i in range(<int>STEP_SCALES):
            scale = self.kept.scales + i
            require(0 <= scale.n_sampled <= scale.n_levels <= self.kept.count < MAX_COUNT, "steps")
        self.ratio = self.kept.found.ratio

    def state(self):
        kept = np.array(<double[:sizeof(StepState) // 8]><double*>&self.kept)
        return dict(super().state(), kept=kept)

    @property
    def side(self):
        """Of the latest alarm: 1 for a rise, and -1 for a fall."""
        return 1 if self.kept.found.excess > 0 else -1

    @property
    def reach(self):
        """Of the latest alarm: the values on each side of its step."""
        return SIDE * int(self.kept.found.rows_a_level)

    def restart(self, int64_t n_changed):
        """The step to the latest values was a change, and is not to be taken as ordinary."""
        cdef StepState* state = &self.kept
        cdef double start = state.count - n_changed
        cdef bint is_new = start - state.starts[0] >= SIDE
        cdef bint recurs = start - state.starts[QUICK_REGIMES - 1] < QUICK_ROWS
        cdef StepScale* scale
        cdef int i
        for i in range(<int>STEP_SCALES):
            scale = state.scales + i
            if scale.record_at > start:
                scale.record, scale.record_at = scale.earlier_record, 0
            scale.record *= KEPT_OF_RECORD if is_new else 1
            if is_new and recurs and state.starts[QUICK_REGIMES - 2] and state.found.ratio > 1:
                scale.record = scale.earlier_record = max(scale.record, fabs(state.found.excess))
        if is_new:
            memmove(state.starts + 1, state.starts, (QUICK_REGIMES - 1) * sizeof(double))
        state.starts[0], state.lasted = max(start, state.starts[0]), 0
        if state.awaited.end - SPAN * STEP_BLOCK < start:
            state.awaited.ratio = 0
        super().restart(n_changed)

    def dismiss(self):
        self.kept.found.ratio = 0
        super().dismiss()

    def changed_values(self, values):
        cdef Step* found = &self.kept.found
        age = int(self.kept.count - found.end)
        newest_first = values[::-1][age : age + 2 * self.reach].clip(-LARGEST_LEVEL, LARGEST_LEVEL)
        toward_the_step = self.side * (newest_first - found.base - found.excess / 2)
        return age + int(np.cumsum(toward_the_step).argmax()) + 1

    cdef int step(self, const Sample* now) except -1 nogil:
        return self.judge(add_to_steps(&self.kept, now.values[0], self.slow_stray()))

    cdef double add(self, double value) noexcept nogil:
        return add_to_steps(&self.kept, value, self.slow_stray())

    cdef double try_adding(self, double value) noexcept:
        cdef StepState trial = self.kept
        return add_to_steps(&trial, value, self.slow_stray())
