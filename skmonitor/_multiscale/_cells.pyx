# cython: boundscheck=False, wraparound=False, cdivision=True, auto_pickle=False
"""Turn each value into rank scores and classes, by cells that are learned from a sample.

The cells lie between the sample's quantiles, and each common value is a cell by itself. A cell's
score is the mean of a score function over the ranks that it covers, so ties need no other rule.
"""

cimport cython
from libc.math cimport INFINITY, fabs, sqrt
from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memcpy, memset

from ._storage cimport Table, load_struct, require, struct_to_array, table_of

import numpy as np
from scipy.special import ndtri

cdef enum:
    N_QUANTILES = 32  # Finer cells would add under 1% to the information in the ranks.
    MAX_COMMON_NUMBERS = 24  # What MAX_EDGES leaves beside the quantiles and the fences.
    MIN_COMMON_COUNT = 4  # Fewer ties may be an accident of rounding.
    SEEN_BITS = 13  # Of a category's hash. Among 100 categories, 1% of new ones pass for seen.
    GRID = 1024  # The steps in which the score functions are integrated.

# A value with this share gets its own class. A rarer number is left to the ranks.
cdef double COMMON_NUMBER = 0.01
cdef double COMMON_CATEGORY = 0.003
cdef double TAIL_SHARE = 0.04  # Each tail is the outermost quantile cell, unless ties widen it.
cdef double OUTLIER_RANGES = 2.0  # An outlier is so many ranges beyond the 0.1% or 99.9% point.
# Where one value has this share, location says no more than that value's own class does.
cdef double DOMINANT_SHARE = 0.92
# The parts of alpha, before they are scaled to sum to 1. Most real changes move the location.
cdef double LOCATION_WEIGHT = 0.5
cdef double SHAPE_WEIGHT = 0.1
cdef double CLASS_WEIGHT = 0.03
# Values have left their cells if their mean rank score is this far from the middle, where there
# are few cells to see the next change by.
cdef double LEFT_CELLS = 0.32
# Rounding to single precision, or to zero, is harmless if it changes so little of the spread.
cdef double SINGLE_TOLERANCE = 1e-3
cdef double ZERO_TOLERANCE = 1e-12
cdef double SEVEN_DIGITS = 1e-6  # Saving a number as text may move it by this part of itself.


def _integrate_scores():
    """Return the running integral of each score function over the ranks from 0 to 1."""
    ranks = (np.arange(GRID) + 0.5) / GRID
    normal = ndtri(ranks).clip(-2, 2)  # Bounded, so that a few wild values cannot raise an alarm.
    centred = 2 * ranks - 1
    scores = [(normal + 2) / 4, normal**2 / 4, (5 * centred**3 - 3 * centred + 2) / 4]
    return np.pad(np.cumsum(scores, axis=1), [(0, 0), (1, 0)]).tolist()


cdef double SCORE_INTEGRALS[N_SCORES][GRID + 1]
SCORE_INTEGRALS = _integrate_scores()


@cython.final
cdef class Cells:
    """A partition of one series' values, with the scores and classes of each cell."""

    def __init__(self, Kind kind):
        self.kind, self.partition.resolution = kind, INFINITY
        self.seen = bytearray((kind == CATEGORY) << SEEN_BITS)

    cdef int n_statistics(self) noexcept:
        """Return the number of statistics that are summed."""
        return 1 if self.kind == ERROR else FIRST_COMMON + self.partition.n_common

    cdef double denoise(self, double value) noexcept:
        """Drop a number's last bits, so that ties survive arithmetic and a cast to float32."""
        cdef double single = <float>value
        cdef uint64_t bits
        if self.kind == CATEGORY:
            return value + 0.0  # Zero has two signs.
        if fabs(value) <= ZERO_TOLERANCE * self.partition.spread:
            return 0
        if fabs(single - value) <= SINGLE_TOLERANCE * self.partition.spread:
            return single
        memcpy(&bits, &value, 8)
        bits = (bits + (1 << 11)) >> 12 << 12  # That leaves twelve decimal digits.
        memcpy(&value, &bits, 8)
        return value

    cdef Cell classify(self, double value, bint is_in_sample) noexcept:
        """Return a denoised value's cell, with its bucket as the group if it is not common."""
        cdef double slack = _slack(self, value)
        cdef Cell cell = self.partition.cells[_find_cell(self.partition.edges, value, slack)]
        cdef uint64_t hashed = _hash(value)
        if not cell.group:
            cell.group = FIRST_BUCKET + hashed % N_BUCKETS
        # A run in the sample does not count as having seen itself. As in Good and Turing's
        # estimate, the sample then holds novel values as often as later rows will.
        if self.kind == CATEGORY and self.seen[hashed >> 64 - SEEN_BITS] <= is_in_sample:
            cell.tails = 1 << NOVEL
        return cell

    cdef int64_t learn(self, Table sample) except -1:
        """Choose the cells anew. Return a bit for each class that now has another value."""
        cdef Table ascending = table_of(np.sort(sample.to_array(), axis=None))
        cdef Py_ssize_t i, n = sample.n_rows
        self.partition.spread = _distinct_spread(ascending.data, n)
        self.partition.resolution = INFINITY
        for i in range(n):
            ascending.data[i] = self.denoise(ascending.data[i])
            if i and ascending.data[i] - ascending.data[i - 1] <= _slack(self, ascending.data[i]):
                ascending.data[i] = ascending.data[i - 1]
            elif i:
                self.partition.resolution = min(
                    self.partition.resolution, ascending.data[i] - ascending.data[i - 1]
                )
        if self.partition.resolution == ascending.data[n - 1] - ascending.data[0]:
            self.partition.resolution = min(self.partition.resolution, 1)  # Two values show none.
        cdef int64_t replaced = self._choose_common(ascending.data, n)
        self._choose_edges(ascending.data, n)
        self._describe_cells(ascending.data, n)
        if self.kind == CATEGORY:
            self._note_categories(sample.data, n)
        return replaced

    cdef int64_t _choose_common(self, const double* ascending, Py_ssize_t n) noexcept:
        """Give the commonest values a class each. One that had a class keeps it if it can."""
        cdef Partition* own = &self.partition
        cdef bint is_category = self.kind == CATEGORY
        cdef int room = MAX_COMMON if is_category else MAX_COMMON_NUMBERS, k, rarest
        cdef double least = n * (COMMON_CATEGORY if is_category else COMMON_NUMBER)
        cdef double counts[MAX_COMMON]
        cdef Py_ssize_t first = 0, end
        cdef int64_t replaced = 0
        if not own.n_common and not is_category:
            own.n_common = 1  # Zero, the usual default of a broken feed, always has the first.
        for k in range(own.n_common):
            counts[k] = _rank(ascending, n, own.common[k], True)
            counts[k] -= _rank(ascending, n, own.common[k], False)
        if not is_category:
            counts[0] = INFINITY
        while first < n:
            end = first + 1
            while end < n and ascending[end] == ascending[first]:
                end += 1
            if end - first >= max(least, <double>MIN_COMMON_COUNT):
                if not _group_of(own, ascending[first]):
                    if own.n_common < room:
                        counts[own.n_common] = -1
                        own.n_common += 1
                    rarest = 0
                    for k in range(own.n_common):
                        rarest = k if counts[k] < counts[rarest] else rarest
                    if end - first > counts[rarest]:
                        own.common[rarest], counts[rarest] = ascending[first], end - first
                        replaced |= <int64_t>1 << FIRST_COMMON + rarest
            first = end
        return replaced

    cdef void _choose_edges(self, const double* ascending, Py_ssize_t n) noexcept:
        """Put an edge at each common value and, for numbers, at the quantiles and the fences."""
        cdef double* edges = self.partition.edges
        cdef double fences[4]
        cdef Py_ssize_t i
        for i in range(MAX_EDGES):
            edges[i] = INFINITY
        if self.kind != CATEGORY:
            for i in range(1, N_QUANTILES):
                _insert_edge(edges, ascending[i * n // N_QUANTILES])
            _find_fences(ascending, n, fences)
            for i in range(4):
                _insert_edge(edges, fences[i])
        for i in range(self.partition.n_common):
            _insert_edge(edges, self.partition.common[i])

    cdef void _describe_cells(self, const double* ascending, Py_ssize_t n) noexcept:
        """Give each cell its scores and its classes."""
        cdef Partition* own = &self.partition
        cdef Cell* cell
        cdef double fences[4]
        cdef double shares[MAX_STATISTICS]  # By group. Entry 0 is that of all the buckets.
        cdef double lowest[N_SCORES]
        cdef double highest[N_SCORES]
        cdef double spans[N_SCORES]
        cdef double edge, score, low, high = 0
        cdef Py_ssize_t rank = 0
        cdef int i, k, first, last
        cdef bint is_edge
        _find_fences(ascending, n, fences)
        memset(shares, 0, sizeof(shares))
        for k in range(N_SCORES):
            lowest[k], highest[k] = 1, 0
        for i in range(2 * MAX_EDGES):
            cell, edge, is_edge = own.cells + i, own.edges[i // 2], i % 2
            while rank < n and (ascending[rank] <= edge if is_edge else ascending[rank] < edge):
                rank += 1
            low, high = high, rank / <double>n
            cell.group, cell.tails = _group_of(own, edge) if is_edge else 0, 0
            shares[cell.group] += high - low
            if self.kind == NUMBER:
                cell.tails |= (high <= TAIL_SHARE) << LOW_TAIL
                cell.tails |= (low >= 1 - TAIL_SHARE) << HIGH_TAIL
                cell.tails |= _is_outside(edge, is_edge, fences[1], fences[2]) << EXTREME
                cell.tails |= _is_outside(edge, is_edge, fences[0], fences[3]) << NOVEL
            first = min(<int>(low * GRID), GRID - 1)
            last = max(<int>(high * GRID), first + 1)
            for k in range(N_SCORES):
                score = (SCORE_INTEGRALS[k][last] - SCORE_INTEGRALS[k][first]) / (last - first)
                cell.scores[k] = score
                if high > low:
                    lowest[k], highest[k] = min(lowest[k], score), max(highest[k], score)

        # The sample's scores are stretched to span 0 to 1, so that two values give a binomial.
        for k in range(N_SCORES):
            spans[k] = max(highest[k] - lowest[k], 1e-6)
            for i in range(2 * MAX_EDGES):
                score = (own.cells[i].scores[k] - lowest[k]) / spans[k]
                own.cells[i].scores[k] = min(max(score, 0), 1)
        self._share_alpha(shares, spans)

    cdef void _share_alpha(self, const double* shares, const double* spans) noexcept:
        """Give each statistic its part of alpha, from the groups' shares and the scores' spans."""
        cdef double* weights = self.partition.weights
        cdef double commonest = 0, total = 0, share
        cdef int k
        memset(weights, 0, sizeof(self.partition.weights))
        for k in range(FIRST_COMMON, self.n_statistics()):
            commonest = max(commonest, shares[k])
        for k in range(self.n_statistics()):
            if k >= FIRST_BUCKET:
                share = shares[k] if k >= FIRST_COMMON else shares[0] / N_BUCKETS
                weights[k] = CLASS_WEIGHT * (sqrt(share) + 1 / 6.0)
            elif self.kind == CATEGORY:
                weights[k] = CLASS_WEIGHT * (k == NOVEL)
            elif k >= N_SCORES:
                weights[k] = CLASS_WEIGHT
            elif k == LOCATION:
                weights[k] = LOCATION_WEIGHT * (commonest < DOMINANT_SHARE)
            else:  # With half the values tied, the other scores only repeat the location.
                weights[k] = SHAPE_WEIGHT * (commonest < 0.5 and spans[k] > 1e-3)
            total += weights[k]
        for k in range(self.n_statistics()):
            weights[k] /= total

    cdef void _note_categories(self, const double* sample, Py_ssize_t n) noexcept:
        """Record which categories the sample has in one run, and which in several."""
        cdef unsigned char* seen = self.seen
        cdef Py_ssize_t i, slot
        memset(seen, 0, 1 << SEEN_BITS)
        for i in range(n):
            if i == 0 or sample[i] != sample[i - 1]:
                slot = _hash(self.denoise(sample[i])) >> 64 - SEEN_BITS
                seen[slot] = min(seen[slot] + 1, 2)

    cdef bint has_left(self, const double* values, Py_ssize_t n) noexcept:
        """Tell whether these values lie where the cells cannot tell them apart."""
        cdef double total = 0
        cdef Cell cell
        cdef Py_ssize_t i
        for i in range(n):
            cell = self.classify(self.denoise(values[i]), False)
            if self.kind == CATEGORY:
                total += 0.5 * (cell.tails != 0)
            elif cell.group < FIRST_COMMON:
                total += cell.scores[<int>LOCATION] - 0.5
        return fabs(total) > LEFT_CELLS * n

    cdef bint has_location(self) noexcept:
        """Tell whether the location score is tested."""
        return self.partition.weights[<int>LOCATION] > 0

    cdef bint is_flag(self) noexcept:
        """Tell whether the series is a category with two values, as a flag of missing values is."""
        return self.kind == CATEGORY and self.partition.n_common <= 2

    cdef bint is_special(self, int statistic) noexcept:
        """Tell whether a class holds what a broken feed sends: novel values, or zeros."""
        return statistic == NOVEL or (statistic == FIRST_COMMON and self.kind == NUMBER)

    cdef dict get_state(self):
        """Return the state as named arrays."""
        return {
            "cells": struct_to_array(&self.partition, sizeof(Partition)),
            "seen": np.array(self.seen, np.uint8),
        }

    cdef int set_state(self, state) except -1:
        """Take the arrays that `get_state` returned."""
        cdef int i
        load_struct(&self.partition, sizeof(Partition), state["cells"])
        require(0 <= self.partition.n_common <= MAX_COMMON and len(state["seen"]) == len(self.seen))
        for i in range(2 * MAX_EDGES):
            require(0 <= self.partition.cells[i].group < FIRST_COMMON + self.partition.n_common)
        self.seen = bytearray(np.asarray(state["seen"], np.uint8).tobytes())
        return 0


cdef inline double _slack(Cells cells, double value) noexcept:
    """Return the distance within which another number is this one, but for rounding."""
    if cells.kind == CATEGORY:
        return 0
    return min(SEVEN_DIGITS * fabs(value), SINGLE_TOLERANCE * cells.partition.spread)


cdef inline int _find_cell(const double* edges, double value, double slack) noexcept:
    """Return the number of a finite value's cell, by a search in two rounds of eight."""
    cdef int first = 0, below, i  # The comparisons of a round do not wait for each other.
    for i in range(1, 8):
        first += 8 * (edges[8 * i - 1] < value - slack)
    below = first
    for i in range(7):
        below += edges[first + i] < value - slack
    return 2 * below + (edges[below] <= value + slack)


cdef inline uint64_t _hash(double value) noexcept:
    """Mix a value's bits, with the multipliers of SplitMix64."""
    cdef uint64_t bits
    memcpy(&bits, &value, 8)
    bits = (bits ^ bits >> 32) * 0x9E3779B97F4A7C15ULL
    bits = (bits ^ bits >> 29) * 0xBF58476D1CE4E5B9ULL
    return bits ^ bits >> 32


cdef Py_ssize_t _rank(const double* ascending, Py_ssize_t n, double value, bint or_at) noexcept:
    """Count the sorted values that are below a value, or else those at or below it."""
    cdef Py_ssize_t low = 0, middle
    while low < n:
        middle = (low + n) // 2
        if ascending[middle] < value or (or_at and ascending[middle] == value):
            low = middle + 1
        else:
            n = middle
    return low


cdef double _distinct_spread(const double* ascending, Py_ssize_t n) noexcept:
    """Return the interquartile range of the distinct values, which no tie can make zero."""
    cdef Py_ssize_t i, n_steps = 0, seen = 0
    cdef double spread = 0
    for i in range(1, n):
        n_steps += ascending[i] > ascending[i - 1]
    for i in range(1, n):
        if n_steps // 4 <= seen < n_steps - n_steps // 4:
            spread += ascending[i] - ascending[i - 1]
        seen += ascending[i] > ascending[i - 1]
    return spread


cdef void _find_fences(const double* ascending, Py_ssize_t n, double* fences) noexcept:
    """Find the bounds of the outliers and of the extreme values, in ascending order."""
    cdef double low = ascending[n // 1000], high = ascending[n - 1 - n // 1000]
    fences[0], fences[3] = low - OUTLIER_RANGES * (high - low), high + OUTLIER_RANGES * (high - low)
    # Two of the sample lie beyond each, so that it has extreme values about as often as later rows.
    fences[1], fences[2] = ascending[min(2, n - 1)], ascending[max(n - 3, 0)]


cdef inline bint _is_outside(double edge, bint is_at_edge, double low, double high) noexcept:
    """Tell whether the cell at or below an edge lies outside two other edges."""
    return edge > high or edge < low or (edge == low and not is_at_edge)


cdef void _insert_edge(double* edges, double edge) noexcept:
    """Add an edge in its place, unless it is there already."""
    cdef int i, cell = _find_cell(edges, edge, 0)
    if cell % 2 == 0:
        for i in range(MAX_EDGES - 1, cell // 2, -1):
            edges[i] = edges[i - 1]
        edges[cell // 2] = edge


cdef int _group_of(const Partition* partition, double value) noexcept:
    """Return a common value's class, or 0 for any other value."""
    cdef int k
    for k in range(partition.n_common):
        if partition.common[k] == value:
            return FIRST_COMMON + k
    return 0
