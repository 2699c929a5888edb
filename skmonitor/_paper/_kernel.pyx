# cython: boundscheck=False, wraparound=False, initializedcheck=False, cdivision=True
"""The loop over rows of the paper's detector. `_detector.py` has the formula and the notation.

The detector is a maximum over all earlier rows. Three things make it cost O(p) a row, once the
row is whitened: a bound that usually makes the maximum unnecessary, a search by branch and bound
when it is needed, and a history that is thinned as it grows.
"""

cimport cython
from libc.math cimport INFINITY, isnan, log2, pow, sqrt
from libc.stdint cimport int64_t

from .._detector cimport Detector, Trace

import numpy as np

from ._cells import cell_numbers

# Bounds give way by this much, so that rounding never lets one hide an alarm.
cdef double SLACK = 1e-9
# The paper's epsilon, below which the factor with gamma does not fall.
cdef double EPSILON = 1e-10
# Blocks of the history this short are searched entry by entry.
cdef Py_ssize_t LEAF = 8
# A history that has just reached its limit thins to about this many doublings of age.
cdef double FIRST_DOUBLINGS = 5.5
# Counts stay below this power of two, so they are exact as floats.
cdef int64_t MAX_COUNT = 1LL << 50


@cython.final
cdef class Path:
    """The whitened sums Z(j) for j from m to k, and the scaled detector at k.

    Parameters
    ----------
    counts : ndarray of shape (n,)
        The values of j so far, rising from m.
    sums : ndarray of shape (n, p)
    eta, gamma : float
    limit : int or None
        The history is thinned when it has more entries than this.
    """

    cdef Py_ssize_t p, size, limit
    cdef double eta, gamma
    cdef double[:, ::1] entries  # A row holds j and then Z(j). Rows from `size` on are spare.
    cdef double[::1] radii  # A cache for `radius`, in which -1 means unknown.
    cdef double[::1] slope  # Z(k) / k at the latest search,
    cdef double largest  # the largest distance from that line which it found,
    cdef Py_ssize_t argmax  # and the entry at that distance.
    cdef double reach  # No entry, old or new, is farther than this from that line.
    cdef double known_scale  # The scale at an earlier k, which is a lower bound on it now.

    def __init__(self, counts, sums, eta, gamma, limit):
        entries = np.column_stack([counts, sums])
        self.size, self.p = len(entries), entries.shape[1] - 1
        self.eta, self.gamma, self.limit = eta, gamma, limit or MAX_COUNT
        bounded = np.concatenate([[0], counts, [MAX_COUNT]])
        if not (self.size and (np.diff(bounded) > 0).all() and self.limit >= 16):
            raise ValueError("A history needs rising counts, and a limit of at least 16.")
        self.slope, self.reach = np.zeros(self.p), INFINITY
        self.allocate(entries)

    @property
    def counts(self):
        return np.array(self.entries[: self.size, 0])

    @property
    def sums(self):
        return np.array(self.entries[: self.size, 1:])

    @property
    def m(self):
        return int(self.entries[0, 0])

    @property
    def k(self):
        return int(self.entries[self.size - 1, 0])

    def maximum(self):
        """Return the scaled detector at k, and the first j that attains its maximum."""
        statistic = self.search() / self.scale() if self.size > 1 else 0.0
        return statistic, int(self.entries[self.argmax, 0])

    cdef double scale(self) noexcept:
        """Return what G(k) is divided by to give the scaled detector. It grows with k."""
        cdef double m = self.entries[0, 0], k = self.entries[self.size - 1, 0]
        cdef double early = max(pow((k - m) / k, self.gamma), EPSILON) if self.gamma else 1
        return sqrt(self.p * k) * pow(k / m, self.eta) * early

    cdef inline double squared_distance(self, Py_ssize_t i) noexcept:
        """Return |Z(j) - j slope|^2 for entry i."""
        cdef double* entry = &self.entries[i, 0]
        cdef double gap, total = 0
        cdef Py_ssize_t c
        for c in range(self.p):
            gap = entry[1 + c] - entry[0] * self.slope[c]
            total += gap * gap
        return total

    # The bound.

    cdef inline double statistic_above(self, double level) noexcept:
        """Return the scaled detector, or 0 if it is surely below `level`. Call it for every row.

        With e(j) = Z(j) - j slope, for any slope, Z(j) - (j/k) Z(k) = e(j) - (j/k) e(k).
        So G(k) is at most the largest |e(j)| plus |e(k)|.
        """
        cdef double distance = sqrt(self.squared_distance(self.size - 1))
        cdef double bound = (self.reach + distance) * (1 + SLACK)
        self.reach = max(self.reach, distance)
        if bound < level * self.known_scale:
            return 0
        self.known_scale = self.scale()
        return 0 if bound < level * self.known_scale else self.search() / self.known_scale

    # The exact maximum.

    cdef double search(self) noexcept:
        """Return G(k), and start the bound anew from it."""
        cdef Py_ssize_t i, end, first = 0, length = LEAF, last = self.size - 1
        for i in range(self.p):
            self.slope[i] = self.entries[last, 1 + i] / self.entries[last, 0]
        self.largest = -1
        self.visit(self.argmax)  # The previous maximum is a good first guess.
        while 2 * length <= last:
            length *= 2
        while length >= LEAF:
            if first + length <= last:
                end = first + length
                self.search_block(first, end, self.visit(first), self.visit(end))
                first = end
            length //= 2
        for i in range(first, last):
            self.visit(i)
        self.reach = self.largest
        return self.largest

    cdef void search_block(self, Py_ssize_t a, Py_ssize_t b, double at_a, double at_b) noexcept:
        """Visit the entries between a and b that could be the farthest. b - a is a power of 2."""
        # Distance is convex along the chord from a to b, so it is largest at one of the ends.
        if (max(at_a, at_b) + self.radius(a, b)) * (1 + SLACK) <= self.largest:
            return
        cdef Py_ssize_t i, middle = (a + b) // 2
        if b - a == LEAF:
            for i in range(a + 1, b):
                self.visit(i)
            return
        cdef double at_middle = self.visit(middle)
        self.search_block(a, middle, at_a, at_middle)
        self.search_block(middle, b, at_middle, at_b)

    cdef inline double visit(self, Py_ssize_t i) noexcept:
        """Return the distance of entry i from the line, and note it if it is the largest."""
        cdef double distance = sqrt(self.squared_distance(i))
        if distance > self.largest or (distance == self.largest and i < self.argmax):
            self.largest, self.argmax = distance, i
        return distance

    cdef double radius(self, Py_ssize_t a, Py_ssize_t b) noexcept:
        """Return the largest distance of the entries between a and b from their chord."""
        cdef Py_ssize_t i, c, slot = (a + b) // LEAF  # No two blocks have the same midpoint.
        cdef double* first = &self.entries[a, 0]
        cdef double* last = &self.entries[b, 0]
        cdef double along, gap, total, largest = 0
        if self.radii[slot] < 0:
            for i in range(a + 1, b):
                along, total = (self.entries[i, 0] - first[0]) / (last[0] - first[0]), 0
                for c in range(1, 1 + self.p):
                    gap = self.entries[i, c] - first[c] - along * (last[c] - first[c])
                    total += gap * gap
                largest = max(largest, total)
            self.radii[slot] = sqrt(largest)
        return self.radii[slot]

    # The history.

    cdef inline double* extend(self, double step) except NULL:
        """Add a copy of the last entry, `step` rows later, and return its sums to be added to."""
        if self.size > self.limit:
            self.thin()
        if self.size == self.entries.shape[0]:
            self.allocate(self.entries)
        self.move(self.size - 1, self.size)
        self.entries[self.size, 0] += step
        self.size += 1
        return &self.entries[self.size - 1, 1]

    cdef inline void move(self, Py_ssize_t source, Py_ssize_t target) noexcept:
        cdef Py_ssize_t c
        for c in range(1 + self.p):
            self.entries[target, c] = self.entries[source, c]

    cdef int allocate(self, entries) except -1:
        """Copy the `size` entries into an array with room for more."""
        capacity = max(self.size, min(2 * self.size + 256, self.limit + 1))
        larger = np.empty((capacity, 1 + self.p))
        larger[: self.size] = entries
        self.entries, self.radii = larger, np.full(2 * capacity // LEAF + 1, -1.0)
        return 0

    cdef void thin(self) noexcept:
        """Space the entries in proportion to their age. The first and the last stay."""
        cdef double k = self.entries[self.size - 1, 0]
        cdef double doublings = FIRST_DOUBLINGS + log2(max(1.0, k / self.limit))
        cdef double density = 0.5 * self.limit / doublings  # Entries for each doubling of age.
        cdef Py_ssize_t i, kept
        cdef int64_t spacing
        while 4 * self.size > 3 * self.limit:
            kept, spacing = 1, MAX_COUNT
            for i in range(1, self.size):
                while spacing > 1 and self.entries[i, 0] > k - spacing * density:
                    spacing //= 2
                if <int64_t>self.entries[i, 0] & (spacing - 1) == 0:
                    self.move(i, kept)
                    kept += 1
            self.size, density = kept, density / 2
        self.argmax = 0
        self.radii[:] = -1


@cython.final
cdef class Kernel(Detector):
    """Keeps the latest `window` rows and, after `monitor`, tests each one, up to position `stop`.

    A row that sets a new `peak` above `notable` brings `stop` forward to just after itself.
    """

    cdef readonly int64_t position
    cdef public int64_t stop
    cdef readonly Path path  # None until `monitor`.
    cdef public double threshold
    cdef public double peak  # The highest statistic over threshold. Above 1 only after an alarm.
    cdef public double notable  # At most 1, so that it stops for any alarm.
    cdef double[:, ::1] ring  # The latest rows,
    cdef Py_ssize_t slot, n_kept  # the place of the next one, and their number.
    cdef const double[:, ::1] points, whitening, categories
    cdef const int64_t[::1] columns, cells
    cdef const double[::1] centre
    cdef int64_t[::1] in_cell  # How many of the k rows are in each cell.
    cdef double[::1] summand, ranks

    def __init__(self, rows, window, position, stop):
        rows = rows[max(len(rows) - window, 0) :]
        ring = np.empty((window, rows.shape[1]))
        ring[: len(rows)] = rows
        self.ring, self.slot, self.n_kept = ring, len(rows) % window, len(rows)
        self.position, self.stop, self.threshold, self.notable = position, stop, INFINITY, 1

    def monitor(
        self, Path path not None, points, columns, centre, whitening, cell_counts, categories=None
    ):
        """Add the whitened summands of later rows to `path`.

        They are the indicators at `points` or, if there are none, the values in `columns`.
        `whitening` is lower triangular. `_ranks.py` explains the table of `categories`.
        """
        p, width = path.p, self.ring.shape[1]
        lengths = {len(points) + len(columns), len(centre), len(cell_counts) - 1, *whitening.shape}
        is_inside = all([0 <= c < width for c in columns]) and points.shape[1] == width
        categories = np.empty((width, 0)) if categories is None else categories
        if lengths != {p} or len(points) not in (0, p) or len(categories) != width or not is_inside:
            raise ValueError("The shapes of the rows, the reference and the sums do not agree.")
        self.points, self.whitening = np.ascontiguousarray(points), np.ascontiguousarray(whitening)
        self.cells, self.columns, self.centre = cell_numbers(points), columns, centre
        self.in_cell, self.summand = np.array(cell_counts, np.int64), np.empty(p)
        self.path, self.categories, self.ranks = path, categories, np.empty(width)

    @property
    def cell_counts(self):
        return np.array(self.in_cell)

    @property
    def is_stopped(self):
        return self.position >= self.stop

    def latest(self, n=MAX_COUNT):
        """Return the latest n rows, or as many as are kept."""
        slots = np.arange(self.slot - min(n, self.n_kept), self.slot)
        return np.asarray(self.ring).take(slots, axis=0)

    def extend(self, const double[:, ::1] rows):
        """Take rows until they run out or it stops."""
        cdef Py_ssize_t i
        if rows.shape[1] != self.ring.shape[1]:
            raise ValueError(f"A row must have {self.ring.shape[1]} values; got {rows.shape[1]}.")
        for i in range(rows.shape[0]):
            if self.take(&rows[i, 0]):
                break

    cdef bint take(self, const double* values) except -1:
        cdef Py_ssize_t c
        cdef double ratio
        if self.path is not None:
            self.add_to_sums(self.ranked(values) if self.categories.shape[1] else values)
            ratio = self.path.statistic_above(self.peak * self.threshold) / self.threshold
            if self.peak <= 1 and ratio > max(self.peak, self.notable):
                self.stop = self.position + 1
            else:
                self.peak = max(self.peak, ratio)
        for c in range(self.ring.shape[1]):
            self.ring[self.slot, c] = values[c]
        self.slot = self.slot + 1 if self.slot + 1 < self.ring.shape[0] else 0
        self.n_kept = min(self.n_kept + 1, self.ring.shape[0])
        self.position += 1
        return self.position >= self.stop

    cdef const double* ranked(self, const double* row) noexcept:
        """Return a row with the rank of each category in place of its code."""
        cdef Py_ssize_t c, rank
        cdef const double* codes
        for c in range(self.categories.shape[0]):
            codes, rank = &self.categories[c, 0], 0
            while rank < self.categories.shape[1] and not isnan(codes[rank]):
                if codes[rank] == row[c]:
                    break
                rank += 1
            self.ranks[c] = row[c] if isnan(codes[0]) else rank
        return &self.ranks[0]

    cdef inline int add_to_sums(self, const double* row) except -1:
        """Extend the path by Z(k) = Z(k - 1) + L^-1 (Y_k - c), and count the row in its cell."""
        cdef Py_ssize_t i, c, p = self.path.p, cell = p
        cdef double* sums = self.path.extend(1)
        cdef double step
        cdef bint below
        for i in range(self.points.shape[0]):  # With no branch, since none could be predicted.
            below = True
            for c in range(self.points.shape[1]):
                below &= row[c] <= self.points[i, c]
            self.summand[i] = below - self.centre[i]
            cell = min(cell, p - below * (p - self.cells[i]))
        for i in range(self.columns.shape[0]):
            self.summand[i] = row[self.columns[i]] - self.centre[i]
        self.in_cell[cell] += 1
        for i in range(p):
            step = 0
            for c in range(i + 1):
                step += self.whitening[i, c] * self.summand[c]
            sums[i] += step
        return 0

    cdef int read(self, Trace* trace) except -1:
        if self.path is None:
            return 0
        cdef double statistic = self.path.statistic_above(0) if self.path.size > 1 else 0
        if not statistic / self.threshold <= trace.statistic / trace.threshold:  # Also if NaN.
            trace.statistic, trace.threshold = statistic, self.threshold
        return 0


def path_peaks(const double[:] times, const double[:, :] sums, Py_ssize_t first, eta, gamma):
    """Return the running maximum, from step `first` on, of the scaled detector of a given path."""
    if times.shape[0] != sums.shape[0]:
        raise ValueError("A path needs as many times as sums.")
    cdef Path path = Path(times[:1], sums[:1], eta, gamma, None)
    cdef double[::1] peaks = np.zeros(times.shape[0])
    cdef double* latest
    cdef Py_ssize_t i, c
    for i in range(1, times.shape[0]):
        latest = path.extend(times[i] - times[i - 1])
        for c in range(path.p):
            latest[c] = sums[i, c]
        if i >= first:
            peaks[i] = max(peaks[i - 1], path.statistic_above(peaks[i - 1]))
    return np.asarray(peaks)
