# The steps between pairs of blocks at one scale, and the dispersion that they show.
#
# Needs sums/noise.pxi: Estimate

cdef enum:
    CAPPED = 2  # So many of the largest steps may be real changes, and are capped
    OVER_NEXT = 2  # at this multiple of the next largest.
    MOST_STEPS = 512  # At this many, those so far count half.

# The cap takes about this, over the squared number of steps, from a mean of one degree of freedom.
cdef double LOST_TO_CAP = 6.0


cdef struct LargeStep:
    double square
    double expected
    double end  # The series' count of values at the end of the pair.


cdef struct Rung:  # One figure's steps. A step is the difference between the blocks of a pair.
    double n_steps
    double observed  # The sum of their squares,
    double expected  # what that would be on average, were each pair's values shuffled,
    double fourths  # and the sum of their fourth powers.
    LargeStep largest[CAPPED + 1]


cdef inline void add_step(Rung* rung, double square, double expected, double end) noexcept nogil:
    cdef LargeStep step = LargeStep(square, expected, end)
    cdef int i
    if not expected > SLACK:  # A pair whose values all have one score shows nothing.
        return
    if rung.n_steps >= MOST_STEPS:
        rung.n_steps, rung.observed = rung.n_steps / 2, rung.observed / 2
        rung.expected, rung.fourths = rung.expected / 2, rung.fourths / 2
        for i in range(CAPPED + 1):
            rung.largest[i].square /= 2
            rung.largest[i].expected /= 2
    rung.n_steps += 1
    rung.observed += square
    rung.expected += expected
    rung.fourths += square**2
    for i in range(CAPPED + 1 if square > rung.largest[<int>CAPPED].square else 0):
        if step.square > rung.largest[i].square:
            step, rung.largest[i] = rung.largest[i], step


cdef void drop_steps_after(Rung* rung, double count) noexcept nogil:
    """Those among the largest. The others do little harm."""
    cdef LargeStep step
    cdef int i, n_kept = 0
    for i in range(CAPPED + 1):
        step, rung.largest[i] = rung.largest[i], LargeStep(0, 0, 0)
        if step.end <= count:
            rung.largest[n_kept] = step
            n_kept += 1
        else:
            rung.expected -= step.expected
            rung.n_steps -= 1
            rung.observed -= step.square
            rung.fourths -= step.square**2
    # The next largest are not known, so the mean stands in for them.
    cdef double mean = max(rung.observed, 0.0) / max(rung.n_steps, 1.0)
    for i in range(n_kept, CAPPED + 1):
        rung.largest[i].square = min(mean, rung.largest[i - 1].square) if i else mean


cdef Estimate estimate_from(const Rung* rung, bint counts_degrees) noexcept nogil:
    """With `counts_degrees`, a step's expected square is its degrees of freedom."""
    cdef double n = rung.n_steps, cap = OVER_NEXT * rung.largest[<int>CAPPED].square
    cdef double observed = rung.observed, expected = rung.expected, fourths = rung.fourths
    cdef int i
    for i in range(<int>CAPPED):
        if rung.largest[i].square > cap:
            observed -= rung.largest[i].square - cap
            fourths -= rung.largest[i].square ** 2 - cap**2
            # A storm's values also vary more among themselves, which would dilute the other steps.
            expected -= max(rung.largest[i].expected - rung.expected / n, 0.0)
    if n < CAPPED + 1 or not min(observed, expected) > SLACK:
        return Estimate(0, 0, 0, 0)
    cdef double degrees = max(rung.expected / n, 1.0) if counts_degrees else 1
    cdef double dispersion = observed / expected / (1 - LOST_TO_CAP / n**2 / degrees)
    cdef double kurtosis = n * fourths / observed**2  # 3, if the steps are normal.
    cdef double doubt = max(2 / (n - 1), (kurtosis - 1) / n)
    return Estimate(dispersion, doubt, max(kurtosis - 3, 0.0), n)
