from libc.math cimport exp, log
from libc.stdint cimport int64_t


cdef extern from *:
    const double USUAL_ALPHA "0.0375"  # That of a lone series, for which the margins were set.


cdef enum:
    # What raised an alarm, beyond the statistics of the window test, which have lower numbers.
    STEP = 100
    RUN = 101


cdef struct Evidence:  # What a test says of the latest values.
    double ratio  # Its statistic over its threshold. Above 1, it raises an alarm.
    double log_p  # The log of the least alpha at which it would. At most 0.
    int64_t statistic  # One of those in _cells.pxd, or STEP or RUN.
    int64_t window  # How many of the latest values it finds changed.
    int64_t rose  # 1 if the statistic is higher in them than before, and else 0.


cdef inline Evidence power_law_evidence(
    double ratio, double log_alpha, int statistic, int64_t window, bint rose
) noexcept:
    """Return the evidence of a size that is `ratio` times a limit which has no theory behind it.

    Such limits were set for the usual alpha. For any other, the tail is taken to be a power law
    with index 12, so that a twentieth of that alpha raises the limit by 28%.
    """
    cdef double log_p = log(USUAL_ALPHA) - 12 * log(max(ratio, 1e-9))
    return Evidence(exp((log_alpha - log_p) / 12), min(log_p, 0), statistic, window, rose)
