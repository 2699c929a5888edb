# cython: boundscheck=False, wraparound=False, cdivision=True, auto_pickle=False
"""Test whether the latest values differ from the rest of their regime, at every scale.

Whenever a block ends, the windows of the latest 4 to 7 blocks of its scale are tested. For a
statistic with mean p and variance v in a regime of n values, and a window of w, the test takes

    z² = D p (1 - p) / (v inflation),

where D is the binomial deviance between the window and the other n - w values. Unlike a squared
difference, the deviance keeps its tail in short windows and for rare classes. Each test gets its
own part of alpha, and the parts have a finite sum, so alpha holds however long the series is.
"""

cimport cython
from libc.math cimport INFINITY, asin, fabs, log, log1p, log2, pow, sqrt
from libc.stdint cimport int64_t
from libc.string cimport memcpy

from ._cells cimport CATEGORY, FIRST_BUCKET, LOCATION, N_SCORES, NOVEL, Cells
from ._evidence cimport USUAL_ALPHA, Evidence
from ._noise cimport ALL_GROUPS, Inflation, Noise
from ._order cimport Order
from ._sums cimport BLOCK, HISTORY, MAX_SUMS, Sums, block_size, sums_before

cdef enum:
    MIN_BLOCKS = HISTORY // 2  # A shorter window is one of the next finer scale.
    MIN_REST = 16  # The fewest values that a window is compared with.

cdef double MIN_REST_SHARE = 0.2  # The same as a part of the window, whose start was tested before.
# Alpha is spent fastest on regimes of about this length, and ever more slowly on either side.
cdef double TYPICAL_LENGTH = 1000.0
# By simulation, the overlapping windows are worth this many independent tests for each scale that
# the regime spans, and never fewer than the second figure in all.
cdef double TESTS_A_SCALE = 0.53
cdef double FEWEST_TESTS = 4.0
# A sum within three standard deviations of its mean, or a count within 3, has a p-value of 1 and is
# passed over at once. The sums of squared scores are never tested.
cdef double SCREEN = 9.0
cdef double SCREEN_OFFSETS[MAX_SUMS]
SCREEN_OFFSETS = [0, INFINITY] * N_SCORES + [SCREEN] * (MAX_SUMS - 2 * N_SCORES)
# A class is rare if it has under this share of the values, or all but that, and its runs begin at
# under this share of them. Its runs are then tested, so that a burst counts once.
cdef double RARE_VALUES = 0.2
cdef double RARE_RUNS = 0.075
# A flag that goes from 5% to 95% has as many runs as before. So the values of a class that is
# nearly everything are tested too, if it has had so many breaks, of at most this mean length. It is
# still allowed bursts of this inflation.
cdef double SCATTERED_RUNS = 3.0
cdef double SCATTERED_LENGTH = 1.4
cdef double BURST_INFLATION = 4.0
# No noise excuses a flag that is raised this many times as often as in any earlier window as long.
cdef double OVER_RECORD = 2.0
# A score's variance counts as at least this part of its variance in all regimes. Otherwise each
# move of a series that holds still between moves, such as a weekday, would look enormous.
cdef double VARIANCE_FLOOR = 0.5
# A tail is crossed again and again while a slow series is near it. So it borrows at least this
# power of the location's inflation.
cdef double TAIL_BORROWING = 0.3
# A group borrows all the inflation of the groups together from this share on, and below that by
# the fourth root of its share.
cdef double FULL_BORROWING = 0.1
# Dependent values linger in a class, and the deviance would take that for proof. So it gives way to
# the bounded Hellinger distance, by this power of the inflation.
cdef double HELLINGER_POWER = 2.3
# A window of few independent stretches has tails this much heavier. A normal series would need
# half as much, but a nonlinear one may linger at its extremes, as the paper's model M9 does.
cdef double SHORT_WINDOW = 5.0
# Real dependent series stray far more often than Student's law says, as with a storm. So evidence
# beyond what the usual alpha asks for is divided by up to 1 plus this. That matters in wide tables.
cdef double FAR_TAIL = 3.0


cdef double spent_by(double length) noexcept:
    """Return the part of alpha that a regime has spent when it reaches a length."""
    cdef double distance = log(length / TYPICAL_LENGTH)
    return 1 / (2 - distance) if distance < 0 else 1 - 1 / (2 + distance)


@cython.final
cdef class WindowTest:
    """The test of windows of every length. It keeps no state of its own."""

    def __init__(self, Cells cells, Sums sums, Noise noise, Order order, double alpha):
        self.cells, self.sums, self.noise, self.order = cells, sums, noise, order
        self.log_alpha = log(alpha)

    cdef Evidence test(self, int scale, double budget, bint only_looks) noexcept:
        """Return the strongest evidence in the windows that end with a scale's latest block.

        `budget` is the part of `spent_by` that the horizon covers, which gets all of alpha. If the
        caller `only_looks`, weak evidence is worked out too, and no state changes.
        """
        cdef Sums sums = self.sums
        cdef int64_t size = block_size(scale), signs
        cdef double length = (sums.totals.count & -size) - sums.totals.start
        cdef Evidence best = Evidence(0, 0, 0, 0, 0)
        if length < MIN_BLOCKS * size + MIN_REST:
            return best

        cdef Window window = Window(0, length, NULL, sums_before(sums, scale, 0), 0, only_looks)
        cdef double means[MAX_SUMS]
        cdef double variances[MAX_SUMS]
        cdef double margins[MAX_SUMS]
        cdef double excess, screen, inverse = 1 / length
        cdef int i, n_blocks
        for i in range(sums.n_sums):
            means[i] = (window.after[i] - sums.totals.at_start[i]) * inverse
            variances[i] = means[i] - means[i] * means[i]
        for i in range(0, min(2 * N_SCORES, sums.n_sums), 2):
            variances[i] = means[i + 1] - means[i] * means[i]

        for n_blocks in range(MIN_BLOCKS, HISTORY):
            if scale < 2 and n_blocks % 2:
                continue  # The finest scales take most of the time, and lose little by this.
            window.size, window.before = n_blocks * size, sums_before(sums, scale, n_blocks)
            if length - window.size < max(<double>MIN_REST, MIN_REST_SHARE * window.size):
                break
            screen = 0 if only_looks else SCREEN * window.size * (1 - window.size * inverse)
            signs = 0
            for i in range(sums.n_sums):  # It has no branch, so that the compiler vectorises it.
                excess = window.after[i] - window.before[i] - window.size * means[i]
                margins[i] = screen * variances[i] + SCREEN_OFFSETS[i] - excess * excess
                signs |= _bits(margins[i])
            if signs >= 0:
                continue
            for i in range(sums.n_sums):
                if margins[i] >= 0 or variances[i] <= 1e-12:
                    continue
                if margins[i] + screen * variances[i] * (self._known_inflation(i, scale) - 1) < 0:
                    window.price = window.price or _price(size, length, budget)
                    self._test_sum(i, &window, &best)
        return best

    cdef double _known_inflation(self, int index, int scale) noexcept:
        """Return what widens the screen, so that few windows of a restless series are tested.

        It is 1 if an estimate has expired, since a test is what renews it.
        """
        cdef int64_t count = self.order.n_live()
        if self.noise is None or index % 2 or not self.noise.stored(self._lender(index), 0, count):
            return 1
        return max(self.noise.stored(index, scale + 2, count), 1)  # That of 4 blocks.

    cdef int _lender(self, int index) noexcept:
        """Return the sum from which another borrows inflation."""
        cdef bint follows_location = index < 2 * FIRST_BUCKET and self.cells.has_location()
        return 2 * LOCATION if follows_location else ALL_GROUPS

    cdef void _test_sum(self, int index, const Window* window, Evidence* best) noexcept:
        """Test one sum in one window, if it is the one that stands for its statistic."""
        cdef const double* at_start = self.sums.totals.at_start
        cdef int statistic = index // 2
        cdef double weight = self.cells.partition.weights[statistic]
        cdef bint of_runs = index % 2
        cdef bint is_rare = statistic >= N_SCORES and _is_rare(statistic, window, at_start)
        cdef bint may_burst = is_rare and not of_runs and _is_scattered(statistic, window, at_start)
        if not weight or (of_runs != is_rare and not may_burst):
            return
        if statistic == NOVEL and self.cells.kind == CATEGORY:
            if not _has_risen(index, window, at_start):
                return  # A known category that came in one long run was novel in the sample alone.
        cdef double price = max(window.price - log(weight), 0)
        cdef double least = BURST_INFLATION if may_burst else 1
        cdef double surprise = self._surprise(index, window, price, least)
        if of_runs and not _has_risen(index, window, at_start):
            # Fewer runs may only be longer ones, so the count of values must show the change too.
            surprise = min(surprise, self._surprise(index - 1, window, price, 1))
        best.log_p = min(best.log_p, price - surprise)
        cdef double ratio = surprise / max(price - self.log_alpha, 1)
        if ratio > best.ratio:
            best.ratio, best.statistic = ratio, statistic
            best.window = <int64_t>window.size
            best.rose = _has_risen(2 * statistic, window, at_start)

    cdef double _surprise(
        self, int index, const Window* window, double price, double least
    ) noexcept:
        """Return minus the log of the chance that a sum strays this far in a window.

        If even independent values would give less than the test's `price`, its p-value is 1, and
        the noise is not consulted. Otherwise the inflation is taken to be at least `least`.
        """
        cdef const double* at_start = self.sums.totals.at_start
        cdef const double* ever = self.sums.totals.sums
        cdef double w = window.size, n = window.length, count = self.sums.totals.count
        cdef double total = window.after[index] - at_start[index], mean = total / n
        cdef double inside = min(max(window.after[index] - window.before[index], 0), w)
        cdef double rest = min(max((total - inside) / (n - w), 0), 1), stretch = 1, variance, floor
        if index < 2 * N_SCORES:
            # The last term is what one more value could add, so that a still regime proves nothing.
            variance = (window.after[index + 1] - at_start[index + 1]) / n - mean * mean + 0.25 / n
            floor = VARIANCE_FLOOR * (ever[index + 1] - ever[index] * ever[index] / count) / count
            stretch = mean * (1 - mean) / max(variance, min(floor, mean * (1 - mean)))
        cdef double deviance = 2 * w * _divergence(inside / w, mean)
        deviance += 2 * (n - w) * _divergence(rest, mean)
        cdef double independent = _normal_surprise(deviance * stretch)
        if self.noise is None or (independent < price and not window.only_looks):
            return independent
        if index % 2 and self.cells.is_flag():
            if inside > OVER_RECORD * self.noise.record(index, w, count):
                return independent

        cdef Inflation inflation = self._inflation(index, window, rest)
        inflation.factor = max(inflation.factor, least)
        cdef double angle = 2 * (asin(sqrt(inside / w)) - asin(sqrt(rest)))
        cdef double hellinger = min(angle * angle * w * (n - w) / n, deviance)
        cdef double trust = pow(inflation.factor, -HELLINGER_POWER)
        cdef double z2 = hellinger + trust * (deviance - hellinger)
        z2 *= stretch / (inflation.factor * (1 + SHORT_WINDOW * (inflation.factor - 1) / w))
        # An estimated variance gives Student's law, here in Wallace's normal approximation.
        cdef double freedom = 2 / inflation.uncertainty
        if freedom <= 1:
            return 0
        cdef double surprise = _normal_surprise((freedom - 0.5) * log1p(z2 / freedom))
        cdef double usual = price - log(USUAL_ALPHA)
        cdef double heaviness = FAR_TAIL * (1 - 1 / inflation.factor)
        return min(surprise, usual + (surprise - usual) / (1 + heaviness))

    cdef Inflation _inflation(self, int index, const Window* window, double rest) noexcept:
        """Return the inflation to assume for a sum whose mean before the window is `rest`.

        A statistic that has been calm so far will stray when the series as a whole does. So it
        borrows from the location, or from all the groups together.
        """
        cdef int statistic = index // 2
        cdef int64_t count = self.order.n_live()
        cdef int lender = self._lender(index)
        cdef double w = window.size, n = window.length, memory = self.order.memory(), borrowed
        cdef bint may_store = not window.only_looks
        cdef Inflation own = self.noise.inflation(index, w, n, memory, count, may_store)
        cdef Inflation lent = self.noise.inflation(lender, w, n, memory, count, may_store)
        if statistic < N_SCORES:
            borrowed, lent.uncertainty = lent.factor, max(lent.uncertainty, own.uncertainty)
        elif index % 2 and self.cells.is_special(statistic):
            borrowed = 1
        elif lender != ALL_GROUPS:
            # A class with share q has about 2.5 q of the information on a move of the location.
            borrowed = 1 + min(2.5 * min(rest, 1 - rest), 1) * (lent.factor - 1)
            borrowed = max(borrowed, pow(lent.factor, TAIL_BORROWING))
        else:
            borrowed = 1 + sqrt(sqrt(min(rest / FULL_BORROWING + 0.003, 1))) * (lent.factor - 1)
        if borrowed > own.factor:
            own = Inflation(borrowed, lent.uncertainty)
        own.factor = max(own.factor, self.order.least_inflation(index, w, rest))
        return own


cdef inline double _price(double block, double length, double budget) noexcept:
    """Return minus the log of the part of alpha that a window of such blocks gets in a regime."""
    cdef double slowness = 2 + fabs(log(length / TYPICAL_LENGTH))  # From the slope of `spent_by`.
    cdef double n_tests = max(TESTS_A_SCALE * log2(length / (2 * BLOCK)), FEWEST_TESTS)
    return log(n_tests * budget * slowness * slowness * length / block)


cdef inline bint _is_rare(int statistic, const Window* window, const double* at_start) noexcept:
    """Tell whether a class was rare, or nearly everything, in the regime before a window."""
    cdef double n = window.length - window.size
    cdef double share = (window.before[2 * statistic] - at_start[2 * statistic]) / n
    cdef double runs = (window.before[2 * statistic + 1] - at_start[2 * statistic + 1]) / n
    return min(share, 1 - share) < RARE_VALUES and runs < RARE_RUNS


cdef inline bint _is_scattered(
    int statistic, const Window* window, const double* at_start
) noexcept:
    """Tell whether the values outside a class came one by one, in the regime before a window."""
    cdef double count = window.before[2 * statistic] - at_start[2 * statistic]
    cdef double runs = window.before[2 * statistic + 1] - at_start[2 * statistic + 1]
    return runs >= max(SCATTERED_RUNS, (window.length - window.size - count) / SCATTERED_LENGTH)


cdef inline bint _has_risen(int index, const Window* window, const double* at_start) noexcept:
    """Tell whether a sum's mean is higher in a window than in its regime."""
    cdef double inside = window.after[index] - window.before[index]
    return inside * window.length > (window.after[index] - at_start[index]) * window.size


cdef inline double _divergence(double p, double q) noexcept:
    """Return the Kullback-Leibler divergence between two Bernoulli laws."""
    cdef double of_ones = p * log(p / q) if p > 1e-12 else 0
    return of_ones + ((1 - p) * log((1 - p) / (1 - q)) if p < 1 - 1e-12 else 0)


cdef inline double _normal_surprise(double z2) noexcept:
    """Return minus the log of the chance that a squared normal exceeds z2, by Mills' ratio."""
    return (z2 + log1p(1.57 * max(z2, 0))) / 2


cdef inline int64_t _bits(double value) noexcept:
    """Return a float's bits as an integer, which has its sign."""
    cdef int64_t bits
    memcpy(&bits, &value, 8)
    return bits
