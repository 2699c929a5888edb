# From some values of a row to whitened partial sums, and on to the tests.

cdef enum:
    WARNING = 1
    CUSUM_ALARM = 2
    WINDOW_ALARM = 4
    ESTIMATE_DUE = 8


cdef struct Ring:
    double* rows
    Py_ssize_t width, capacity, size, head


cdef inline double lagged(Ring* ring, int64_t column, int64_t lag) noexcept nogil:
    if lag > ring.size:
        return NAN
    return ring.rows[(ring.head - lag + ring.capacity) % ring.capacity * ring.width + column]


@cython.final
cdef class Channel:
    """One vector of partial sums with its tests.

    `kind` says what is summed: "cdf" the indicators at `points`, "missing" the same for the
    0/1 flag of a missing value, "mean" the values themselves. `sources` has a row for each
    coordinate: column, lag, and the slice of `vocabulary` (sorted keys, then their codes) that
    recodes a category; a key outside it gets the code `unknown`.

    A dormant channel has seen one indicator vector only, and just counts until it sees another.
    Only a `reported` channel's scaled detector is shown to the user.
    """

    cdef readonly Cusum cusum
    cdef readonly Multiscale multiscale
    cdef readonly str kind
    cdef readonly int64_t count
    cdef readonly bint dormant, tests_cusum, reported
    cdef public int64_t due
    cdef Py_ssize_t p, d, n_keys, base_cell
    cdef Py_ssize_t awaits_missing  # The column, while dormant for want of a missing value.
    cdef int outcome
    cdef bint flags_missing, sums_values, tests_windows, tabulated
    cdef dict arrays
    cdef object work_array, steps_array
    cdef int64_t* sources
    cdef double* vocabulary
    cdef double* unknown
    cdef double* points
    cdef double* centre
    cdef double* whitening
    cdef double* values
    # Three vectors of length p: the whitened totals, the counts of all cells but the base cell,
    # and the totals. The first two are a snapshot.
    cdef double* sums
    cdef double* trial
    # In one dimension, what each cell adds to `sums`.
    cdef double* steps

    def __init__(
        self, *, kind, sources, vocabulary, unknown, points, centre, whitening, totals, counts,
        base_cell, count, due, dormant, tests_cusum, reported, Cusum cusum not None,
        Multiscale multiscale, warning=False,
    ):
        require(kind in ("cdf", "missing", "mean"), "kind")
        self.kind, self.flags_missing, self.sums_values = kind, kind == "missing", kind == "mean"
        self.cusum, self.multiscale = cusum, multiscale
        self.tests_cusum, self.tests_windows = tests_cusum, multiscale is not None
        self.base_cell, self.count, self.due, self.dormant = base_cell, count, due, dormant
        self.reported, self.outcome = reported, WARNING if warning else 0
        sources = checked(sources, (-1, 4), "sources", np.int64)
        vocabulary = checked(vocabulary, (2, -1), "vocabulary")
        p, d = cusum.p, len(sources)
        self.p, self.d, self.n_keys = p, d, vocabulary.shape[1]
        require(d >= 1 and sources.min() >= 0 and sources[:, 2:].max() <= self.n_keys, "sources")
        require(not self.sums_values or (p == d and multiscale is None), "mean channel")
        require(0 <= self.base_cell <= p, "base cell")
        require(not self.dormant or p == d == cusum.size == 1, "dormant channel")
        require(cusum.last()[TIME] <= self.count < MAX_COUNT // 2, "count")
        require(multiscale is None or (multiscale.p == p and multiscale.start <= count), "windows")
        self.arrays = dict(
            sources=sources, vocabulary=vocabulary, unknown=checked(unknown, (d,), "unknown"),
            points=checked(points, (p, d), "points"), centre=checked(centre, (p,), "centre"),
            whitening=checked(whitening, (p, p), "whitening"),
        )
        self.sources, self.vocabulary = integers(sources), doubles(vocabulary)
        self.unknown, self.points = doubles(self.arrays["unknown"]), doubles(self.arrays["points"])
        self.centre = doubles(self.arrays["centre"])
        self.whitening = doubles(self.arrays["whitening"])
        self.work_array = np.zeros(6 * p + d)
        self.arrays["totals"] = self.work_array[2 * p:3 * p]
        self.arrays["counts"] = self.work_array[p:2 * p]
        self.arrays["totals"][:] = checked(totals, (p,), "totals")
        self.arrays["counts"][:] = checked(counts, (p,), "counts")
        self.sums = doubles(self.work_array)
        self.trial, self.values = self.sums + 3 * self.p, self.sums + 6 * self.p
        waiting = self.dormant and self.flags_missing and self.base_cell == 0
        self.awaits_missing = self.sources[0] if waiting else -1
        self.tabulated = d == 1 and not self.sums_values
        self.steps_array = np.zeros((p + 1 if self.tabulated else 1, 3 * p))
        self.steps = doubles(self.steps_array)
        self.refresh()

    cdef void refresh(self) noexcept:
        """Bring the whitened sums and the steps into line with the history and the whitening."""
        cdef Py_ssize_t cell, i, p = self.p
        cdef double* step
        memcpy(self.sums, self.cusum.last() + SUMS, p * sizeof(double))
        for cell in range(p + 1 if self.tabulated else 0):
            step = self.steps + cell * 3 * p
            for i in range(p):
                step[2 * p + i] = (cell <= i) - self.centre[i]
                step[p + i] = cell == i + (i >= self.base_cell)
            self.whiten(step)

    def state(self):
        return dict(
            {name: array.copy() for name, array in self.arrays.items()}, kind=self.kind,
            base_cell=self.base_cell, count=self.count, due=self.due, dormant=self.dormant,
            tests_cusum=self.tests_cusum, cusum=self.cusum, multiscale=self.multiscale,
            reported=self.reported, warning=bool(self.outcome & WARNING),
        )

    def __reduce__(self):
        return rebuild, (Channel, self.state())

    def array(self, name):
        """A copy of one of the constructor's arrays, as it is now."""
        return self.arrays[name].copy()

    def cell_counts(self):
        """The rows so far in each of the p + 1 cells."""
        counts = self.arrays["counts"]
        return np.insert(counts, self.base_cell, self.count - counts.sum())

    def rewhiten(self, whitening, dispersion):
        """Express every stored sum under another covariance."""
        whitening = checked(whitening, (self.p, self.p), "whitening")
        dispersion = checked(dispersion, (self.p,), "dispersion")
        matrix = np.linalg.solve(self.arrays["whitening"], whitening)
        self.arrays["whitening"][:] = whitening
        self.cusum.transform(matrix)
        if self.tests_windows:
            self.multiscale.transform(matrix, dispersion)
        self.refresh()

    def alarm(self):
        """The statistic and threshold of a test that failed at the latest row, or None."""
        if self.outcome & WINDOW_ALARM:
            return self.multiscale.statistic, self.multiscale.threshold
        if self.outcome & CUSUM_ALARM:
            return self.cusum.latest(), self.cusum.threshold
        return None

    cdef inline double recode(self, Py_ssize_t c, double key) noexcept nogil:
        cdef int64_t low = self.sources[4 * c + 2], high = self.sources[4 * c + 3], middle
        while low < high:
            middle = (low + high) // 2
            if self.vocabulary[middle] == key:
                return self.vocabulary[self.n_keys + middle]
            if self.vocabulary[middle] < key:
                low = middle + 1
            else:
                high = middle
        return self.unknown[c]

    cdef inline bint read(self, const double* row, Ring* ring, Py_ssize_t d) noexcept nogil:
        """Fill `values` from a row; false if a missing value leaves it out."""
        cdef Py_ssize_t c
        cdef int64_t* source
        cdef double value
        for c in range(d):
            source = self.sources + 4 * c
            value = row[source[0]] if source[1] == 0 else lagged(ring, source[0], source[1])
            if self.flags_missing:
                value = isnan(value) != 0
            elif isnan(value):
                return False
            elif source[3] > source[2]:
                value = self.recode(c, value)
            self.values[c] = value
        return True

    cdef void whiten(self, double* sums) noexcept nogil:
        cdef Py_ssize_t c, i, p = self.p
        cdef double* row
        cdef double a, b, d, e
        for c in range(p):
            sums[c] = 0
        # Four rows of the matrix at a time, since each pass waits on the stores of the last.
        for i in range(0, p - 3, 4):
            row = self.whitening + i * p
            a, b = sums[2 * p + i], sums[2 * p + i + 1]
            d, e = sums[2 * p + i + 2], sums[2 * p + i + 3]
            for c in range(p):
                sums[c] += a * row[c] + b * row[p + c] + d * row[2 * p + c] + e * row[3 * p + c]
        for i in range(p - p % 4, p):
            for c in range(p):
                sums[c] += sums[2 * p + i] * self.whitening[i * p + c]

    cdef inline void add_step(self, double* sums, int64_t k, Py_ssize_t p) noexcept nogil:
        """Add `values`, the k-th row, to `sums` in O(p)."""
        cdef Py_ssize_t i, cell = 0
        for i in range(p):
            cell += self.values[0] > self.points[i]
        cdef double* step = self.steps + cell * 3 * p
        for i in range(3 * p):
            sums[i] += step[i]
        if not k & 4095:  # The totals are exact, so rounding errors need not pile up.
            self.whiten(sums)

    cdef void add(self, double* sums, int64_t k) noexcept nogil:
        """Add `values`, the k-th row, to `sums`."""
        cdef Py_ssize_t c, i, p = self.p, cell = p
        cdef bint below
        if self.tabulated:
            self.add_step(sums, k, p)
            return
        if self.sums_values:
            for i in range(p):
                sums[2 * p + i] += self.values[i] - self.centre[i]
        else:
            # A row's cell is the first point that it does not exceed. No branch depends on the
            # data, since none could be predicted.
            for i in range(p - 1, -1, -1):
                below = True
                for c in range(self.d):
                    below &= self.values[c] <= self.points[i * self.d + c]
                sums[2 * p + i] += below - self.centre[i]
                cell -= below * (cell - i)
            if cell != self.base_cell:
                sums[p + cell - (cell > self.base_cell)] += 1
        self.whiten(sums)

    cdef inline int step(self, const double* row, Ring* ring, int64_t position) except -1 nogil:
        # Nearly every feature has a channel like this, so it is spared the general reading.
        if self.awaits_missing >= 0 and not isnan(row[self.awaits_missing]):
            self.count += 1
            return 0
        if not (self.read(row, ring, 1) if self.d == 1 else self.read(row, ring, self.d)):
            self.outcome &= WARNING
            return self.outcome
        if self.dormant and (self.values[0] > self.points[0]) == self.base_cell:
            self.count += 1
            return 0
        return self.advance(position)

    cdef int advance(self, int64_t position) except -1 nogil:
        if self.dormant:
            self.wake(position)
        self.count += 1
        # The default shape gets a copy of the code with its loops unrolled.
        if self.tabulated and self.p == 5:
            self.add_step(self.sums, self.count, 5)
            return self.run_tests(position, 5)
        self.add(self.sums, self.count)
        return self.run_tests(position, self.p)

    cdef inline int run_tests(self, int64_t position, Py_ssize_t p) except -1 nogil:
        cdef double* now = self.sums
        cdef double value
        cdef int outcome = ESTIMATE_DUE if self.count >= self.due else 0
        self.cusum.make_room()
        if self.tests_cusum:
            value = self.cusum.test(self.count, now, p)
            if value > 0:
                outcome |= WARNING * (value > self.cusum.warning_level)
                outcome |= CUSUM_ALARM * (value > self.cusum.threshold)
        self.cusum.push(self.count, position + 1, now, p)
        if self.tests_windows:
            if self.multiscale.is_due(self.count):
                value = self.multiscale.test(self.count, now, True, p)
                outcome |= WINDOW_ALARM * (value > self.multiscale.alarm_level)
                self.multiscale.push(self.count, now, p)
            outcome |= WARNING * (self.count < self.multiscale.warn_until)
        self.outcome = outcome
        return outcome

    cdef int wake(self, int64_t position) except -1 nogil:
        # Every skipped sum was zero, so the last one stands for them all.
        self.dormant, self.awaits_missing = False, -1
        if self.count > self.cusum.start:
            self.cusum.make_room()
            self.cusum.push(self.count, position, self.sums, 1)
        return 0

    cdef bint would_alarm(self, const double* row, Ring* ring) except -1:
        cdef int64_t k = self.count + 1
        cdef double* now = self.trial
        if not self.read(row, ring, self.d):
            return False
        memcpy(self.trial, self.sums, 3 * self.p * sizeof(double))
        self.add(self.trial, k)
        if self.dormant:  # Its history lacks the previous row, which attains the maximum.
            return self.tests_cusum and (
                fabs(now[0]) * (k - 1) / k > self.cusum.scale(k) * self.cusum.threshold
            )
        if self.tests_cusum and self.cusum.would_alarm(k, now):
            return True
        return self.tests_windows and (
            self.multiscale.test(k, now, False, self.p) > self.multiscale.alarm_level
        )
