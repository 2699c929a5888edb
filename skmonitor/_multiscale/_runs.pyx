# cython: boundscheck=False, wraparound=False, cdivision=True, auto_pickle=False
"""Test for a value that is stuck: repeated far longer than any value before it.

The window test counts a run of a rare value once, so it cannot see this. A value that fills half of
its regime is left to the window test, and its runs set no record. Nor does a run that is reported,
or else the second outage of a feature would have to be eight times as long as the first.
"""

cimport cython
from libc.math cimport log

from ._cells cimport FIRST_BUCKET
from ._evidence cimport RUN, Evidence, power_law_evidence
from ._sums cimport Sums

cdef enum:
    MIN_REST = 16  # The fewest values before a run by which to tell what is usual.
    MIN_SURVIVING = 4  # An unusual run this long survives a lone other value, as when a flag flips.

# A run is stuck beyond this length plus this multiple of the longest. Real runs have heavy tails.
cdef double MIN_RUN = 32.0
cdef double OVER_LONGEST = 8.0
cdef double YOUNG_SERIES = 200.0  # A series this short has seen so few runs that MIN_RUN doubles.


@cython.final
cdef class RunTest:
    """The test of the latest run of equal values."""

    def __init__(self, double alpha):
        self.log_alpha = log(alpha)

    cdef void add(self, double value, Sums sums, Evidence* found) noexcept:
        """Add the value that the sums were last given, and set `found` to its run's evidence."""
        cdef Run* run = &self.run
        found.ratio = found.log_p = 0
        run.count += 1
        if value != run.value:
            if run.is_unusual and run.length >= MIN_SURVIVING and not run.is_interrupted:
                run.is_interrupted = True
            else:
                if run.is_unusual:
                    run.second = max(run.second, min(run.longest, run.length))
                    run.longest = max(run.longest, run.length)
                self.restart()
                run.value, run.length = value, 1
            return
        run.length, run.is_interrupted = run.length + 1, False
        run.is_unusual |= _is_unusual(run, sums)
        if run.length > MIN_RUN / 2:
            found[0] = self.look(sums)

    cdef void restart(self) noexcept:
        """End the latest run, without letting it set a record."""
        self.run.length = self.run.is_interrupted = self.run.is_unusual = 0

    cdef Evidence look(self, Sums sums) noexcept:
        """Return the evidence of the latest run."""
        if self.run.is_interrupted or not _is_unusual(&self.run, sums):
            return Evidence(0, 0, RUN, self.run.length, True)
        cdef double rest = self.run.count - self.run.length
        # One outage of a flag is no habit. Among many values, runs have too heavy a tail for that.
        cdef double record = self.run.second if _has_two_values(sums) else self.run.longest
        cdef double limit = MIN_RUN * (1 + YOUNG_SERIES / rest) + OVER_LONGEST * record
        cdef double ratio = self.run.length / limit
        return power_law_evidence(ratio, self.log_alpha, RUN, self.run.length, True)


cdef bint _has_two_values(Sums sums) noexcept:
    """Tell whether the values have been in two groups at most, as those of a flag are."""
    cdef int index, n_groups = 0
    for index in range(2 * FIRST_BUCKET, sums.n_sums, 2):
        n_groups += sums.totals.sums[index] > 0
    return n_groups <= 2


cdef inline bint _is_unusual(const Run* run, Sums sums) noexcept:
    """Tell whether the run's value was under half of its regime before the run."""
    cdef int index = 2 * sums.totals.last_group
    cdef double rest = sums.totals.count - sums.totals.start - run.length
    cdef double own = sums.totals.sums[index] - sums.totals.at_start[index] - run.length
    return rest >= MIN_REST and own < rest / 2
