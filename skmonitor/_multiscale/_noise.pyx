# cython: boundscheck=False, wraparound=False, cdivision=True, auto_pickle=False
"""Estimate how much more a window's mean varies than it would if the values were independent.

At each scale, the variance within two adjacent blocks is split in two: the part between the
blocks, which is the Allan variance, and the part within them. For independent values in blocks of
b, the share between is 1 / (2b - 1). A Kalman filter smooths the log of the measured share over
that one, from the fine scales to the coarse ones, which have few blocks or none.

Shares have no unit, so they outlast an alarm and a new choice of cells.
"""

cimport cython
from libc.math cimport INFINITY, M_LN2, exp, expm1, log, log1p, log2
from libc.stdint cimport int64_t
from libc.string cimport memset

from ._cells cimport FIRST_BUCKET, N_SCORES
from ._storage cimport Table, require
from ._sums cimport BLOCK, HISTORY, MAX_SCALES, Sums, block_size, sums_before

cdef enum:
    # The two finest scales take most of the time. Once they have so many pairs, they take only
    # every fourth, and they keep no record.
    N_FINE_SCALES = 2
    ENOUGH_PAIRS = 128
    MIN_RECORD_PAIRS = 16  # A record means little until so many pairs could have set it.

# The variance of the log inflation before any is measured. Values may well come in long runs, but
# runs themselves seldom cluster, and neither do all the groups at once.
cdef double PRIOR_OF_VALUES = 1.0
cdef double PRIOR_OF_RUNS = 0.022
cdef double PRIOR_OF_GROUPS = 0.05
# Each scale adds to that variance: always, for a short memory whose part halves with each scale,
# and for the error of foretelling the latest rise.
cdef double DRIFT = 0.0019
cdef double SHORT_MEMORY = 0.3
cdef double RISE_ERROR = 0.25
cdef double PERSISTENCE = 0.55  # The part of a rise that is expected again at the next scale.
cdef double SURPRISE = 1.6  # In standard errors. A measurement further off than this is believed.
cdef double FREEDOM_TO_FALL = 8.0  # A few pairs may be calm by chance, so a fall needs this much.
cdef double FREEDOM_A_PAIR = 0.55  # Under one, since pairs overlap and the largest are capped.
cdef double MAX_SHARE = 0.8  # Of the variance, between two blocks. A trend has three quarters.
# A window spans several scales, whose errors partly cancel: this much of their variance remains if
# the values are independent, and this much if they are strongly dependent.
cdef double LEAST_UNCERTAINTY = 0.75
cdef double MOST_UNCERTAINTY = 0.92


cdef struct Pairs:  # The pairs of adjacent blocks seen so far, for one sum at one scale.
    double count
    double within  # The sum of squares within their blocks,
    double between  # that between them,
    double between_squared  # and the sum of each pair's square of that.
    double largest[3]  # The largest terms of `between`, in descending order.
    double record  # For runs, the most in a pair that is older than the windows it is set against.


cdef struct Estimate:  # For one sum at one scale.
    double loss  # Minus the log of the share of a pair's variance that lies within its blocks.
    double uncertainty


cdef int PAIRS_SIZE = sizeof(Pairs) // sizeof(double)
cdef int ESTIMATE_SIZE = sizeof(Estimate) // sizeof(double)
cdef double INDEPENDENT_LOSS[MAX_SCALES]
INDEPENDENT_LOSS = [-log1p(-1 / (2.0 * block_size(scale) - 1)) for scale in range(MAX_SCALES)]


@cython.final
cdef class Noise:
    """The variance inflation of each sum of one series, at every scale."""

    def __init__(self):
        self.pairs, self.estimates = Table(), Table()

    cdef int make_room(self, int n_sums, int n_scales) except -1:
        """Make sure that there is room for this many sums and scales."""
        n_scales = max(n_scales, self.pairs.n_rows)
        if n_scales > self.pairs.n_rows or n_sums * PAIRS_SIZE > self.pairs.n_columns:
            self.pairs.resize(n_scales, n_sums * PAIRS_SIZE)
            self.estimates.resize(n_sums, 1 + n_scales * ESTIMATE_SIZE)
            self.expire()
        return 0

    cdef void forget(self, int index, int n_scales) noexcept:
        """Drop the noise that was measured of one sum, at this many of the finest scales.

        The record stays, or the first calm values to come would set one that is easily broken.
        """
        cdef Pairs* pairs
        cdef double record
        cdef int scale
        for scale in range(min(n_scales, self.pairs.n_rows)):
            pairs = _pairs_at(self, scale) + index
            record = pairs.record
            memset(pairs, 0, sizeof(Pairs))
            pairs.record = record
        self.expire()

    cdef void expire(self) noexcept:
        """Have each sum's noise estimated anew when it is next needed."""
        cdef int index
        for index in range(self.estimates.n_rows):
            self.estimates.data[index * self.estimates.n_columns] = 0

    cdef int measure(self, Sums sums, int scale) except -1:
        """Compare the two latest blocks of a scale, the second of which has just ended."""
        cdef int64_t n_blocks = sums.totals.count // BLOCK >> scale
        if scale + 2 > self.pairs.n_rows:
            self.make_room(sums.n_sums, scale + 2)
        cdef Pairs* pairs = _pairs_at(self, scale)
        cdef bint has_enough = pairs[0].count + pairs[<int>ALL_GROUPS].count > 2 * ENOUGH_PAIRS
        if n_blocks < 2 or (scale < N_FINE_SCALES and has_enough and n_blocks % 4):
            return 0
        cdef const double* end = sums_before(sums, scale, 0)
        cdef const double* middle = sums_before(sums, scale, 1)
        cdef const double* start = sums_before(sums, scale, 2)
        cdef double size = 2 * block_size(scale), inverse = 1 / size
        cdef double both, difference, squares, chi_square = 0
        cdef int i, n_groups = 0
        for i in range(0, 2 * N_SCORES, 2):
            both, difference = end[i] - start[i], end[i] - 2 * middle[i] + start[i]
            squares = end[i + 1] - start[i + 1]
            _add_pair(pairs + i, difference * difference * inverse, squares - both * both * inverse)
        for i in range(2 * N_SCORES, sums.n_sums):
            both, difference = end[i] - start[i], end[i] - 2 * middle[i] + start[i]
            _add_pair(pairs + i, difference * difference * inverse, both - both * both * inverse)
        for i in range(2 * FIRST_BUCKET, sums.n_sums, 2):
            both, difference = end[i] - start[i], end[i] - 2 * middle[i] + start[i]
            chi_square += difference * difference / (both + 1e-9)
            n_groups += both > 0
        if n_groups > 1:
            _add_pair(pairs + ALL_GROUPS, chi_square / (n_groups - 0.5), size)
        if scale >= N_FINE_SCALES and n_blocks >= HISTORY:
            end, start = sums_before(sums, scale, 4), sums_before(sums, scale, 6)
            for i in range(2 * FIRST_BUCKET + 1, sums.n_sums, 2):
                pairs[i].record = max(pairs[i].record, end[i] - start[i])
        return 0

    cdef Inflation inflation(
        self, int index, double window, double length, double memory, int64_t count, bint may_store
    ) noexcept:
        """Return the inflation of a window's contrast with the `length` values that end with it.

        The contrast has all the variance that lies at the scales between those two lengths.
        `memory`, from 0 to 1, scales the prior for dependence at the finest scales. An estimate
        serves until `count`, the live values so far, has grown by a sixteenth. A caller that only
        looks must not store one, or it would change the alarms.
        """
        cdef double* stored = self.estimates.data + index * self.estimates.n_columns
        cdef Estimate* estimates = <Estimate*>(stored + 1)
        cdef Estimate scratch[MAX_SCALES]
        cdef int scale, n_scales = self.pairs.n_rows
        if count >= stored[0]:
            if may_store:
                stored[0] = count + BLOCK + count // 16
            else:
                estimates = scratch
            _filter(self, index, memory, estimates)

        cdef double first = min(max(log2(window / BLOCK), 0), n_scales - 1)
        cdef double last = min(max(log2(length / BLOCK), first + 1e-3), n_scales)
        cdef double part, loss = 0, independent_loss = 0, uncertainty = 0
        for scale in range(<int>first, min(<int>last + 1, n_scales)):
            part = min(scale + 1.0, last) - max(<double>scale, first)
            loss += part * estimates[scale].loss
            independent_loss += part * INDEPENDENT_LOSS[scale]
            uncertainty += part * estimates[scale].loss * estimates[scale].uncertainty
        cdef double factor = max(expm1(-loss) / expm1(-independent_loss), 1)
        part = MOST_UNCERTAINTY - (MOST_UNCERTAINTY - LEAST_UNCERTAINTY) / factor
        return Inflation(factor, part * uncertainty / loss)

    cdef double stored(self, int index, int scale, int64_t count) noexcept:
        """Return a rough inflation at one scale, quickly, or 0 if the estimate has expired."""
        cdef const double* stored = self.estimates.data + index * self.estimates.n_columns
        if count >= stored[0] or scale >= self.pairs.n_rows:
            return 0
        cdef double loss = (<Estimate*>(stored + 1))[scale].loss
        return loss / ((1 + loss) * INDEPENDENT_LOSS[scale])

    cdef double record(self, int index, double window, double count) noexcept:
        """Return the most runs in a window of this size, or infinity if `count` values are few."""
        cdef int scale = <int>log2(window / BLOCK) - 1  # Its pairs are about as long as the window.
        if not N_FINE_SCALES <= scale < self.pairs.n_rows:
            return INFINITY
        if count < MIN_RECORD_PAIRS * block_size(scale):
            return INFINITY
        return _pairs_at(self, scale)[index].record * window / (2 * block_size(scale))

    cdef double measured(self, int index, int scale) noexcept:
        """Return the inflation that one scale's own pairs show, or 0 if they are too few."""
        if scale >= self.pairs.n_rows:
            return 0
        return _measured_share(_pairs_at(self, scale) + index)[0] * (2 * block_size(scale) - 1)

    cdef int assume(self, int index, int scale, double factor, double n_pairs) except -1:
        """Replace what was measured at one scale by so many pairs that show this inflation."""
        cdef Pairs finest = _pairs_at(self, 0)[index]
        cdef double size = 2 * block_size(scale) - 1, share = min(factor / size, MAX_SHARE)
        # Later pairs are added to these, so they need the same unit.
        cdef double total = (finest.within + finest.between) / max(finest.count, 1)
        total *= size / (2 * BLOCK - 1)
        self.make_room(self.estimates.n_rows, scale + 2)
        cdef Pairs* pairs = _pairs_at(self, scale) + index
        cdef double between = share * total * (n_pairs - 2.1) / (n_pairs + 1.4)  # As if capped.
        pairs.count, pairs.within = n_pairs, n_pairs * (1 - share) * total
        pairs.between, pairs.between_squared = n_pairs * between, 3 * n_pairs * between * between
        pairs.largest = [between, between, between]
        self.expire()
        return 0

    cdef dict get_state(self):
        """Return the state as named arrays."""
        return {"pairs": self.pairs.to_array(), "estimates": self.estimates.to_array()}

    cdef int set_state(self, state, int n_sums) except -1:
        """Take the arrays that `get_state` returned."""
        self.pairs.load(state["pairs"], n_sums * PAIRS_SIZE)
        self.estimates.load(state["estimates"], 1 + self.pairs.n_rows * ESTIMATE_SIZE)
        return require(self.estimates.n_rows == n_sums and 0 < self.pairs.n_rows <= MAX_SCALES)


cdef inline Pairs* _pairs_at(Noise noise, int scale) noexcept:
    return <Pairs*>(noise.pairs.data + scale * noise.pairs.n_columns)


cdef inline void _add_pair(Pairs* pairs, double between, double total) noexcept:
    cdef int i
    pairs.count += total > 1e-9  # A pair whose values are all alike shows nothing.
    pairs.within += total - between
    pairs.between += between
    pairs.between_squared += between * between
    if between > pairs.largest[2]:
        for i in range(3):
            if between > pairs.largest[i]:
                between, pairs.largest[i] = pairs.largest[i], between


cdef (double, double) _measured_share(const Pairs* pairs) noexcept:
    """Return the share of the variance that lies between blocks, and its degrees of freedom.

    A change or two are no noise, so the two largest differences count only as much as the third.
    """
    cdef const double* top = &pairs.largest[0]
    cdef double n = pairs.count, between = pairs.between - top[0] - top[1] + 2 * top[2]
    if n < 3 or between < 1e-9:
        return 0, 0
    cdef double squared = pairs.between_squared + 2 * top[2] * top[2]
    squared = max(squared - top[0] * top[0] - top[1] * top[1], 1e-18)
    # The second is Satterthwaite's formula, which gives a few bursts only the freedom of a few.
    cdef double freedom = min(FREEDOM_A_PAIR * (n - 2), 2.2 * between * between / squared)
    between *= (n + 1.4) / (n - 2.1)  # What the cap takes from n normal differences, on average.
    return between / (between + max(pairs.within, 0)), freedom


cdef void _filter(Noise noise, int index, double memory, Estimate* estimates) noexcept:
    """Run the Kalman filter for the log inflation of one sum, up the scales."""
    cdef bint is_of_values = index % 2 == 0
    cdef double variance = PRIOR_OF_GROUPS if index == ALL_GROUPS else PRIOR_OF_RUNS
    if is_of_values:
        variance = memory * PRIOR_OF_VALUES
    cdef double finer = 0, rise = 0, level, size, share, freedom, error, gain
    cdef int scale
    for scale in range(noise.pairs.n_rows):
        size = 2 * block_size(scale) - 1
        level = finer + PERSISTENCE * rise
        variance += DRIFT + is_of_values * memory * SHORT_MEMORY / (<int64_t>1 << scale)
        variance += (RISE_ERROR * rise) * (RISE_ERROR * rise)
        share, freedom = _measured_share(_pairs_at(noise, scale) + index)
        if freedom:
            error = log(share * size) - level
            if error * error > SURPRISE * SURPRISE * (variance + 2 / freedom):
                if error > 0 or freedom > FREEDOM_TO_FALL:
                    variance = max(variance, error * error)
            gain = variance / (variance + 2 / freedom)
            level, variance = level + gain * error, variance * (1 - gain)
        # A random walk rises fourfold a scale. The first scale is two doublings above one value.
        rise = min(max(level - finer, 0), 2 * M_LN2) / (1 if scale else 2)
        # A wave fades by half a scale, though one scale may match its period and show nothing.
        finer = min(max(level, finer - M_LN2), log(MAX_SHARE * size))
        estimates[scale] = Estimate(-log1p(-exp(finer) / size), variance)
