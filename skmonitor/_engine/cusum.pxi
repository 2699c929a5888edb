# The paper's detector: G(k) = max over j < k of |Z_j - (j/k) Z_k|, scaled.

cdef enum:
    TIME = 0  # A history entry is j, the stream position that follows j, and then Z_j.
    ROW = 1
    SUMS = 2
    LEAF = 8  # Blocks this short are searched entry by entry.


cdef inline double squared_distance(
    const double* slope, double time, const double* sums, Py_ssize_t p
) noexcept nogil:
    cdef double total = 0, gap
    cdef Py_ssize_t c
    for c in range(p):
        gap = sums[c] - time * slope[c]
        total += gap * gap
    return total


@cython.final
cdef class Cusum:
    """The history of whitened partial sums, and the paper's test on it."""

    cdef readonly Py_ssize_t p, limit
    cdef readonly double eta, gamma, threshold, warning_level, peak
    cdef Py_ssize_t size, capacity, stride, argmax
    cdef double start, best
    # G(k) <= reach + |e_k|, where e is the distance from the line of the last exact value, and
    # reach is the largest |e_j| so far. While |e_k|² < calm, that bound needs no attention.
    cdef double reach, calm
    cdef object history_array, radii_array, lines_array
    cdef double* history
    cdef double* radii
    cdef double* anchor
    cdef double* slope

    def __init__(self, *, history, limit, eta, gamma, threshold, warning_level, peak):
        history = checked(history, (-1, -1), "history")
        self.size, self.stride = history.shape
        self.p = self.stride - SUMS
        self.limit = limit
        require(self.size >= 1 and self.p >= 1, "history")
        require(self.limit == 0 or max(16, self.size - 1) <= self.limit < MAX_COUNT, "history limit")
        times = history[:, TIME]
        require(times[0] >= 1 and times[self.size - 1] < MAX_COUNT, "times")
        require(self.size == 1 or ((np.diff(times) > 0) & (times[1:] % 1 == 0)).all(), "times")
        self.start = times[0]
        self.eta, self.gamma, self.peak = eta, gamma, peak
        self.threshold, self.warning_level = threshold, warning_level
        require(self.threshold > 0 and self.eta >= 0 and self.gamma >= 0, "threshold")
        self.lines_array = np.zeros((2, self.p))
        self.anchor = doubles(self.lines_array)
        self.slope = self.anchor + self.p
        self.history_array = history
        self.allocate(self.size + 63)
        self.reach = INFINITY

    def state(self):
        return dict(
            history=self.entries().copy(), limit=self.limit, eta=self.eta, gamma=self.gamma,
            threshold=self.threshold, warning_level=self.warning_level, peak=self.peak,
        )

    def __reduce__(self):
        return rebuild, (Cusum, self.state())

    def entries(self):
        """A view of the history, valid until the next row."""
        return self.history_array[:self.size]

    def current(self):
        """The scaled detector at the latest row, and the entry that attains it."""
        return self.latest(), self.argmax

    cdef int allocate(self, Py_ssize_t capacity) except -1:
        if self.limit:
            capacity = min(capacity, self.limit + 1)
        history = with_room(self.history_array[:self.size], capacity)
        radii = np.full(capacity // (LEAF // 2) + 1, -1.0)
        self.history, self.radii = doubles(history), doubles(radii)
        self.history_array, self.radii_array, self.capacity = history, radii, capacity
        return 0

    cdef inline double* last(self) noexcept nogil:
        return self.history + (self.size - 1) * self.stride

    cdef void forget_radii(self) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(self.capacity // (LEAF // 2) + 1):
            self.radii[i] = -1

    cdef int transform(self, matrix) except -1:
        sums = self.history_array[:self.size, SUMS:]
        sums[:] = sums @ matrix
        self.forget_radii()
        self.reach, self.calm = INFINITY, 0
        return 0

    cdef inline double scale(self, double k) noexcept nogil:
        """What G(k) is divided by. It grows with k, so a stale value errs on the safe side."""
        cdef double value = sqrt(self.p * k) * pow(k / self.start, self.eta)
        if self.gamma != 0:
            value *= max(pow((k - self.start) / k, self.gamma), 1e-10)
        return value

    cdef inline double visit(self, Py_ssize_t i) noexcept nogil:
        cdef double* entry = self.history + i * self.stride
        cdef double value = sqrt(squared_distance(self.slope, entry[TIME], entry + SUMS, self.p))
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
        cdef double* first = self.history + a * self.stride
        cdef double* last = self.history + b * self.stride
        cdef double* entry
        cdef double largest = 0, total, gap, along, rate = 1 / (last[TIME] - first[TIME])
        cdef Py_ssize_t i, c
        for i in range(a + 1, b):
            entry = self.history + i * self.stride
            along, total = (entry[TIME] - first[TIME]) * rate, 0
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

    cdef double exact(self, double k, const double* sums) noexcept nogil:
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

    cdef double latest(self) noexcept nogil:
        cdef double* entry = self.last()
        if self.size == 1:
            return 0
        return self.exact(entry[TIME], entry + SUMS) / self.scale(entry[TIME])

    cdef inline double test(self, double k, const double* sums, Py_ssize_t p) noexcept nogil:
        """The scaled detector, or 0 if a bound shows it to be no record, warning or alarm."""
        cdef double gap = squared_distance(self.anchor, k, sums, p)
        return 0 if gap < self.calm else self.look_closer(k, sums, sqrt(gap))

    cdef double look_closer(self, double k, const double* sums, double gap) noexcept nogil:
        cdef double scale = self.scale(k), value = 0
        cdef double safe = min(self.peak, self.warning_level, self.threshold) * scale * (1 - SLACK)
        self.reach = max(self.reach, gap)
        if not self.reach + gap < safe:
            self.reach = self.exact(k, sums)
            memcpy(self.anchor, self.slope, self.p * sizeof(double))
            value = self.reach / scale
            self.peak = max(self.peak, value)
        self.calm = max(0.0, min(self.reach, safe - self.reach)) ** 2
        return value

    cdef bint would_alarm(self, double k, const double* sums) except -1:
        cdef Cusum cusum = Cusum(**self.state()) if self.overfull() else self
        cusum.make_room()
        return cusum.exact(k, sums) / self.scale(k) > self.threshold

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
        self, double k, double row, const double* sums, Py_ssize_t p
    ) noexcept nogil:
        cdef Py_ssize_t c
        cdef double* entry = self.history + self.size * self.stride
        entry[TIME], entry[ROW] = k, row
        for c in range(p):
            entry[SUMS + c] = sums[c]
        self.size += 1

    cdef void thin(self) noexcept nogil:
        """Space the entries in proportion to their age, keeping the first and the last."""
        cdef Py_ssize_t i, kept, stride = self.stride
        cdef int64_t spacing
        cdef double* entry
        cdef double k = self.last()[TIME]
        # About this many entries stay for each doubling of age, which fills half the limit.
        cdef double density = 0.5 * self.limit / (5.5 + log2(max(1.0, k / self.limit)))
        while 4 * self.size > 3 * self.limit:
            i, kept, spacing = 1, 1, MAX_COUNT
            while i < self.size:
                entry = self.history + i * stride
                while spacing > 1 and spacing * density > k - entry[TIME]:
                    spacing //= 2
                if spacing == 1:
                    break
                if not <int64_t>entry[TIME] & (spacing - 1):
                    if kept < i:
                        memcpy(self.history + kept * stride, entry, stride * sizeof(double))
                    kept += 1
                i += 1
            memmove(
                self.history + kept * stride, self.history + i * stride,
                (self.size - i) * stride * sizeof(double),
            )
            kept += self.size - i
            self.size, self.argmax = kept, 0
            density /= 2
        self.forget_radii()


def path_peaks(
    const double[::1] times, const double[:, ::1] path, Py_ssize_t first, double eta, double gamma
):
    """The running maximum, from step `first` on, of the scaled detector of a given path."""
    require(0 < times.shape[0] == path.shape[0], "path")
    cdef Cusum cusum = Cusum(
        history=[np.r_[times[0], 0, np.asarray(path)[0]]], limit=0, eta=eta, gamma=gamma,
        threshold=INFINITY, warning_level=INFINITY, peak=0,
    )
    cusum.allocate(times.shape[0])
    peaks = np.zeros(times.shape[0])
    cdef double[::1] out = peaks
    cdef Py_ssize_t i
    with nogil:
        for i in range(1, times.shape[0]):
            if i >= first:
                cusum.test(times[i], &path[i, 0], cusum.p)
            cusum.push(times[i], i, &path[i, 0], cusum.p)
            out[i] = cusum.peak
    return peaks
