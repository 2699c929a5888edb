# cython: boundscheck=False, wraparound=False, cdivision=True, auto_pickle=False
"""Run the window, step and run tests on one series, and restart them after each alarm."""

cimport cython
from libc.math cimport INFINITY, exp, fabs, isnan, log
from libc.stdint cimport INT64_MAX, int64_t
from libc.string cimport memset

from .._detector cimport Detector, Trace
from ._cells cimport (
    CATEGORY, ERROR, FIRST_BUCKET, FIRST_COMMON, LOCATION, NOVEL, NUMBER, SPREAD, Cell, Cells, Kind
)
from ._evidence cimport RUN, STEP, Evidence
from ._noise cimport ALL_GROUPS, Noise
from ._order cimport Order
from ._runs cimport Run, RunTest
from ._steps cimport N_STEP_SCALES, StepScale, StepTest
from ._storage cimport Table, load_struct, require, struct_to_array, table_of
from ._sums cimport BLOCK, HISTORY, MAX_SCALES, Sums, Totals, block_size
from ._windows cimport WindowTest, spent_by

import numpy as np

from ._alarm import Alarm

cdef enum:
    # The cells are learned from the first values, and again whenever those have grown by this
    # factor, up to as many as are kept. More would hardly move the quantiles.
    FIRST_SAMPLE = 16
    GROWTH = 4
    MAX_KEPT = 4096
    LATEST = 64  # At most so many values tell whether a change has left the cells.
    JUMP_SAMPLE = 24  # At most so many of a step begin the next sample.
    # A change is abrupt if so few values show it, at the end of a calm regime this long.
    ABRUPT_WINDOW = 96
    CALM_LENGTH = 512

cdef double LARGEST = 1e150  # Values are clipped to this, so that no difference overflows.
cdef double SAME_NUMBER = 1e-12  # The relative difference within which a constant is still that.
cdef double INFLATED = 1.5  # A shuffled sample seldom shows a higher inflation at any scale.
cdef double RESTLESS = 3.0  # A calm series seldom shows a higher one, even with a change in it.
# Changes recur once there have been more than so many lately. Each fades over so many values.
cdef double FEW_CHANGES = 6.0
cdef double CHANGE_MEMORY = 10000.0
cdef double SLOW_REACH = 4.0  # In standard deviations of a level that varies slowly.

KINDS = {"number": NUMBER, "category": CATEGORY, "error": ERROR}
STATISTICS = ["location", "spread", "skew", "low tail", "high tail", "extreme", "novel"]


cdef struct Progress:
    int64_t position  # The values so far.
    int64_t is_learned  # 0 until the first cells are.
    int64_t n_kept  # The latest values that may be learned from. 0 while all have been the same.
    double constant  # That one value.
    int64_t n_written  # The values ever kept, which gives the next one's place.
    int64_t next_learning  # The cells are due when `n_written` reaches this,
    int64_t is_leaving  # and until then there is no window test if the values have left them.
    int64_t shuffled_end  # The position after a sample that may have been shuffled, or 0.
    int64_t start  # The position at which the regime began,
    int64_t renewal  # and that at which the horizon ends.
    int64_t abrupt_start  # The `start` after the latest abrupt change.
    double n_changes  # The alarms so far, faded by their age.
    double budget  # The part of an open-ended alpha that this horizon would spend.
    double least_log_p  # Since the horizon began.
    Evidence step, run  # The latest.
    double window_log_p[MAX_SCALES]  # Of each scale's latest windows,
    double window_ratio[MAX_SCALES]  # and their highest ratio.
    Evidence found  # An alarm that has yet to be attended to, if its ratio is above 1.


@cython.final
cdef class MultiscaleDetector(Detector):
    """Detect changes in one series, at every scale and with no warm-up.

    After an alarm it goes on by itself, with the changed values as its new regime. What it has
    learned of the series' noise is kept.

    Parameters
    ----------
    alpha : float
        The chance of any false alarm in one regime, or in one horizon.
    kind : {"number", "category", "error"}, default="number"
        Categories are given as codes, and compared exactly. Errors are numbers that are taken as
        independent, and only their location is tested.
    horizon : int, optional
        Spend all of alpha on this many values, and then begin again.
    warning_alpha : float, optional
        `warning_detected` is true while a test would raise an alarm at this alpha.
    windows_only : bool, default=False
        Leave out the step test. The run test stays: the windows cannot see a stuck value.
    habituates : bool, default=True
        Let the changes that it reports count as noise, so that one which keeps recurring becomes
        ordinary, unless it is an abrupt one in a calm series. A stuck value counts only from its
        fourth time or so in 10,000 values. If false, only missed changes count.

    Attributes
    ----------
    drift_detected : bool
        Whether the latest value raised an alarm.
    alarm : Alarm or None
        The latest alarm.
    """

    cdef readonly double alpha
    cdef readonly str kind
    cdef readonly object horizon, warning_alpha
    cdef readonly bint windows_only, habituates, drift_detected
    cdef readonly object alarm
    cdef Progress progress
    cdef Table kept  # A ring of the latest values.
    cdef Cells cells
    cdef Sums sums
    cdef Noise noise
    cdef Order order
    cdef WindowTest windows
    cdef StepTest steps
    cdef RunTest runs

    def __init__(
        self, alpha, kind="number", horizon=None, warning_alpha=None, windows_only=False,
        habituates=True,
    ):
        self.alpha, self.warning_alpha = alpha, warning_alpha
        self.kind, self.horizon = kind, horizon
        self.windows_only, self.habituates = windows_only, habituates
        self.cells = None
        memset(&self.progress, 0, sizeof(Progress))
        if kind not in KINDS:
            raise ValueError(f"kind must be one of {list(KINDS)}, but is {kind!r}.")

    cdef int _allocate(self) except -1:
        """Make the parts, which a series needs only once it has had two values."""
        cdef Kind kind = KINDS[self.kind]
        self.kept, self.cells, self.sums = Table(), Cells(kind), Sums()
        self.noise, self.order = None if kind == ERROR else Noise(), Order(self.cells, self.sums)
        self.windows = WindowTest(self.cells, self.sums, self.noise, self.order, self.alpha)
        self.steps = StepTest(self.alpha) if kind == NUMBER and not self.windows_only else None
        self.runs = RunTest(self.alpha) if kind != ERROR else None
        return 0

    def set_alpha(self, double alpha, warning_alpha=None):
        """Use other levels from the next value on."""
        self.alpha, self.warning_alpha = alpha, warning_alpha
        if self.cells is not None:
            self.windows.log_alpha = log(alpha)
            if self.steps is not None:
                self.steps.log_alpha = log(alpha)
            if self.runs is not None:
                self.runs.log_alpha = log(alpha)

    def fit(self, values):
        """Learn from a sample that holds no change, before any other value. Return self."""
        cdef Table sample = _checked(values)
        cdef Py_ssize_t i, n = sample.n_rows
        if self.progress.position:
            raise ValueError("A detector can be fitted only before it has had any value.")
        for i in range(n):
            self._admit(sample.data[i])
            if self.steps is not None:
                self.steps.add(sample.data[i], INFINITY, &self.progress.step)
        if self.cells is not None and n >= FIRST_SAMPLE:
            self._learn(sample)
            if self.noise is not None:
                self._distrust_order()
        self._begin_horizon(n)
        return self

    def update(self, double value):
        """Consume one value, and set `drift_detected`."""
        if isnan(value):
            raise ValueError("A detector takes no NaN.")
        self.drift_detected = self.take(&value) and self.attend()

    def update_many(self, values):
        """Consume some values, and return their alarms. If any is NaN, none is consumed."""
        cdef Table checked = _checked(values)
        cdef Py_ssize_t i
        alarms = []
        for i in range(checked.n_rows):
            self.drift_detected = self.take(checked.data + i) and self.attend()
            if self.drift_detected:
                alarms.append(self.alarm)
        return alarms

    cdef bint take(self, const double* values) except -1:
        """Consume one value. Return true if it raises an alarm, or if new cells are due."""
        cdef Progress* progress = &self.progress
        cdef double value = min(max(values[0], -LARGEST), LARGEST)
        cdef Cell cell
        if not self._admit(value):
            return False
        if progress.position > progress.renewal:
            self._begin_horizon(progress.position - 1)
        if self.steps is not None:
            self.steps.add(value, self.cells.partition.resolution, &progress.step)
            self._weigh(&progress.step)
        if progress.is_learned:
            value = self.cells.denoise(value)
            cell = self.cells.classify(value, False)
            self.sums.add(&cell)
            if self.runs is not None:
                self.runs.add(value, self.sums, &progress.run)
                if progress.run.ratio and self.order.expects_run(progress.run.window):
                    progress.run.ratio = progress.run.log_p = 0
                self._weigh(&progress.run)
            if self.sums.totals.count % BLOCK == 0:
                self._end_block()
        return progress.found.ratio > 1 or progress.n_written >= progress.next_learning

    cdef int _end_block(self) except -1:
        """Measure the noise and test the windows, at each scale whose block has just ended."""
        cdef Progress* progress = &self.progress
        cdef Evidence evidence
        cdef int64_t calm_start = progress.abrupt_start if self.habituates else progress.start
        cdef int64_t pair_start
        cdef int scale
        for scale in range(self.sums.end_block()):
            pair_start = max(progress.position - 2 * block_size(scale), <int64_t>0)
            if self.noise is not None and pair_start >= calm_start:
                self.noise.measure(self.sums, scale)
            if not progress.is_leaving:
                evidence = self.windows.test(scale, progress.budget, False)
                progress.window_log_p[scale] = evidence.log_p
                progress.window_ratio[scale] = evidence.ratio
                self._weigh(&evidence)
        return 0

    cdef inline void _weigh(self, const Evidence* evidence) noexcept:
        """Note a test's evidence. Of a value's alarms the first is kept, since it dates it best."""
        self.progress.least_log_p = min(self.progress.least_log_p, evidence.log_p)
        if evidence.ratio > 1 >= self.progress.found.ratio:
            self.progress.found = evidence[0]

    cpdef bint attend(self) except -1:
        """Restart or learn, if the latest value calls for it. Tell whether it raised an alarm."""
        cdef bint is_alarm = self.progress.found.ratio > 1
        if is_alarm:
            self._restart(self.progress.found)
        if self.cells is not None and self.progress.n_written >= self.progress.next_learning:
            self._learn_from_kept()
        return is_alarm

    cdef int read(self, Trace* trace) except -1:
        cdef int scale
        trace.step = max(trace.step, self.progress.step.ratio)
        trace.run = max(trace.run, self.progress.run.ratio)
        for scale in range(self.sums.history.n_rows // HISTORY if self.progress.is_learned else 0):
            trace.window = max(trace.window, self.progress.window_ratio[scale])
        return 0

    cdef inline bint _admit(self, double value) except -1:
        """Count and keep a value. Return false if the series is still constant, and keeps none."""
        cdef Progress* progress = &self.progress
        cdef int64_t i
        if self.cells is None:
            if progress.position == 0:
                progress.constant = value
            if value == progress.constant or (
                fabs(value - progress.constant) <= SAME_NUMBER * fabs(value)
                and self.kind != "category"
            ):
                progress.position += 1
                return False
            self._allocate()
            for i in range(min(progress.position, <int64_t>MAX_KEPT - 1)):
                self._keep(progress.constant)
                if self.steps is not None:
                    self.steps.add(progress.constant, INFINITY, &progress.step)
            progress.next_learning = FIRST_SAMPLE
        self._keep(value)
        progress.position += 1
        return True

    cdef inline int _keep(self, double value) except -1:
        cdef Progress* progress = &self.progress
        if progress.n_written == self.kept.n_rows and self.kept.n_rows < MAX_KEPT:
            self.kept.resize(max(4 * self.kept.n_rows, 4 * FIRST_SAMPLE), 1)
        self.kept.data[progress.n_written & MAX_KEPT - 1] = value
        progress.n_written += 1
        progress.n_kept += 1
        return 0

    cdef Table _latest(self, Py_ssize_t n):
        """Return the latest n kept values, oldest first."""
        cdef Table latest = Table()
        cdef Py_ssize_t i
        latest.resize(n, 1)
        for i in range(n):
            latest.data[i] = self.kept.data[self.progress.n_written - n + i & MAX_KEPT - 1]
        return latest

    cdef int _learn_from_kept(self) except -1:
        cdef int64_t n = min(self.progress.n_kept, <int64_t>MAX_KEPT)
        return self._learn(self._latest(n))

    cdef int _learn(self, Table sample) except -1:
        """Learn the cells from the latest values, and sum those again."""
        cdef Progress* progress = &self.progress
        cdef Py_ssize_t i, n = sample.n_rows
        cdef int64_t replaced = 0
        cdef bint is_first = not progress.is_learned, varies = False
        cdef int scale, n_scales
        cdef double value
        cdef Evidence untested
        cdef Cell cell
        for i in range(n):
            varies |= sample.data[i] != sample.data[0]
        if varies:  # A stuck value says nothing of where the next will be.
            replaced = self.cells.learn(sample)
        self.sums.clear(self.cells.n_statistics())
        self.order.shuffled = self.sums.totals
        if self.noise is not None:
            self.noise.make_room(self.sums.n_sums, 2)
            self.noise.expire()
            for i in range(self.sums.n_sums):
                if replaced >> i // 2 & 1:
                    self.noise.forget(i, MAX_SCALES)
        for i in range(n):
            value = self.cells.denoise(sample.data[i])
            cell = self.cells.classify(value, True)
            self.sums.add(&cell)
            if is_first and self.runs is not None:
                self.runs.add(value, self.sums, &untested)
            if self.sums.totals.count % BLOCK == 0:
                n_scales = self.sums.end_block()
                if is_first and self.noise is not None:
                    for scale in range(n_scales):
                        self.noise.measure(self.sums, scale)
            if progress.position - n + i + 1 == progress.start:
                self.sums.restart_now()
            if progress.position - n + i + 1 == progress.shuffled_end:
                self.order.end_sample()
        progress.is_learned, progress.is_leaving = True, False
        progress.next_learning = INT64_MAX
        if 2 * n <= MAX_KEPT:
            progress.next_learning = progress.n_written + min(GROWTH * n, <int>MAX_KEPT) - n
        return 0

    cdef void _distrust_order(self) noexcept:
        """Forget the finest scales at which the sample looks independent, as if shuffled."""
        cdef int index, n_scales = 0
        while n_scales < self.noise.pairs.n_rows:
            if self._is_inflated(block_size(n_scales), INFLATED):
                break
            n_scales += 1
        if n_scales:
            for index in range(self.sums.n_sums):
                self.noise.forget(index, n_scales)
            # The coarsest steps are between medians of 16 values, which is the block of scale 2.
            if self.steps is not None and n_scales > 2:
                self.steps.forget_slow_scales()
            self.order.end_sample()
            self.progress.shuffled_end = self.progress.position

    cdef bint _is_inflated(self, double window, double limit) noexcept:
        """Tell whether the variance inflation of windows of this size is above a limit."""
        cdef int i
        for i in (self._leading_sum(), self._second_sum(), ALL_GROUPS):
            if self.noise.inflation(i, window, 2 * window, 1, INT64_MAX, False).factor > limit:
                return True
        return False

    cdef int _leading_sum(self) noexcept:
        """Return the sum whose noise stands for the series: location, or the commonest value."""
        cdef const double* weights = self.cells.partition.weights
        cdef int k, best = LOCATION
        for k in range(FIRST_BUCKET, self.cells.n_statistics()):
            best = k if weights[k] > weights[best] else best
        return 2 * best

    cdef int _second_sum(self) noexcept:
        """Return a sum that may wander while the leading one is still: spread, or novel values."""
        if self.cells.kind == CATEGORY:
            return 2 * NOVEL
        return 2 * SPREAD if self.cells.partition.weights[<int>SPREAD] else self._leading_sum()

    cdef int _restart(self, Evidence found) except -1:
        """Record an alarm, and begin a new regime within its window."""
        cdef Progress* progress = &self.progress
        cdef int64_t n_changed = found.window // 2  # The change may lie anywhere in the first half.
        cdef int scale = 0
        self.alarm = Alarm(
            progress.position - 1, _name_of(found.statistic), found.window, bool(found.rose),
            found.ratio, exp(found.log_p),
        )
        cdef Table latest = self._latest(min(n_changed, progress.n_kept, <int64_t>LATEST))
        cdef bint has_left = self.cells.has_left(latest.data, latest.n_rows)
        cdef bint is_abrupt = self._is_abrupt(found.window)
        progress.n_changes *= exp((progress.start - progress.position) / CHANGE_MEMORY)
        progress.n_changes += 1
        if self.runs is not None and not (self.habituates and progress.n_changes > FEW_CHANGES):
            self.runs.restart()
            is_abrupt |= found.statistic == RUN
        if found.statistic != STEP:
            while block_size(scale) * HISTORY <= found.window:
                scale += 1
            self.sums.restart(scale, n_changed // block_size(scale))
            n_changed = self.sums.totals.count - self.sums.totals.start
        else:
            self.sums.restart_now()
            n_changed = min(found.window, <int64_t>JUMP_SAMPLE) if has_left else 0
        progress.start = progress.position - n_changed
        if is_abrupt:
            progress.abrupt_start = progress.start
        if has_left:
            progress.n_kept, progress.is_leaving = min(n_changed, progress.n_kept), True
            progress.next_learning = progress.n_written + FIRST_SAMPLE - progress.n_kept
        if self.steps is not None:
            self.steps.restart(found, not has_left and self.sums.totals.last_group >= FIRST_COMMON)
        memset(progress.window_log_p, 0, sizeof(progress.window_log_p))
        memset(progress.window_ratio, 0, sizeof(progress.window_ratio))
        progress.step = progress.run = progress.found = Evidence(0, 0, 0, 0, 0)
        return self._begin_horizon(progress.position)

    cdef bint _is_abrupt(self, int64_t window) noexcept:
        """Tell whether the change that the latest values show is too plain to count as noise."""
        cdef const Progress* progress = &self.progress
        cdef int64_t length = progress.position - progress.start
        cdef bint may_undo = 0 < progress.start == progress.abrupt_start  # An incident's end.
        if self.noise is None or window > ABRUPT_WINDOW or (length < CALM_LENGTH and not may_undo):
            return False
        return not self._is_inflated(length / 8.0, RESTLESS)  # The coarsest scale with a few pairs.

    cdef int _begin_horizon(self, int64_t first) except -1:
        """Spread all of alpha over the values from position `first` to the horizon."""
        cdef Progress* progress = &self.progress
        cdef double length = max(first - progress.start, <int64_t>(2 * FIRST_SAMPLE))
        cdef double horizon = INFINITY if self.horizon is None else self.horizon
        progress.budget = spent_by(length + horizon) - spent_by(length)
        progress.renewal = INT64_MAX if self.horizon is None else first + self.horizon
        progress.least_log_p = 0
        return 0

    @property
    def position(self):
        """The number of values consumed, with those given to `fit`."""
        return self.progress.position

    @property
    def regime_start(self):
        """The position of the first value that later ones are compared with."""
        return self.progress.start

    @property
    def p_value(self):
        """The least alpha that would have raised an alarm since the latest one, in this horizon."""
        return exp(self.progress.least_log_p)

    @property
    def warning_detected(self):
        """Whether a test's latest result would have been an alarm at `warning_alpha`."""
        cdef double log_p = min(self.progress.step.log_p, self.progress.run.log_p)
        cdef int scale
        for scale in range(MAX_SCALES):
            log_p = min(log_p, self.progress.window_log_p[scale])
        return self.warning_alpha is not None and log_p < log(self.warning_alpha)

    def ratios(self):
        """Return each test's latest statistic over its threshold, by name. This changes nothing."""
        ratios = {"window": 0.0}
        if self.kind == "number" and not self.windows_only:
            ratios["step"] = 0.0
        if self.kind != "error":
            ratios["run"] = 0.0
        if not self.progress.is_learned:
            return ratios
        for scale in range(0 if self.progress.is_leaving else self.sums.history.n_rows // HISTORY):
            ratio = self.windows.test(scale, self.progress.budget, True).ratio
            ratios["window"] = max(ratios["window"], ratio)
        if self.steps is not None:
            ratios["step"] = self.steps.look(self.cells.partition.resolution).ratio
        if self.runs is not None and not self.order.expects_run(self.runs.run.length):
            ratios["run"] = self.runs.look(self.sums).ratio
        return ratios

    def variance_inflation(self, double window, length=None):
        """Return how many times the variance of a window's mean exceeds that of independent values.

        It is the larger of those of two statistics, such as the location and the spread. The window
        is set against the `length` values that end with it, by default twice its own.
        This changes nothing.
        """
        length = 2 * window if length is None else length
        if not (window > 0 and length > 0):
            raise ValueError(f"window and length must be positive, but are {window} and {length}.")
        if not self.progress.is_learned or self.noise is None:
            return 1.0
        cdef double largest = self.order.least_inflation(self._leading_sum(), window, 1)
        cdef double memory = self.order.memory(), measured
        cdef int64_t count = self.order.n_live()
        cdef int index
        for index in (self._leading_sum(), self._second_sum()):
            measured = self.noise.inflation(index, window, length, memory, count, False).factor
            largest = max(largest, measured)
        return largest

    def latest(self):
        """Return the regime's latest values, as far as they are kept."""
        cdef int64_t n = min(self.progress.position - self.progress.start, <int64_t>MAX_KEPT)
        if self.cells is None:
            return np.full(n, self.progress.constant)
        return self._latest(min(n, self.progress.n_kept)).to_array().ravel()

    def noise_profile(self):
        """Return the measured inflations, or 0, with a row for blocks of 4, 8, 16, ... values.

        The columns are for all the groups of values together, the location and the spread.
        """
        profile = np.zeros((MAX_SCALES, 3))
        for scale in range(MAX_SCALES if self.progress.is_learned and self.noise else 0):
            for column, index in enumerate([ALL_GROUPS, self._leading_sum(), 2 * SPREAD]):
                profile[scale, column] = self.noise.measured(index, scale)
        return profile

    def assume_noise(self, profile, double n_values):
        """Take on the `noise_profile` of so many values, where its own is clearly lower."""
        own = self.noise_profile()
        for scale in range(min(len(profile), len(own)) if own.any() else 0):
            n_pairs = n_values / block_size(scale)
            for column, index in enumerate([ALL_GROUPS, self._leading_sum(), 2 * SPREAD]):
                if n_pairs >= 4 and profile[scale, column] > INFLATED * max(own[scale, column], 1):
                    self.noise.assume(index, scale, profile[scale, column], n_pairs)
        if self.steps is not None and own.any() and n_values > MAX_KEPT:
            self._allow_steps(profile[:, 1], n_values)

    cdef int _allow_steps(self, inflations, double n_values) except -1:
        """Have the coarsest step test take as ordinary the levels and steps of this noise."""
        cdef StepScale* coarsest = &self.steps.scales[N_STEP_SCALES - 1]
        sizes = 2.0 * BLOCK * 2.0 ** np.arange(len(inflations))
        slow_share = np.sum((np.maximum(inflations - 1, 0) / sizes)[2 * sizes <= n_values])
        values = self._latest(min(self.progress.n_kept, <int64_t>MAX_KEPT)).to_array()
        low, middle, high = np.quantile(values, [0.16, 0.5, 0.84]) if len(values) else [np.nan] * 3
        cdef double reach = SLOW_REACH * (high - low) / 2 * min(slow_share, 1) ** 0.5
        coarsest.record = max(coarsest.record, reach)
        coarsest.lowest = min(coarsest.lowest, middle - reach)
        coarsest.highest = max(coarsest.highest, middle + reach)
        return 0

    def get_state(self):
        """Return the state as named arrays, from which `set_state` goes on identically."""
        state = {"progress": struct_to_array(&self.progress, sizeof(Progress))}
        if self.cells is not None:
            state |= self.cells.get_state() | {"kept": self.kept.to_array()}
            state["shuffled"] = struct_to_array(&self.order.shuffled, sizeof(Totals))
            if self.steps is not None:
                state["steps"] = struct_to_array(self.steps.scales, sizeof(self.steps.scales))
            if self.runs is not None:
                state["run"] = struct_to_array(&self.runs.run, sizeof(Run))
        if self.progress.is_learned:
            state |= self.sums.get_state() | ({} if self.noise is None else self.noise.get_state())
        return state

    def set_state(self, state):
        """Take the arrays that `get_state` gave for a detector with the same parameters.

        If they are refused, nothing changes.
        """
        cdef MultiscaleDetector new = MultiscaleDetector(
            self.alpha, self.kind, windows_only=self.windows_only
        )
        try:
            new._load(state)
        except KeyError:
            require(False)
        self.progress, self.kept, self.cells = new.progress, new.kept, new.cells
        self.sums, self.noise, self.order = new.sums, new.noise, new.order
        self.windows, self.steps, self.runs = new.windows, new.steps, new.runs

    cdef int _load(self, state) except -1:
        """Fill a new detector, and check all that will be used as an index."""
        cdef Progress* progress = &self.progress
        cdef Evidence* found = &progress.found
        load_struct(progress, sizeof(Progress), state["progress"])
        require(0 <= progress.start <= progress.position < INT64_MAX // 2)
        require(0 <= progress.n_kept <= progress.n_written <= progress.position)
        if progress.n_written or progress.is_learned:
            self._allocate()
            self.cells.set_state(state)
            self.kept.load(state["kept"], 1)
            require(min(progress.n_written, <int64_t>MAX_KEPT) <= self.kept.n_rows)
            load_struct(&self.order.shuffled, sizeof(Totals), state["shuffled"])
            if self.steps is not None:
                load_struct(self.steps.scales, sizeof(self.steps.scales), state["steps"])
            if self.runs is not None:
                load_struct(&self.runs.run, sizeof(Run), state["run"])
        if progress.is_learned:
            self.sums.set_state(state, self.cells.n_statistics())
            if self.noise is not None:
                self.noise.set_state(state, self.sums.n_sums)
        if found.ratio > 1:
            require(progress.is_learned and found.statistic >= 0 and found.window > 0)
            require(found.statistic == STEP or BLOCK <= found.window <= self.sums.totals.count)
        return 0

    def __reduce__(self):
        parameters = (
            self.alpha, self.kind, self.horizon, self.warning_alpha, self.windows_only,
            self.habituates,
        )
        return MultiscaleDetector, parameters, (self.get_state(), self.drift_detected, self.alarm)

    def __setstate__(self, pickled):
        state, self.drift_detected, self.alarm = pickled
        self.set_state(state)


cdef Table _checked(values):
    """Return a series of values as a table, clipped. Refuse it if any is NaN."""
    values = np.asarray(values, np.float64)
    if values.ndim != 1:
        raise ValueError(f"A detector takes one series, but the values have shape {values.shape}.")
    cdef Table table = table_of(values)
    cdef Py_ssize_t i
    for i in range(table.n_rows):
        if isnan(table.data[i]):
            raise ValueError(f"A detector takes no NaN, but value {i} is one.")
        table.data[i] = min(max(table.data[i], -LARGEST), LARGEST)
    return table


cdef str _name_of(int statistic):
    if statistic >= STEP:
        return "step" if statistic == STEP else "run"
    if statistic >= FIRST_BUCKET:
        return "bucket" if statistic < FIRST_COMMON else "common value"
    return STATISTICS[statistic]
