# Tests on one number that need no learning sample, and outlive restarts.
#
# Needs tests/test.pxi: ALARM, Reading, Sample, Test, WARNING

cdef enum:
    FIRST_WATCHED_ROW = 20

YOUNGEST = FIRST_WATCHED_ROW
# A figure at its limit has this evidence, which one feature needs at the default alpha. From there
# on it has the tail of a power law with this index.
cdef double EVIDENCE_AT_LIMIT = 6.0, TAIL_INDEX = 8.0


cdef class SelfStartingTest(Test):
    """A subclass says how far each value takes it toward a limit."""

    name = "steps"

    cdef double alarm_ratio, warning_ratio, ratio

    def __init__(self, **common):
        super().__init__(**common)
        self.alarm_ratio = exp((self.alarm_level - EVIDENCE_AT_LIMIT) / TAIL_INDEX)
        self.warning_ratio = exp((self.warning_level - EVIDENCE_AT_LIMIT) / TAIL_INDEX)

    def learn(self, const double[:] values):
        """Take rows as normal, without testing them."""
        cdef Py_ssize_t i
        for i in range(values.shape[0]):
            self.add(values[i])

    def first_alarm(self, const double[:] values):
        """Take rows until one would raise an alarm, and return its number; None if none would."""
        cdef Py_ssize_t i
        for i in range(values.shape[0]):
            if self.add(values[i]) > self.alarm_ratio:
                return i
        return None

    def restart(self, int64_t n_changed):
        """Go on after a change in the latest values."""
        self.dismiss()

    def dismiss(self):
        """Withdraw any alarm."""
        self.outcome, self.ratio, self.peak = 0, 0, self.lowest_peak()

    @property
    def spare_evidence(self):
        """Of an alarm, beyond its level."""
        return TAIL_INDEX * log(self.ratio / self.alarm_ratio)

    cdef double add(self, double value) noexcept nogil:
        """Return its figure over the limit; 0 will do for an ordinary one."""
        return 0

    cdef double try_adding(self, double value) noexcept:
        """The same, with no change of state."""
        return 0

    cdef inline int judge(self, double ratio) noexcept nogil:
        self.ratio = ratio
        if ratio == 0:
            return 0
        self.statistic, self.threshold = ratio, self.alarm_ratio
        self.peak = max(self.peak, EVIDENCE_AT_LIMIT + TAIL_INDEX * log(ratio))
        return ALARM * (ratio > self.alarm_ratio) | WARNING * (ratio > self.warning_ratio)

    cdef bint would_alarm(self, const Sample* now) except -1:
        return self.try_adding(now.values[0]) > self.alarm_ratio

    cdef bint is_still_alarmed(self) except -1:
        return True

    cdef void measure(self, int64_t count, Reading* nearest) noexcept nogil:
        nearest.ratio = max(nearest.ratio, self.ratio / self.alarm_ratio)


cdef enum:
    SHORTEST_STUCK = 32  # A value is stuck after this many rows,
    OVER_LONGEST = 5  # and this many times the longest earlier run,
    FEWEST_RUNS = 50  # if there have been so many.


@cython.final
cdef class Stuck(SelfStartingTest):
    """A `value` that has been repeated for a `run` of rows far longer than any before."""

    cdef double value
    cdef int64_t run, longest, n_runs
    cdef bint reported

    def __init__(self, *, value=0.0, run=0, longest=0, n_runs=0, reported=False, **common):
        super().__init__(**common)
        self.value, self.run, self.longest, self.n_runs = value, run, longest, n_runs
        self.reported = reported
        self.ratio = self.ratio_of(self.run)

    def state(self):
        return dict(
            super().state(), value=self.value, run=self.run, longest=self.longest,
            n_runs=self.n_runs, reported=self.reported,
        )

    def restart(self, int64_t n_changed):
        self.reported = self.ratio_of(self.run) > 0 or self.reported
        super().restart(n_changed)

    def changed_values(self, values):
        return self.run

    cdef inline double ratio_of(self, int64_t run) noexcept nogil:
        if run < SHORTEST_STUCK // 2 or run <= self.longest:
            return 0
        if self.reported or self.n_runs < FEWEST_RUNS:
            return 0
        return run / <double>max(OVER_LONGEST * self.longest, SHORTEST_STUCK)

    cdef int step(self, const Sample* now) except -1 nogil:
        return self.judge(self.add(now.values[0]))

    cdef inline int take(self, double value) noexcept nogil:
        """The same, outside any channel."""
        self.outcome = self.judge(self.add(value))
        return self.outcome

    cdef inline double add(self, double value) noexcept nogil:
        if value == self.value:
            self.run += 1
            return self.ratio_of(self.run)
        if not self.reported:
            self.longest = max(self.longest, self.run)
        self.value, self.run, self.n_runs, self.reported = value, 1, self.n_runs + 1, False
        return 0

    cdef double try_adding(self, double value) noexcept:
        return self.ratio_of(self.run + 1) if value == self.value else 0
