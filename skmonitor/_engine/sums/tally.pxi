# How much adjacent blocks of one column have differed, at every scale. See docs/method.md.
#
# Needs base/backup.pxi: Backup
# Needs base/stateful.pxi: Stateful

cdef enum:
    KEPT_STEPS = 48  # At each scale.
    MOST_SCALES = 40
    SPARE_SCALES = 3  # Room is made for so many at once.
    MOST_CELLS = 16  # The gaps' own included.
    # The figures of a step from one block to the next. Each is a squared distance.
    ALL_CELLS = 0
    LOCATION = 1
    SPREAD = 2
    FIRST_CELL = 3
    LAST_CELL = 4
    GAPS = 5
    FIGURES = 6

TALLY_BLOCK = SHORTEST_BLOCK
cdef list RING_ORDERS = [np.roll(np.arange(KEPT_STEPS), -first) for first in range(<int>KEPT_STEPS)]
# A block belongs to an incident, and is left out, if it is this far from the rows so far: as by a
# shift of 0.8 standard deviations. It must also be some times as far as blocks usually are.
cdef double INCIDENT_DISTANCE = 0.6
cdef double INCIDENT_MULTIPLE = 5
cdef double USUAL_BLOCKS = 256  # What is usual is a mean over about so many.


cdef inline double cell_distance(double first, double second) noexcept nogil:
    """One cell's term of Pearson's distance between two shares, with their mean as expected."""
    return 2 * (first - second) ** 2 / (first + second) if first + second > 0 else 0


cdef inline double flag_distance(double first, double second) noexcept nogil:
    return cell_distance(first, second) + cell_distance(1 - first, 1 - second)


cdef inline double total_of(const double* counts, Py_ssize_t n) noexcept nogil:
    cdef double total = 0
    cdef Py_ssize_t i
    for i in range(n):
        total += counts[i]
    return total


cdef inline double count_within(
    const double* values, Py_ssize_t n, double low, double high
) noexcept nogil:
    """With both ends. It counts in four parts, which a processor does at once."""
    cdef double parts[4]
    cdef Py_ssize_t i, lane
    for lane in range(4):
        parts[lane] = 0
    for i in range(n // 4):
        for lane in range(4):
            parts[lane] += flag_within(values[4 * i + lane], low, high)
    for i in range(n - n % 4, n):
        parts[0] += flag_within(values[i], low, high)
    return parts[0] + parts[1] + parts[2] + parts[3]


cdef inline double flag_within(double value, double low, double high) noexcept nogil:
    return 1.0 if (low <= value) & (value <= high) else 0.0


cdef double score_distance(
    const double* scores, const double* first, const double* second, Py_ssize_t n
) noexcept nogil:
    """The squared difference of two mean scores, over the score's variance in both together."""
    cdef double difference = 0, mean = 0, square = 0
    cdef Py_ssize_t i
    for i in range(n):
        difference += scores[i] * (first[i] - second[i])
        mean += scores[i] * (first[i] + second[i]) / 2
        square += scores[i] ** 2 * (first[i] + second[i]) / 2
    return difference**2 / (square - mean**2) if square - mean**2 > 1e-12 else 0


@cython.final
cdef class Tally(Stateful):
    """Counts a column's values in cells: between its `marks` if `ordered`, and else at them.

    Gaps have the last cell. `totals` counts the blocks so far, and `filling` the next one. For each
    scale, `latest` holds the counts of its latest block, `chained` says how many have come without
    a break, and `n_steps` how many steps there were from one to the next. `steps` holds the figures
    of the latest: each scale's ring, as far as it is filled.
    """

    cdef readonly Py_ssize_t column
    cdef readonly bint ordered
    cdef Py_ssize_t n_marks, n_cells, n_scales, capacity, filled
    cdef Py_ssize_t n_waiting
    cdef double waiting[SHORTEST_BLOCK]  # Values that `filling` has yet to count, all at once.
    cdef double filling[MOST_CELLS]
    cdef double* marks
    cdef double usual_distance
    cdef object marks_array, totals_array
    cdef object latest_array, chained_array, steps_array, n_steps_array
    cdef double* totals
    cdef double* latest
    cdef float* steps
    cdef int64_t* chained
    cdef int64_t* n_steps

    def __init__(
        self, *, column, ordered, marks, totals=None, filling=None, usual_distance=0, latest=None,
        chained=None, steps=None, n_steps=(),
    ):
        self.column, self.ordered, self.usual_distance = column, ordered, usual_distance
        self.marks_array = checked(marks, (-1,), "marks")
        self.n_marks = len(self.marks_array)
        self.n_cells = self.n_marks + 2
        require(self.column >= 0 and self.n_cells <= MOST_CELLS, "tally")
        self.totals_array = checked_or_zeros(totals, (self.n_cells,), "totals")
        self.marks, self.totals = doubles(self.marks_array), doubles(self.totals_array)
        filling = checked_or_zeros(filling, (self.n_cells,), "block")
        memcpy(self.filling, doubles(filling), self.n_cells * sizeof(double))
        require(0 <= total_of(self.filling, self.n_cells) < SHORTEST_BLOCK, "block")
        self.filled = <Py_ssize_t>total_of(self.filling, self.n_cells)
        self.keep_scales(latest, chained, n_steps)
        if steps is not None:
            in_use = self.slots_in_use()
            self.steps_array[in_use] = checked(steps, (in_use.sum(), FIGURES), "steps")

    def state(self):
        self.count_waiting()
        return dict(
            column=self.column, ordered=self.ordered, marks=self.marks_array,
            totals=self.totals_array.copy(), filling=np.array(self.filling)[:self.n_cells],
            usual_distance=self.usual_distance, latest=self.latest_array[:self.n_scales].copy(),
            chained=self.chained_array[:self.n_scales].copy(),
            steps=self.steps_array[self.slots_in_use()],
            n_steps=self.n_steps_array[:self.n_scales].copy(),
        )

    @property
    def counts(self):
        return self.totals_array.copy()

    @property
    def longest_span(self):
        """The most rows that the kept steps of any one scale cover."""
        cdef Py_ssize_t scale
        cdef double longest = 0
        for scale in range(self.n_scales):
            longest = max(longest, min(self.n_steps[scale], <int>KEPT_STEPS) * 2.0**scale)
        return SHORTEST_BLOCK * longest

    @property
    def flag_shares(self):
        """Of the first cell and the last among the values, and of the gaps among the rows."""
        cdef double n_gaps = self.totals[self.n_cells - 1]
        cdef double n_values = max(total_of(self.totals, self.n_cells - 1), 1.0)
        first, last = self.totals[self.first_cell()], self.totals[self.n_cells - 2]
        return first / n_values, last / n_values, n_gaps / (n_values + n_gaps)

    @property
    def unbroken_blocks(self):
        """How many of the shortest have come since its cells were set."""
        return self.chained[0] if self.n_scales else 0

    def recut(self, marks):
        """One with other cells, that remembers the steps so far."""
        return Tally(
            column=self.column, ordered=self.ordered, marks=marks,
            n_steps=self.n_steps_array[:self.n_scales], steps=self.steps_array[self.slots_in_use()],
            usual_distance=self.usual_distance,
        )

    def recent_steps(self):
        """For each scale, the steps that it keeps: oldest first, a row each."""
        return [
            ring.take(RING_ORDERS[n % KEPT_STEPS], axis=0) if n > KEPT_STEPS else ring[:n].copy()
            for ring, n in zip(self.steps_array, self.n_steps_array[:self.n_scales].tolist())
        ]

    def learn(self, const double[:] values):
        """Count these, and take none of them for an incident."""
        cdef Py_ssize_t i
        for i in range(values.shape[0]):
            self.add(values[i], True)

    def is_far_from(self, column):
        """Whether they would be an incident."""
        cdef double counts[MOST_CELLS]
        values = checked(column, (-1,), "values")
        memset(counts, 0, self.n_cells * sizeof(double))
        self.count(doubles(values), len(values), counts)
        return self.is_incident(self.distance_of(counts))

    cdef object slots_in_use(self):
        return np.arange(<int>KEPT_STEPS) < self.n_steps_array[:, None]

    cdef int keep_scales(self, latest, chained, n_steps) except -1:
        self.n_steps_array = checked(n_steps, (-1,), "steps", np.int64)
        self.n_scales = n = len(self.n_steps_array)
        require(n <= MOST_SCALES and all(0 <= each < MAX_COUNT for each in n_steps), "steps")
        self.latest_array = checked_or_zeros(latest, (n, self.n_cells), "blocks")
        self.chained_array = checked_or_zeros(chained, (n,), "blocks").astype(np.int64)
        halvings = self.chained_array[:1] >> np.arange(n)
        require(not n or (np.array_equal(self.chained_array, halvings) and halvings[0] >= 0), "blocks")
        self.steps_array = np.zeros((0, KEPT_STEPS, FIGURES), np.float32)
        return self.allocate(max(self.n_scales, <Py_ssize_t>SPARE_SCALES))

    cdef int allocate(self, Py_ssize_t capacity) except -1:
        arrays = self.latest_array, self.chained_array, self.steps_array, self.n_steps_array
        larger = [np.zeros((capacity, *each.shape[1:]), each.dtype) for each in arrays]
        for old, new in zip(arrays, larger):
            new[:len(old)] = old
        self.latest_array, self.chained_array, self.steps_array, self.n_steps_array = larger
        self.latest, self.steps = doubles(self.latest_array), <float*>start_of(self.steps_array)
        self.chained, self.n_steps = integers(self.chained_array), integers(self.n_steps_array)
        self.capacity = capacity
        return 0

    cdef int back_up(self, Backup backup, Py_ssize_t n_rows) except -1 nogil:
        cdef int64_t done = self.chained[0], blocks = done + (self.filled + n_rows) // SHORTEST_BLOCK
        cdef Py_ssize_t touched = 0
        while blocks >> touched != done >> touched:
            touched += 1
        if touched > self.capacity:
            with gil:
                self.allocate(touched + SPARE_SCALES)
        backup.keep(self.steps, touched * KEPT_STEPS * FIGURES * sizeof(float))
        backup.keep(self.chained, touched * sizeof(int64_t))
        backup.keep(self.n_steps, touched * sizeof(int64_t))
        backup.keep_doubles(self.latest, touched * self.n_cells)
        backup.keep_doubles(self.totals, self.n_cells)
        return backup.keep_fields(<void*>self)

    cdef Py_ssize_t first_cell(self) noexcept nogil:
        """Without an order, that of the rarest level which has one to itself."""
        cdef Py_ssize_t cell, rarest = 0
        for cell in range(0 if self.ordered else self.n_marks):
            if self.totals[cell] < self.totals[rarest]:
                rarest = cell
        return rarest

    cdef void count(self, const double* values, Py_ssize_t n, double* counts) noexcept nogil:
        """Add them to the `counts` of their cells."""
        cdef double present = count_within(values, n, -INFINITY, INFINITY), so_far = 0, in_cell
        cdef Py_ssize_t cell
        for cell in range(self.n_marks):
            if self.ordered:
                in_cell = count_within(values, n, -INFINITY, self.marks[cell]) - so_far
            else:
                in_cell = count_within(values, n, self.marks[cell], self.marks[cell])
            counts[cell] += in_cell
            so_far += in_cell
        counts[self.n_marks] += present - so_far
        counts[self.n_marks + 1] += n - present

    cdef inline void count_waiting(self) noexcept nogil:
        self.count(self.waiting, self.n_waiting, self.filling)
        self.n_waiting = 0

    cdef inline int add(self, double value, bint trusted) except -1 nogil:
        self.waiting[self.n_waiting] = value
        self.n_waiting += 1
        self.filled += 1
        return self.close_block(trusted) if self.filled == SHORTEST_BLOCK else 0

    cdef int close_block(self, bint trusted) except -1 nogil:
        self.count_waiting()
        cdef double distance = self.distance_of(self.filling), blocks
        cdef Py_ssize_t cell
        if trusted or not self.is_incident(distance):
            for cell in range(self.n_cells):
                self.totals[cell] += self.filling[cell]
            blocks = min(total_of(self.totals, self.n_cells) / SHORTEST_BLOCK, USUAL_BLOCKS)
            self.usual_distance += (distance - self.usual_distance) / blocks
            self.chain(self.filling)
        memset(self.filling, 0, self.n_cells * sizeof(double))
        self.filled = 0
        return 0

    cdef inline bint is_incident(self, double distance) noexcept nogil:
        return distance > max(INCIDENT_DISTANCE, INCIDENT_MULTIPLE * self.usual_distance)

    cdef double distance_of(self, const double* counts) noexcept nogil:
        """From all the blocks so far."""
        cdef double n = total_of(counts, self.n_cells), m = total_of(self.totals, self.n_cells)
        cdef double distance = 0
        cdef Py_ssize_t cell
        for cell in range(self.n_cells if n and m else 0):
            distance += cell_distance(counts[cell] / n, self.totals[cell] / m)
        return distance

    cdef int chain(self, double* block) except -1 nogil:
        """Add a block to the finest scale, and each pair that it completes to the next."""
        cdef Py_ssize_t scale, cell
        cdef double* latest
        cdef double earlier
        for scale in range(<int>MOST_SCALES):
            if scale == self.capacity:
                with gil:
                    self.allocate(self.capacity + SPARE_SCALES)
            self.n_scales = max(self.n_scales, scale + 1)
            latest = self.latest + scale * self.n_cells
            if self.chained[scale]:
                self.record_step(scale, latest, block)
            self.chained[scale] += 1
            for cell in range(self.n_cells):
                earlier, latest[cell] = latest[cell], block[cell]
                block[cell] += earlier
            if self.chained[scale] % 2:
                break
        return 0

    cdef void record_step(
        self, Py_ssize_t scale, const double* earlier, const double* later
    ) noexcept nogil:
        cdef float* step = self.steps + (scale * KEPT_STEPS + self.n_steps[scale] % KEPT_STEPS) * FIGURES
        cdef Py_ssize_t cell, n = self.n_cells - 1
        cdef double n_earlier = total_of(earlier, n), n_later = total_of(later, n), below = 0
        cdef double was[MOST_CELLS]
        cdef double now[MOST_CELLS]
        cdef double ranks[MOST_CELLS]
        cdef double remoteness[MOST_CELLS]
        self.n_steps[scale] += 1
        memset(step, 0, FIGURES * sizeof(float))
        step[<int>GAPS] = flag_distance(
            earlier[n] / (n_earlier + earlier[n]), later[n] / (n_later + later[n])
        )
        if not (n_earlier and n_later):
            return
        for cell in range(n):
            was[cell], now[cell] = earlier[cell] / n_earlier, later[cell] / n_later
            step[<int>ALL_CELLS] += cell_distance(was[cell], now[cell])
            ranks[cell] = below + (was[cell] + now[cell]) / 4
            remoteness[cell] = (ranks[cell] - 0.5) ** 2
            below += (was[cell] + now[cell]) / 2
        step[<int>LAST_CELL] = flag_distance(was[n - 1], now[n - 1])
        step[<int>FIRST_CELL] = flag_distance(was[self.first_cell()], now[self.first_cell()])
        if self.ordered:
            step[<int>LOCATION] = score_distance(ranks, was, now, n)
            step[<int>SPREAD] = score_distance(remoteness, was, now, n)
