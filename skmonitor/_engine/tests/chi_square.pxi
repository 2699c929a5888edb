# From a window's chi-square statistic to its surprise, and back.

# Windows that overlap pass their thresholds together, so they use less than Bonferroni's bound:
# about (1 - exp(-rate s))² of it, where s is minus the log of one window's tail.
# examples/benchmarks/window_overlap.py measures this.
cdef double OVERLAP_RATE = 0.11
cdef double OVERLAP_RATE_OF_ONE = 0.09  # With one degree of freedom.
cdef double LEAST_SURPRISE = 4.0  # It is measured from here on.


cdef struct ChiSquare:
    double degrees
    double log_gamma  # Of half the degrees.
    double overlap_rate


cdef inline ChiSquare chi_square(double degrees) noexcept nogil:
    cdef double overlap_rate = OVERLAP_RATE_OF_ONE if degrees == 1 else OVERLAP_RATE
    return ChiSquare(degrees, lgamma(0.5 * degrees), overlap_rate)


cdef inline double minus_log_tail(const ChiSquare* law, double x) noexcept nogil:
    """A lower bound, which is tight in the tail."""
    if x <= law.degrees:
        return 0
    cdef double minus_log_density = 0.5 * x - (0.5 * law.degrees - 1) * log(0.5 * x) + law.log_gamma
    return minus_log_density + log(1 - max(law.degrees - 2, 0.0) / x)


cdef inline double overlap_credit(const ChiSquare* law, double tail) noexcept nogil:
    return -2 * log(1 - exp(-law.overlap_rate * max(tail, LEAST_SURPRISE)))


cdef double surprise(const ChiSquare* law, double x) noexcept nogil:
    """Minus the log of the chance that a window begins a clump of statistics above x."""
    cdef double tail = minus_log_tail(law, x)
    return tail + overlap_credit(law, tail)


cdef double boundary(const ChiSquare* law, double wanted) noexcept nogil:
    """The inverse of `surprise`, by Newton's method on each of its two steps."""
    cdef double tail = wanted, slope, step
    for _ in range(30):
        slope = 1
        if tail > LEAST_SURPRISE:
            slope -= 2 * law.overlap_rate / (exp(law.overlap_rate * tail) - 1)
        step = (tail + overlap_credit(law, tail) - wanted) / slope
        tail -= step
        if fabs(step) < 1e-7:
            break
    if tail <= 0.5:  # So low a level is of no interest, and may lie where the bound is flat.
        return 0
    cdef double p = law.degrees, excess = max(p - 2, 0.0)
    cdef double x = p + 2 * tail + 2 * sqrt(p * tail)
    for _ in range(30):
        slope = 0.5 - (0.5 * p - 1) / x + excess / (x * (x - excess))
        step = (minus_log_tail(law, x) - tail) / slope
        x = max(x - step, 0.5 * (x + p))
        if fabs(step) < 1e-7 * x:
            break
    return x
