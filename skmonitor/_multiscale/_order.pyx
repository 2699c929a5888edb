# cython: boundscheck=False, wraparound=False, cdivision=True, auto_pickle=False
"""Tell what the order of the values implies for the noise, before the noise can be measured.

Two things show early. One is the correlation of neighbours, which takes only a few dozen values.
The other follows a shuffled learning sample, which has the series' whole distribution and none of
its order. The first live values of an hour of the day are then all alike, and look like a change.
So any variance of the sample that they have not shown yet is assumed to lie at slower scales.

A real change among a few live values would make their neighbours look alike, and so excuse itself.
Until they outnumber the sample, their correlation leaves out what one change would explain.
"""

cimport cython
from libc.math cimport NAN, fabs, sqrt
from libc.stdint cimport int64_t

from ._cells cimport EXTREME, FIRST_BUCKET, FIRST_COMMON, LOCATION, N_SCORES, Cells
from ._sums cimport HISTORY, Sums, Totals, block_size, sums_before

cdef enum:
    MIN_LIVE = 24  # The neighbours of fewer values are assumed to be alike.
    MAX_STILL = 128  # Live values that have all been the same for longer are stuck, and not slow.
    SHORT_RUN = 4  # Independent values seldom come in runs of this mean length.

# A correlation or a variance of n values is taken to be within this, over sqrt(n), of the truth.
cdef double CORRELATION_MARGIN = 2.0
cdef double VARIANCE_MARGIN = 4.0
cdef double SLOW_SHARE = 0.2  # With so much of the variance at slower scales, long runs are usual.


@cython.final
cdef class Order:
    """The dependence of the live values: all that are summed, but for a shuffled sample."""

    def __init__(self, Cells cells, Sums sums):
        self.cells, self.sums = cells, sums

    cdef void end_sample(self) noexcept:
        """Take all the values so far as a sample that may have been shuffled."""
        self.shuffled = self.sums.totals
        self.sums.totals.last_location = NAN  # Its last value is no neighbour of the next.

    cdef int64_t n_live(self) noexcept:
        """Return the number of live values."""
        return self.sums.totals.count - self.shuffled.count

    cdef double memory(self) noexcept:
        """Return how plausible a short memory is, from 0 if neighbours are unrelated, up to 1."""
        cdef double correlation = fabs(self._correlation(True)) + 1 / sqrt(self.n_live() + 1)
        return min(3 * correlation * correlation, 1)

    cdef double least_inflation(self, int index, double window, double share) noexcept:
        """Return the least inflation to assume in a window, for a sum whose mean is `share`."""
        cdef int statistic = index // 2
        cdef double n_live = self.n_live(), least = 1, correlation
        # That of a Markov chain. A change in location would raise it too, so for the scores it is
        # used only where their own noise has just been forgotten.
        if index % 2 == 0 and (statistic >= FIRST_BUCKET or self.shuffled.count):
            correlation = self._correlation(statistic < FIRST_BUCKET)
            correlation -= CORRELATION_MARGIN / sqrt(n_live + 1)
            least = min((1 + correlation) / (1 - correlation), window)
        if statistic < N_SCORES:
            return max(least, window * self._slow_share(True))
        if self.shuffled.sums[2 * statistic]:  # A rare class has little of the slow variance.
            share = min(10 * share, 1)
            return max(least, window * self._slow_share(statistic < FIRST_BUCKET) * share)
        return least

    cdef bint expects_run(self, int64_t length) noexcept:
        """Tell whether the latest run is of a common value whose runs a shuffle may have broken up.

        It is not if the earlier live values came in short runs.
        """
        cdef int i, group = self.sums.totals.last_group
        cdef double n_earlier = -1
        if group < FIRST_COMMON or not self.shuffled.sums[2 * group]:
            return False
        for i in range(2 * FIRST_BUCKET + 1, self.sums.n_sums, 2):
            n_earlier += self.sums.totals.sums[i] - self.shuffled.sums[i]
        if self.n_live() - length < SHORT_RUN * n_earlier:
            return False
        return self._slow_share(True) > SLOW_SHARE

    cdef double _correlation(self, bint of_location) noexcept:
        """Return the correlation of live neighbours, by von Neumann's ratio.

        It is that of their groups, unless `of_location` and the series has one.
        """
        cdef double n_live = self.n_live(), variance, squared_steps
        if n_live < MIN_LIVE:
            return 1
        if self.shuffled.count and self._is_stuck():
            return 0
        if not (of_location and self.cells.has_location()):
            return self._correlation_of_groups()
        variance = self._variances(LOCATION)[1]
        if n_live < self.shuffled.count:
            variance -= self._variance_of_change()
        squared_steps = self.sums.totals.squared_steps - self.shuffled.squared_steps
        return 1 - squared_steps / (2 * n_live * variance) if variance > 1e-9 else 1

    cdef double _correlation_of_groups(self) noexcept:
        """Return the groups' correlation, within the regime if it can: a change would raise it."""
        cdef Totals* totals = &self.sums.totals
        cdef const double* first = self.shuffled.sums
        cdef double n = self.n_live(), variance = 0, n_runs = 0, share
        cdef double length = totals.count - totals.start
        cdef int i, last = 2 * totals.last_group
        # A regime of one value, as after an outage, shows no correlation of its own.
        if MIN_LIVE <= length < n and totals.sums[last] - totals.at_start[last] < length:
            first, n = totals.at_start, length
        for i in range(2 * FIRST_BUCKET, self.sums.n_sums, 2):
            share = (totals.sums[i] - first[i]) / n
            variance += share * (1 - share)
            n_runs += totals.sums[i + 1] - first[i + 1]
        return 1 - n_runs / (n * variance) if variance > 1e-9 else 1

    cdef bint _is_stuck(self) noexcept:
        """Tell whether most live values lie beyond the sample, or all have long been in one cell.

        Their scores are then alike whatever their order, and no slow variation explains them.
        """
        cdef int group = self.sums.totals.last_group
        if self._live_share(EXTREME) > 0.5:
            return True
        if self.n_live() <= MAX_STILL:
            return False
        if self.cells.has_location():
            return self._variances(LOCATION)[1] <= 1e-9
        return group >= FIRST_COMMON and self._live_share(group) == 1

    cdef double _live_share(self, int statistic) noexcept:
        """Return the share of the live values that are in a class."""
        cdef int index = 2 * statistic
        return (self.sums.totals.sums[index] - self.shuffled.sums[index]) / self.n_live()

    cdef double _variance_of_change(self) noexcept:
        """Return the most variance of the live locations that a change at a block end explains."""
        cdef const Totals* totals = &self.sums.totals
        cdef double n = self.n_live(), first = self.shuffled.sums[2 * LOCATION]
        cdef double mean = (totals.sums[2 * LOCATION] - first) / n, largest = 0, before, excess
        cdef int64_t size
        cdef int scale, age
        for scale in range(self.sums.history.n_rows // HISTORY):
            size = block_size(scale)
            for age in range(HISTORY // 2 if scale else 1, HISTORY):  # From the latest backwards.
                before = (totals.count & -size) - age * size - self.shuffled.count
                if before <= 0:
                    return largest
                excess = sums_before(self.sums, scale, age)[2 * LOCATION] - first - before * mean
                largest = max(largest, excess * excess / (before * (n - before)))
        return largest

    cdef double _slow_share(self, bint of_location) noexcept:
        """Return the share of a shuffled sample's variance that is assumed to lie at slower scales.

        It is that of the common values' classes, unless `of_location` and the series has one.
        """
        cdef double n_live = self.n_live()
        cdef double expected, shown, unseen = 0, total = 0
        cdef int k, first = FIRST_COMMON, end = self.cells.n_statistics()
        if not 0 < n_live < self.shuffled.count:
            return 0  # The sample spans no slower scale than the live values do.
        if self._correlation(of_location) < CORRELATION_MARGIN / sqrt(n_live):
            return 0  # Unrelated neighbours have no slow part.
        if of_location and self.cells.has_location():
            first, end = LOCATION, LOCATION + 1
        for k in range(first, end):
            expected, shown = self._variances(k)
            total += expected
            unseen += max(expected * (1 - VARIANCE_MARGIN / sqrt(n_live)) - shown, 0)
        return unseen / max(total, 1e-12)

    cdef (double, double) _variances(self, int statistic) noexcept:
        """Return a statistic's variance in the shuffled sample, and in the live values."""
        cdef const double* before = self.shuffled.sums
        cdef const double* after = self.sums.totals.sums
        cdef int i = 2 * statistic, squares = i + (statistic < N_SCORES)
        cdef double m = max(self.shuffled.count, 1)
        cdef double n = self.n_live()
        cdef double mean = before[i] / m, live_mean = (after[i] - before[i]) / n
        return (
            before[squares] / m - mean * mean,
            (after[squares] - before[squares]) / n - live_mean * live_mean,
        )
