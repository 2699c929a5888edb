# Tests on one number that need no learning sample, and outlive restarts.
#
# Needs tests/test.pxi: ALARM, Reading, Sample, Test, WARNING

cdef enum:
    FIRST_WATCHED_ROW = 20

YOUNGEST = FIRST_WATCHED_ROW
# A figure at its limit has this evidence, which one feature needs at the default alpha. From there
# on it has the tail of a power law with this index.
cdef double EVIDENCE_AT_LIMIT = 6.0
cdef double TAIL_INDEX = 8.0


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
