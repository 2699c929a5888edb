# The path of the whitened partial sums, and the search for its largest gap from a line.
#
# Needs base/backup.pxi: Backup
# Needs base/stateful.pxi: Stateful

cdef enum:
    COUNT = 0  # An entry is j, the stream position that follows j, and then Z_j.
    POSITION = 1
    SUMS = 2
    LEAF = 8  # Blocks this short are searched entry by entry.

# A stream of `limit` rows thins to about this many times the entries of one doubling of age: two
# for the latest rows, which all stay, and the rest for the doublings before them.
cdef double DENSE_DOUBLINGS = 5.5


cdef inline double squared_distance(
    const double* slope, double time, const double* sums, Py_ssize_t p
) noexcept nogil:
    """In two halves, which a processor adds at once."""
    cdef double gap = sums[p - 1] - time * slope[p - 1]
    cdef double[2] halves = [gap * gap if p & 1 else 0, 0]
    cdef Py_ssize_t pair, half
    for pair in range(p >> 1):
        for half in range(2):
            gap = sums[2 * pair + half] - time * slope[2 * pair + half]
            halves[half] += gap * gap
    return halves[0] + halves[1]


@cython.final
cdef class History(Stateful):
    """Z_j for the counts j since learning: all of them, or about `limit` if that is not 0."""

    cdef readonly Py_ssize_t p, limit
    cdef Py_ssize_t size, capacity, stride
    cdef object entries_array, radii_array, slope_array
    cdef double* entries
    cdef double* radii  # For each dyadic block, a cache of `radius`.
    # The latest search: the slope Z_k / k, the largest gap from that line, and its entry.
    cdef double* slope
    cdef double best
    cdef Py_ssize_t argmax

    def __init__(self, *, counts, positions, sums, limit):
        sums = np.asarray(sums, float)  # It may be large, and is copied once only.
        require(sums.ndim == 2, "history")
        self.size, self.p = sums.shape
        self.stride, self.limit = SUMS + self.p, limit
        require(self.size >= 1 and self.p >= 1, "history")
        require(self.limit == 0 or max(16, self.size - 1) <= self.limit < MAX_COUNT, "history limit")
        require(np.shape(counts) == (self.size,), "history counts")
        require(np.shape(positions) in ((1,), (self.size,)), "history positions")
        self.slope_array = np.zeros(self.p)
        self.slope = doubles(self.slope_array)
        self.entries_array = np.empty((0, self.stride))
        self.allocate(self.size + 63)
        entries = self.entries_array[:self.size]
        entries[:, COUNT], entries[:, POSITION], entries[:, SUMS:] = counts, positions, sums
        cdef bint has_first_position_only = len(positions) == 1
        cdef double* entry = self.entries
        cdef double previous = 0
        cdef Py_ssize_t i
        for i in range(self.size):
            require(previous < entry[COUNT] < MAX_COUNT and entry[COUNT] >= 1, "counts")
            require(i == 0 or entry[COUNT] == <int64_t>entry[COUNT], "counts")
            if has_first_position_only:
                entry[POSITION] += entry[COUNT] - self.entries[COUNT]
            previous = entry[COUNT]
            entry += self.stride

    def state(self):
        """Its arrays are views, which the next row may alter."""
        entries = self.entries_array[:self.size]
        counts, positions = entries[:, COUNT], entries[:, POSITION]
        if not np.ptp(positions - counts):  # No row was skipped, so the first gives the rest.
            positions = positions[:1]
        return dict(counts=counts, positions=positions, sums=entries[:, SUMS:], limit=self.limit)

    @property
    def counts(self):
        return self.entries_array[:self.size, COUNT].copy()

    @property
    def positions(self):
        return self.entries_array[:self.size, POSITION].copy()

    @property
    def sums(self):
        return self.entries_array[:self.size, SUMS:].copy()

    def postpone(self, int64_t n_rows):
        """Move all its positions on."""
        self.entries_array[:self.size, POSITION] += n_rows

    def farthest_position(self):
        """The paper's estimate of the first changed row."""
        self.largest_gap(self.last()[COUNT], self.last() + SUMS)
        return int(self.entries[self.argmax * self.stride + POSITION])

    cdef int allocate(self, Py_ssize_t capacity) except -1:
        if self.limit:
            capacity = min(capacity, self.limit + 1)
        entries = with_room(self.entries_array[:self.size], capacity)
        radii = np.empty(capacity // (LEAF // 2) + 1)
        self.entries, self.radii = doubles(entries), doubles(radii)
        self.entries_array, self.radii_array, self.capacity = entries, radii, capacity
        self.forget_radii()
        return 0

    cdef int back_up(self, Backup backup, Py_ssize_t n_rows) except -1 nogil:
        cdef Py_ssize_t needed = self.size + n_rows + 1  # Dormant sums add an entry as they wake.
        while self.capacity < needed and not 0 < self.limit < self.capacity:
            with gil:
                self.allocate(max(2 * self.capacity, needed))
        if self.capacity < needed:  # It will be thinned.
            backup.keep_doubles(self.entries, self.size * self.stride)
        backup.keep_doubles(self.radii, self.capacity // (LEAF // 2) + 1)
        backup.keep_doubles(self.slope, self.p)
        return backup.keep_fields(<void*>self)

    cdef inline double* last(self) noexcept nogil:
        return self.entries + (self.size - 1) * self.stride

    cdef void forget_radii(self) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(self.capacity // (LEAF // 2) + 1):
            self.radii[i] = -1

    cdef int transform(self, matrix) except -1:
        sums = self.entries_array[:self.size, SUMS:]
        sums[:] = sums @ matrix
        self.forget_radii()
        return 0

    cdef inline double visit(self, Py_ssize_t i) noexcept nogil:
        cdef double* entry = self.entries + i * self.stride
        cdef double value = sqrt(squared_distance(self.slope, entry[COUNT], entry + SUMS, self.p))
        if value > self.best or (value == self.best and i < self.argmax):
            self.best, self.argmax = value, i
        return value

    cdef double radius(self, Py_ssize_t a, Py_ssize_t b) noexcept nogil:
        """The largest distance from the chord of a dyadic block, cached under its midpoint."""
        cdef double* cached = self.radii + (a + b) // LEAF
        if cached[0] >= 0:
            return cached[0]
        cached[0] = self.deviation(a, b, 5) if self.p == 5 else self.deviation(a, b, self.p)
        return cached[0]

    cdef inline double deviation(self, Py_ssize_t a, Py_ssize_t b, Py_ssize_t p) noexcept nogil:
        cdef double* first = self.entries + a * self.stride
        cdef double* last = self.entries + b * self.stride
        cdef double* entry
        cdef double largest = 0, total, gap, along, rate = 1 / (last[COUNT] - first[COUNT])
        cdef Py_ssize_t i, c
        for i in range(a + 1, b):
            entry = self.entries + i * self.stride
            along, total = (entry[COUNT] - first[COUNT]) * rate, 0
            for c in range(SUMS, SUMS + p):
                gap = entry[c] - first[c] - along * (last[c] - first[c])
                total += gap * gap
            largest = max(largest, total)
        return sqrt(largest)

    cdef void search(self, Py_ssize_t a, Py_ssize_t b, double at_a, double at_b) noexcept nogil:
        # The norm is convex along the chord, so its ends and the radius bound the block.
        if max(at_a, at_b) + self.radius(a, b) <= self.best * (1 - SLACK):
            return
        cdef Py_ssize_t i, middle = (a + b) // 2
        if b - a <= LEAF:
            for i in range(a + 1, b):
                self.visit(i)
            return
        cdef double at_middle = self.visit(middle)
        if at_a > at_b:
            self.search(a, middle, at_a, at_middle)
            self.search(middle, b, at_middle, at_b)
        else:
            self.search(middle, b, at_middle, at_b)
            self.search(a, middle, at_a, at_middle)

    cdef double largest_gap(self, double k, const double* sums) noexcept nogil:
        """G(k) by branch and bound, starting from the previous argmax."""
        cdef Py_ssize_t i, a = 0, block = LEAF, last = self.size - 1
        cdef double at_a, at_b
        for i in range(self.p):
            self.slope[i] = sums[i] / k
        self.best = -1
        self.visit(self.argmax)
        at_a = self.visit(0)
        while 2 * block <= last:
            block *= 2
        while block >= LEAF:
            if a + block <= last:
                at_b = self.visit(a + block)
                self.search(a, a + block, at_a, at_b)
                a, at_a = a + block, at_b
            block //= 2
        for i in range(a + 1, self.size):
            self.visit(i)
        return self.best

    cdef inline bint overfull(self) noexcept nogil:
        return 0 < self.limit < self.size

    cdef inline int make_room(self) except -1 nogil:
        """Call before a row is tested, so that its value can be read again afterwards."""
        if self.size < self.capacity:
            return 0
        if self.overfull():
            self.thin()
        else:
            with gil:
                self.allocate(2 * self.capacity)
        return 0

    cdef inline void push(
        self, double k, double position, const double* sums, Py_ssize_t p
    ) noexcept nogil:
        cdef double* entry = self.entries + self.size * self.stride
        entry[COUNT], entry[POSITION] = k, position
        memcpy(entry + SUMS, sums, p * sizeof(double))
        self.size += 1

    cdef void thin(self) noexcept nogil:
        """Space the entries in proportion to their age, keeping the first and the last."""
        cdef Py_ssize_t i, kept, stride = self.stride
        cdef int64_t spacing
        cdef double* entry
        cdef double k = self.last()[COUNT], last_at_spacing
        # About this many entries stay for each doubling of age, which fills half the limit.
        cdef double density = 0.5 * self.limit / (DENSE_DOUBLINGS + log2(max(1.0, k / self.limit)))
        while 4 * self.size > 3 * self.limit:
            i, kept, spacing = 1, 1, MAX_COUNT
            last_at_spacing = k - spacing * density
            while i < self.size:
                entry = self.entries + i * stride
                while entry[COUNT] > last_at_spacing and spacing > 1:
                    spacing //= 2
                    last_at_spacing = k - spacing * density
                if spacing == 1:
                    break
                if not <int64_t>entry[COUNT] & (spacing - 1):
                    if kept < i and stride == SUMS + USUAL_P:
                        memcpy(self.entries + kept * stride, entry, (SUMS + USUAL_P) * sizeof(double))
                    elif kept < i:
                        memcpy(self.entries + kept * stride, entry, stride * sizeof(double))
                    kept += 1
                i += 1
            memmove(
                self.entries + kept * stride, self.entries + i * stride,
                (self.size - i) * stride * sizeof(double),
            )
            kept += self.size - i
            self.size, self.argmax = kept, 0
            density /= 2
        self.forget_radii()
