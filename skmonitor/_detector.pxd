cdef struct Trace:  # How near the tests are to their thresholds at one row.
    double statistic  # Of the paper's detector that is nearest its threshold,
    double threshold  # and that threshold. Both are NaN if all are learning.
    double window  # The highest ratio of statistic to threshold in any window test,
    double step  # step test
    double run  # and run test.


cdef class Detector:
    # Take one row's values, with no NaN. Return true if the detector must be attended to, in Python,
    # before the next row. This runs no Python itself, so no thread or signal can interrupt it.
    cdef bint take(self, const double* values) except -1
    # Put the detector's latest readings in a trace, where they are higher than those there.
    cdef int read(self, Trace* trace) except -1
