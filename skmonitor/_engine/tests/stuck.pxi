# A value or a level that is repeated far longer than any before.
#
# Needs tests/self_starting.pxi: SelfStartingTest
# Needs tests/test.pxi: Sample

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
