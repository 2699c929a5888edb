# What every test is given, and what it must provide.
#
# Needs base/stateful.pxi: Stateful
# Needs sums/noise.pxi: Noise, USUAL_STRAY
# Needs sums/sums.pxi: Sums, Vectors

cdef enum:  # The flags of an outcome.
    WARNING = 1
    ALARM = 2
    DUE = 4  # From a channel whose covariance is due to be estimated again.
    HALT = 8  # From a circuit that needs attention.


cdef struct Sample:
    const double* values  # What the channel's source read from this row.
    int64_t position  # This row's place in the stream.
    int64_t count  # The rows in the channel's sums, this one included; 0 without sums.
    Vectors sums  # Those sums.


cdef struct Reading:
    double ratio  # A statistic over its threshold: above 1 is an alarm.
    double statistic  # The two figures themselves, from the cusum only.
    double threshold


cdef class Test(Stateful):
    """One way to notice a change. Tests with the same `name` share a line in traces and plots.

    Levels are on the test's own scale. Unless it says otherwise that is *evidence*: minus the log
    of the smallest part of alpha that would let it raise an alarm.
    """

    name = ""

    # A test with no sums and an outcome of 0 may ask for the values in this range only to be counted.
    cdef double quiet_low, quiet_high
    cdef int64_t n_quiet
    cdef int64_t idle_until  # One with sums and an outcome of 0 may ask for no row before this count.
    cdef int outcome  # Of the latest row that it saw.
    cdef tuple noises  # Of the series that it reads, if its watch keeps any.
    cdef object noise_addresses
    cdef void** noise_pointers
    cdef Py_ssize_t n_noises
    cdef readonly double share  # Its part of alpha.
    cdef readonly double alarm_level, warning_level
    cdef readonly double peak  # The highest value so far, which gives the p-value.
    cdef readonly double statistic, threshold  # What to report, while `alarmed`.

    def __cinit__(self):
        self.quiet_low, self.quiet_high = INFINITY, -INFINITY

    def __init__(self, *, share, alarm_level, warning_level, peak, warning=False):
        self.share, self.peak = share, peak
        self.alarm_level, self.warning_level = alarm_level, warning_level
        self.outcome = WARNING if warning else 0
        require(0 <= self.share <= 1 and self.alarm_level > 0, "level")

    def state(self):
        return dict(
            share=self.share, alarm_level=self.alarm_level, warning_level=self.warning_level,
            peak=self.peak, warning=bool(self.outcome & WARNING),
        )

    @property
    def alarmed(self):
        return bool(self.outcome & ALARM)

    def heed(self, noises):
        """Allow from now on for the noise of the series that it reads."""
        noises = tuple(noises)
        require(all(isinstance(each, Noise) for each in noises), "noise")
        self.noises, self.noise_addresses = noises, addresses_of(noises)
        self.noise_pointers, self.n_noises = pointers(self.noise_addresses), len(noises)

    def reconsider(self):
        """Withdraw an alarm at the latest row, if it fails a new estimate of the noise."""
        if self.outcome & ALARM and not self.is_still_alarmed():
            self.outcome &= ~ALARM
            self.peak = self.lowest_peak()

    def changed_values(self, values):
        """After an alarm, how many of the channel's latest `values` it takes to be changed.

        A test on sums need not say: their history tells.
        """
        raise NotImplementedError

    cdef inline double slow_stray(self) noexcept nogil:
        """By how many standard deviations the level of a lone series may ordinarily stray."""
        return USUAL_STRAY * (<Noise>self.noise_pointers[0]).deviation if self.n_noises else 0

    cdef bint attach(self, Sums sums) except -1:
        """Meet its channel's sums, which may be None, and return whether it can run on them."""
        return True

    cdef int step(self, const Sample* now) except -1 nogil:
        """Take a row, and return the outcome."""
        with gil:
            raise NotImplementedError

    cdef bint would_alarm(self, const Sample* now) except -1:
        """Whether `step` would raise an alarm. Changes nothing."""
        raise NotImplementedError

    cdef bint is_still_alarmed(self) except -1:
        """Test the latest row again."""
        raise NotImplementedError

    cdef double lowest_peak(self) noexcept:
        """One with a p-value of 1."""
        return -log(self.share)

    cdef void measure(self, int64_t count, Reading* nearest) noexcept nogil:
        """Replace `nearest` with the latest row's reading, if that has the larger ratio."""

    cdef int rewhiten(self, matrix, inverse, dispersion) except -1:
        """Multiply any whitened sums that it keeps by `matrix`, which has this `inverse`."""
        return 0
