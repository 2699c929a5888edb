# Whitened partial sums of indicators, or of the values themselves.
#
# Needs base/backup.pxi: Backup
# Needs base/stateful.pxi: Stateful
# Needs sums/history.pxi: COUNT, History, SUMS
# Needs tests/test.pxi: Test


# Three vectors of length p that lie end to end, so that one loop can add or copy them.
cdef struct Vectors:
    double* whitened
    double* counts  # Of every cell but the base cell.
    double* totals  # Of the summands less their centre.


cdef inline Vectors vectors_at(double* start, Py_ssize_t p) noexcept nogil:
    return Vectors(start, start + p, start + 2 * p)


@cython.final
cdef class Sums(Stateful):
    """Running sums of the indicators at `points`, or of the values if `points` is None.

    A row's cell is the first point that it does not exceed. The base cell's count is not kept:
    it is what the others leave of `count`. Dormant sums have met the base cell only, and just
    count rows until they meet another.

    Tests count only the part of a change beyond `least_effect`. That is the largest gap between
    two distribution functions at the points or, if the cells are `unordered`, their total variation.
    """

    cdef readonly History history
    cdef readonly int64_t count
    cdef readonly Py_ssize_t p, d
    cdef readonly bint dormant
    cdef public int64_t due  # The count at which the covariance is to be estimated again.
    cdef bint of_cells, tabulated, unordered
    cdef double least_effect
    cdef double longest_step  # Of the whitened sums, if they are `tabulated`.
    cdef object colouring_array
    cdef double* colouring  # The inverse of the whitening, once it is needed.
    cdef Py_ssize_t base_cell
    cdef object points_array, centre_array, whitening_array, vectors_array, steps_array
    cdef double* points
    cdef double* centre
    cdef double* whitening
    cdef double* steps  # In one dimension, what each cell adds to the vectors.
    cdef Vectors now
    cdef Vectors trial  # Room to try a row without keeping it.

    def __init__(
        self, *, points, centre, whitening, totals, counts, base_cell, count, dormant, due,
        least_effect, unordered, History history not None,
    ):
        cdef Py_ssize_t p = history.p
        self.history, self.p, self.d, self.of_cells = history, p, p, points is not None
        self.base_cell, self.count, self.dormant = base_cell, count, dormant
        self.due, self.least_effect, self.unordered = due, least_effect, unordered
        if self.of_cells:
            self.points_array = checked(points, (p, -1), "points")
            self.points, self.d = doubles(self.points_array), self.points_array.shape[1]
        self.tabulated = self.of_cells and self.d == 1
        require(0 <= self.base_cell <= p, "base cell")
        require(not self.dormant or (self.tabulated and p == history.size == 1), "dormant sums")
        require(history.last()[COUNT] <= self.count < MAX_COUNT // 2, "count")
        self.centre_array = checked(centre, (p,), "centre")
        self.whitening_array = checked(whitening, (p, p), "whitening")
        self.centre, self.whitening = doubles(self.centre_array), doubles(self.whitening_array)
        self.vectors_array = np.zeros((6, p))
        self.now = vectors_at(doubles(self.vectors_array), p)
        counts, totals = checked(counts, (p,), "counts"), checked(totals, (p,), "totals")
        memcpy(self.now.counts, doubles(counts), p * sizeof(double))
        memcpy(self.now.totals, doubles(totals), p * sizeof(double))
        self.trial = vectors_at(self.now.whitened + 3 * p, p)
        self.steps_array = np.zeros((p + 1 if self.tabulated else 1, 3 * p))
        self.steps = doubles(self.steps_array)
        self.refresh()

    def state(self):
        counts, totals = self.vectors_array[1].copy(), self.vectors_array[2].copy()
        return dict(
            points=self.points_array, centre=self.centre_array,
            whitening=self.whitening_array.copy(), totals=totals, counts=counts,
            base_cell=self.base_cell, count=self.count, dormant=self.dormant, history=self.history,
            due=self.due, least_effect=self.least_effect, unordered=self.unordered,
        )

    def cell_counts(self):
        """The rows so far in each of the p + 1 cells."""
        _, counts, _ = self.vectors_array[:3]
        return np.insert(counts, self.base_cell, self.count - counts.sum())

    def rewhiten(self, whitening, dispersion, tests):
        """Express every stored sum, those of `tests` too, under another covariance."""
        whitening = checked(whitening, (self.p, self.p), "whitening")
        dispersion = checked(dispersion, (self.p,), "dispersion")
        old_to_new = solved(self.whitening_array, whitening)
        new_to_old = solved(whitening, self.whitening_array)
        memcpy(self.whitening, doubles(whitening), self.p * self.p * sizeof(double))
        self.history.transform(old_to_new)
        for test in tests:
            (<Test?>test).rewhiten(old_to_new, new_to_old, dispersion)
        self.refresh()

    def effect_after(self, Py_ssize_t entry):
        """The size of a change after an entry of the history."""
        require(0 <= entry < self.history.size - 1, "entry")
        cdef double* then = self.history.entries + entry * self.history.stride
        self.invert_whitening()
        return self.effect(then + SUMS, self.now.whitened, then[COUNT], self.count)

    def parts_that_count(self):
        """For a change after each entry of the history but the last, the part beyond the least."""
        cdef double[::1] parts = np.empty(self.history.size - 1)
        cdef double* then
        cdef Py_ssize_t entry
        for entry in range(parts.shape[0]):
            then = self.history.entries + entry * self.history.stride
            parts[entry] = self.part_that_counts(then + SUMS, self.now.whitened, then[COUNT], self.count)
        return np.asarray(parts)

    cdef int back_up(self, Backup backup, Py_ssize_t n_rows) except -1 nogil:
        self.history.back_up(backup, n_rows)
        backup.keep_doubles(self.now.whitened, 3 * self.p)
        return backup.keep_fields(<void*>self)

    cdef int invert_whitening(self) except -1:
        self.colouring_array = solved(self.whitening_array.T, np.identity(self.p))
        self.colouring = doubles(self.colouring_array)
        return 0

    cdef double effect(self, const double* then, const double* now, double j, double k) noexcept nogil:
        """Between the first j rows and the rest of k, from the whitened sums at those counts."""
        cdef double gap, previous = 0, largest = 0, variation = 0
        cdef Py_ssize_t i, c
        for i in range(self.p):
            gap = 0
            for c in range(self.p):
                gap += (then[c] - j / k * now[c]) * self.colouring[i * self.p + c]
            largest = max(largest, fabs(gap))
            variation += fabs(gap - previous)
            previous = gap
        return ((variation + fabs(previous)) / 2 if self.unordered else largest) * k / (j * (k - j))

    cdef inline double part_that_counts(
        self, const double* then, const double* now, double j, double k
    ) noexcept nogil:
        if self.least_effect == 0:
            return 1
        return 1 - self.least_effect / max(self.effect(then, now, j, k), self.least_effect)

    cdef int refresh(self) except -1:
        """Bring the whitened sums and the steps into line with the history and the whitening."""
        cdef Py_ssize_t cell, i, p = self.p
        cdef Vectors step
        memcpy(self.now.whitened, self.history.last() + SUMS, p * sizeof(double))
        self.longest_step = 0
        for cell in range(p + 1 if self.tabulated else 0):
            step = vectors_at(self.steps + cell * 3 * p, p)
            for i in range(p):
                step.totals[i] = (cell <= i) - self.centre[i]
                step.counts[i] = cell == i + (i >= self.base_cell)
            self.whiten(step)
            self.longest_step = max(self.longest_step, sqrt(dot(step.whitened, step.whitened, p)))
        return self.invert_whitening() if self.least_effect else 0

    cdef void whiten(self, Vectors sums) noexcept nogil:
        cdef Py_ssize_t c, i, p = self.p
        cdef double* row
        cdef double a, b, d, e
        for c in range(p):
            sums.whitened[c] = 0
        # Four rows of the matrix at a time, since each pass waits on the stores of the last.
        for i in range(0, p - 3, 4):
            row = self.whitening + i * p
            a, b, d, e = sums.totals[i], sums.totals[i + 1], sums.totals[i + 2], sums.totals[i + 3]
            for c in range(p):
                sums.whitened[c] += (
                    a * row[c] + b * row[p + c] + d * row[2 * p + c] + e * row[3 * p + c]
                )
        for i in range(p - p % 4, p):
            for c in range(p):
                sums.whitened[c] += sums.totals[i] * self.whitening[i * p + c]

    cdef inline void add(self, Vectors sums, const double* values, int64_t k) noexcept nogil:
        """Add `values`, the k-th row, to `sums`."""
        if not self.tabulated:
            self.add_and_whiten(sums, values)
            return
        if self.p == USUAL_P:
            self.add_cell(sums, values[0], USUAL_P)
        elif self.p == 1:
            self.add_cell(sums, values[0], 1)
        else:
            self.add_cell(sums, values[0], self.p)
        if not k & 4095:  # The totals are exact, so rounding errors need not pile up.
            self.whiten(sums)

    cdef inline void add_cell(self, Vectors sums, double value, Py_ssize_t p) noexcept nogil:
        cdef Py_ssize_t cell = cuts_below(value, self.points, p)
        add_multiple_to(sums.whitened, 1, self.steps + cell * 3 * p, 3 * p)

    cdef void add_and_whiten(self, Vectors sums, const double* values) noexcept nogil:
        cdef Py_ssize_t c, i, p = self.p, cell = p
        cdef bint below
        if self.of_cells:
            # No branch depends on the data, since none could be predicted.
            for i in range(p - 1, -1, -1):
                below = True
                for c in range(self.d):
                    below &= values[c] <= self.points[i * self.d + c]
                sums.totals[i] += below - self.centre[i]
                cell -= below * (cell - i)
            if cell != self.base_cell:
                sums.counts[cell - (cell > self.base_cell)] += 1
        else:
            for i in range(p):
                sums.totals[i] += values[i] - self.centre[i]
        self.whiten(sums)

    cdef inline bint sleeps_through(self, const double* values) noexcept nogil:
        return self.dormant and (values[0] > self.points[0]) == self.base_cell

    cdef inline int advance(self, const double* values, int64_t position) except -1 nogil:
        """Add a row. It enters the history in `record`, once the tests have seen it."""
        if self.dormant:
            self.dormant = False
            # Every skipped sum was zero, so the last one stands for them all.
            if self.count > self.history.last()[COUNT]:
                self.history.make_room()
                self.history.push(self.count, position, self.now.whitened, 1)
        self.count += 1
        self.add(self.now, values, self.count)
        return self.history.make_room()

    cdef inline void record(self, int64_t position) noexcept nogil:
        if self.p == USUAL_P:
            self.history.push(self.count, position + 1, self.now.whitened, USUAL_P)
        else:
            self.history.push(self.count, position + 1, self.now.whitened, self.p)

    cdef Vectors try_adding(self, const double* values) noexcept:
        memcpy(self.trial.whitened, self.now.whitened, 3 * self.p * sizeof(double))
        self.add(self.trial, values, self.count + 1)
        return self.trial
