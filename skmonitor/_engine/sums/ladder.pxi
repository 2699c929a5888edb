# How much adjacent blocks of one series have differed, at every scale. See docs/method.md.
#
# Needs base/backup.pxi: Backup
# Needs base/stateful.pxi: Stateful
# Needs sums/noise.pxi: ALL_CELLS, Estimate, FIGURES, LOCATION, Noise, SCALES_OF_NOISE, SPREAD
# Needs sums/rungs.pxi: Rung, add_step, drop_steps_after, estimate_from

cdef enum:
    MOST_CELLS = 16
    SPARE_SCALES = 3  # Room is made for so many at once.
    # Finer scales than this cost the most and are soon known. So once a chain is no longer young,
    # they get only one in every few of this scale's blocks.
    COARSE_SCALE = 6
    YOUNG_CHAIN = 4096
    FINE_STRIDE = 8
    # The noise is estimated again so many times as a chain doubles, but not within so few values.
    ESTIMATES_A_DOUBLING = 8
    FEWEST_BETWEEN_ESTIMATES = 16
    # A reported change is no noise if its square is FAR times the variance of a short window in a
    # long regime. For independent values that is 0.7 standard deviations. After a longer calm it
    # is less, down to a half of that.
    FAR = 32
    SHORT_WINDOW = 64
    LONG_REGIME = 4096
    BRIEF_CALM = 256
    FEWEST_VOUCHED_BLOCKS = 10  # A sample vouches for no scale with fewer.


cdef inline double total_of(const double* counts, Py_ssize_t n) noexcept nogil:
    cdef double total = 0
    cdef Py_ssize_t i
    for i in range(n):
        total += counts[i]
    return total


@cython.final
cdef class Ladder(Stateful):
    """Counts a column's values in cells, between its `marks` if `ordered` and else at them. With
    `of_gaps` it counts the column's gaps instead.

    `count` values have come, and the last `chained` of them with no large change. `totals` counts
    the cells since that change, but for the block that is `filling`. At each scale, `waiting` holds
    any block that has yet to be paired. Until the first gap, a ladder of gaps only counts rows.
    """

    cdef readonly Py_ssize_t column
    cdef readonly bint ordered, of_gaps
    cdef readonly int64_t count, chained
    cdef readonly Noise noise
    cdef int vouched  # The slowest scale that a sample has shown which the user called normal.
    cdef readonly Py_ssize_t n_marks
    cdef Py_ssize_t n_cells, capacity
    cdef bint dormant
    cdef int finest  # The scale of the block that is being filled.
    cdef double marks[MOST_CELLS]
    cdef double filling[MOST_CELLS]
    cdef double totals[MOST_CELLS]
    cdef object waiting_array, rungs_array
    cdef double* waiting
    cdef Rung* rungs  # By scale and figure.

    def __init__(
        self, *, column, ordered, of_gaps, marks, count=0, chained=0, vouched=0,
        filling=None, totals=None, waiting=None, rungs=None, Noise noise=None,
    ):
        self.column, self.ordered, self.of_gaps = column, ordered, of_gaps
        self.count, self.chained, self.vouched = count, chained, vouched
        marks = checked(marks, (-1,), "marks")
        self.n_marks, self.n_cells = len(marks), len(marks) + 1
        require(self.column >= 0 and self.n_marks >= self.of_gaps and self.n_cells <= MOST_CELLS, "ladder")
        require(0 <= self.chained <= self.count < MAX_COUNT, "count")
        filling = checked_or_zeros(filling, (self.n_cells,), "block")
        totals = checked_or_zeros(totals, (self.n_cells,), "totals")
        memcpy(self.marks, doubles(marks), self.n_marks * sizeof(double))
        memcpy(self.filling, doubles(filling), self.n_cells * sizeof(double))
        memcpy(self.totals, doubles(totals), self.n_cells * sizeof(double))
        n_scales = self.scales_for(self.count)
        self.waiting_array = checked_or_zeros(waiting, (n_scales, self.n_cells), "blocks")
        self.rungs_array = checked_or_zeros(rungs, (n_scales, FIGURES, sizeof(Rung) // 8), "steps")
        self.allocate(n_scales + SPARE_SCALES)
        self.dormant = self.is_blank()
        self.choose_finest()
        self.noise = noise or Noise()

    def state(self):
        self.catch_up()
        n_scales = self.scales_for(self.count)
        return dict(
            column=self.column, ordered=self.ordered, of_gaps=self.of_gaps,
            marks=np.array(self.marks)[:self.n_marks], count=self.count, chained=self.chained,
            vouched=self.vouched, filling=np.array(self.filling)[:self.n_cells],
            totals=np.array(self.totals)[:self.n_cells],
            waiting=self.waiting_array[:n_scales].copy(), rungs=self.rungs_array[:n_scales].copy(),
            noise=self.noise,
        )

    def learn(self, const double[:] column):
        cdef Py_ssize_t i
        for i in range(column.shape[0]):
            self.add(column[i])
        if not self.dormant:
            self.estimate()

    def vouch(self):
        """The values so far are normal, even where their variation was not seen to average out."""
        self.vouched = ilogb(max(self.count // FEWEST_VOUCHED_BLOCKS, 1))
        self.estimate()

    def restart(self, const double[:] column):
        """These latest values follow a change. If that is large, or they are none, it begins a new
        chain, and the steps across the change are dropped."""
        cdef double counts[MOST_CELLS]
        self.catch_up()
        cdef double n_values = self.count_cells(column, counts)
        cdef double usual = self.noise.dispersion_between(LOCATION, SHORT_WINDOW, LONG_REGIME)
        cdef double calm = min(max(<double>self.chained / BRIEF_CALM, 1.0), 4.0)
        if self.distance_of_latest(counts) < FAR * (usual - 1 + 1 / calm) / SHORT_WINDOW:
            return
        self.drop_latest_steps(n_values)
        self.chained = 0
        memset(self.filling, 0, sizeof(self.filling))
        memcpy(self.totals, counts, sizeof(counts))
        self.dormant = self.is_blank()
        self.choose_finest()
        self.estimate()

    def noise_before(self, n_values):
        """Without the largest steps among so many of the latest values, which may hold a change."""
        cdef Ladder ladder = Ladder(**self.state() | dict(noise=Noise(least=self.noise.least_dispersions)))
        ladder.drop_latest_steps(n_values)
        ladder.estimate()
        return ladder.noise

    def recut(self, marks, const double[:] column):
        """One with other cells and a new chain, after these latest values. It keeps the steps."""
        cdef Ladder ladder = Ladder(
            **self.state() | dict(marks=marks, chained=0, filling=None, totals=None, waiting=None)
        )
        ladder.count_cells(column, ladder.totals)
        return ladder

    cdef bint is_blank(self) except -1:
        """Whether it is of gaps, and has met none since it was made."""
        if not self.of_gaps or self.totals[1] or self.filling[1]:
            return False
        return self.totals[0] + self.filling[0] == self.chained == self.count

    cdef int catch_up(self) except -1 nogil:
        """Make the blocks of the rows that it has only counted."""
        cdef int scale
        if not self.dormant:
            return 0
        self.make_room(self.count)
        self.choose_finest()
        self.filling[0] = self.chained & ((1 << self.finest) - 1)
        self.totals[0] = self.chained - self.filling[0]
        for scale in range(1, self.scales_for(self.count)):
            self.waiting[scale * self.n_cells] = <int64_t>1 << scale
        return 0

    cdef void drop_latest_steps(self, double n_values) noexcept:
        cdef Py_ssize_t i
        for i in range(self.capacity * FIGURES):
            drop_steps_after(self.rungs + i, self.count - n_values)

    cdef double count_cells(self, const double[:] column, double* counts) noexcept:
        cdef Py_ssize_t i
        memset(counts, 0, MOST_CELLS * sizeof(double))
        for i in range(column.shape[0]):
            if self.of_gaps or not isnan(column[i]):
                counts[self.cell_of(column[i])] += 1
        return total_of(counts, self.n_cells)

    cdef double distance_of_latest(self, const double* latest) noexcept:
        """Hellinger's, from the rest of the totals, less what chance gives. A small shift has its
        square in standard deviations."""
        cdef double earlier[MOST_CELLS]
        cdef double distance = 0
        cdef Py_ssize_t cell
        for cell in range(self.n_cells):
            earlier[cell] = max(self.totals[cell] + self.filling[cell] - latest[cell], 0.0)
        cdef double n_earlier = total_of(earlier, self.n_cells)
        cdef double n_latest = total_of(latest, self.n_cells)
        if not (n_earlier and n_latest):
            return INFINITY
        for cell in range(self.n_cells):
            distance += 4 * (sqrt(earlier[cell] / n_earlier) - sqrt(latest[cell] / n_latest)) ** 2
        return distance - self.n_marks / n_latest

    cdef Py_ssize_t scales_for(self, int64_t count) noexcept nogil:
        return ilogb(count + 1.0) + 1

    cdef int allocate(self, Py_ssize_t capacity) except -1:
        arrays = self.waiting_array, self.rungs_array
        larger = [np.zeros((capacity, *each.shape[1:])) for each in arrays]
        for old, new in zip(arrays, larger):
            new[:len(old)] = old
        self.waiting_array, self.rungs_array = larger
        self.waiting, self.rungs = doubles(self.waiting_array), <Rung*>doubles(self.rungs_array)
        self.capacity = capacity
        return 0

    cdef inline int make_room(self, int64_t count) except -1 nogil:
        if count >> (self.capacity - 2):
            with gil:
                self.allocate(self.scales_for(count) + SPARE_SCALES)
        return 0

    cdef int back_up(self, Backup backup, Py_ssize_t n_rows) except -1 nogil:
        self.make_room(self.count + n_rows)
        cdef Py_ssize_t touched = self.scales_for(self.chained ^ (self.chained + n_rows))
        touched = min(touched, self.capacity)
        backup.keep(self.rungs, touched * FIGURES * sizeof(Rung))
        backup.keep_doubles(self.waiting, touched * self.n_cells)
        if self.chained % self.between_estimates() + n_rows >= self.between_estimates():
            self.noise.back_up(backup, n_rows)
        return backup.keep_fields(<void*>self)

    cdef inline Py_ssize_t cell_of(self, double value) noexcept nogil:
        cdef Py_ssize_t i, cell = self.n_marks
        if self.of_gaps:
            return value != value
        if self.ordered:
            return cuts_below(value, self.marks, self.n_marks)
        for i in range(self.n_marks):
            cell -= (value == self.marks[i]) * (self.n_marks - i)
        return cell

    cdef inline int add(self, double value) except -1 nogil:
        if value != value and not self.of_gaps:
            return 0
        if self.dormant:
            if value == value:
                self.count, self.chained = self.count + 1, self.chained + 1
                return 0
            self.catch_up()
            self.dormant = False
        self.filling[self.cell_of(value)] += 1
        self.count += 1
        self.chained += 1
        return 0 if self.chained & ((1 << self.finest) - 1) else self.close_block()

    cdef int close_block(self) except -1 nogil:
        """Pair it with any that waits at its scale, then that pair at the next scale, and so on."""
        cdef Py_ssize_t cell, scale = self.finest
        cdef double* waiting
        self.make_room(self.count)
        for cell in range(self.n_cells):
            self.totals[cell] += self.filling[cell]
        while not self.chained >> scale & 1:
            waiting = self.waiting + scale * self.n_cells
            self.add_steps(scale, waiting, self.filling)
            for cell in range(self.n_cells):
                self.filling[cell] += waiting[cell]
            scale += 1
        for cell in range(self.n_cells):
            self.waiting[scale * self.n_cells + cell], self.filling[cell] = self.filling[cell], 0
        if scale >= COARSE_SCALE:
            self.choose_finest()
        if not self.chained & (self.between_estimates() - 1):
            self.estimate()
        return 0

    cdef inline void choose_finest(self) noexcept nogil:
        cdef bint is_sampled = not (self.chained >> COARSE_SCALE) % FINE_STRIDE
        self.finest = 1 if is_sampled or self.chained < YOUNG_CHAIN else COARSE_SCALE

    cdef inline int64_t between_estimates(self) noexcept nogil:
        cdef int64_t doubled_at = <int64_t>1 << ilogb(max(self.chained, 1))
        return max(doubled_at // ESTIMATES_A_DOUBLING, <int64_t>FEWEST_BETWEEN_ESTIMATES)

    cdef void add_steps(self, int scale, const double* earlier, const double* later) noexcept nogil:
        """Pearson's statistic, and the differences in two scores: a cell's distance from the middle
        cell, and its square."""
        cdef double size = <int64_t>2 << scale, pooled, difference, pearson = 0
        cdef double scores[FIGURES]
        cdef double differences[FIGURES]
        cdef double sums[FIGURES]
        cdef double squares[FIGURES]
        cdef Py_ssize_t cell, occupied = 0
        cdef int figure
        for figure in range(LOCATION, FIGURES):
            differences[figure] = sums[figure] = squares[figure] = 0
        for cell in range(self.n_cells):
            pooled, difference = earlier[cell] + later[cell], later[cell] - earlier[cell]
            if pooled == size:
                return
            occupied += pooled > 0
            pearson += difference**2 / max(pooled, 1.0)
            scores[<int>LOCATION] = cell - self.n_marks / 2.0
            scores[<int>SPREAD] = scores[<int>LOCATION] ** 2
            for figure in range(LOCATION, FIGURES):
                differences[figure] += scores[figure] * difference
                sums[figure] += scores[figure] * pooled
                squares[figure] += scores[figure] ** 2 * pooled
        cdef Rung* rungs = self.rungs + scale * FIGURES
        cdef double unbiasing = size / (size - 1), expected
        add_step(rungs + ALL_CELLS, pearson, (occupied - 1) * unbiasing, self.count)
        for figure in range(LOCATION, FIGURES):
            expected = (squares[figure] - sums[figure] ** 2 / size) * unbiasing
            add_step(rungs + figure, differences[figure] ** 2, expected, self.count)

    cdef void estimate(self) noexcept nogil:
        cdef Estimate measured[SCALES_OF_NOISE]
        cdef int figure, own, scale
        for figure in range(<int>FIGURES):
            own = figure if self.n_cells > 2 else LOCATION  # Two cells differ in one way only.
            memset(measured, 0, sizeof(measured))
            for scale in range(min(self.capacity, <Py_ssize_t>SCALES_OF_NOISE)):
                measured[scale] = estimate_from(self.rungs + scale * FIGURES + own, own == ALL_CELLS)
            self.noise.smooth(figure, measured, self.vouched)
        self.noise.tabulate()
