# The loop over rows and circuits.
#
# Needs base/backup.pxi: Backup
# Needs loop/circuit.pxi: Circuit, N_NAMES, TEST_NAMES, TILE_ROWS, Tile
# Needs loop/router.pxi: Branch, Router
# Needs relations/derived.pxi: Deriver
# Needs rows/recent.pxi: RecentRows
# Needs rows/sample.pxi: RowSample
# Needs tests/test.pxi: ALARM, HALT, Reading

READING = np.dtype([("ratio", float), ("statistic", float), ("threshold", float)])

cdef enum:
    FEWEST_FOR_TILES = 48  # Fewer circuits stay in the cache from one row to the next.
    SHORTEST_TILE = 32  # Fewer rows do not repay a backup.
    CALM_AHEAD = 4  # A tile is at most so many times the rows since a circuit was stirred.


@cython.final
cdef class Engine:
    """Feeds rows to circuits, and their ends to `recent`. It has no state that needs saving.

    It halts after a row at which a circuit needs attention, and after the row before position
    `stop`. Its owner calls `steer` whenever a circuit has changed.

    A `deriver` gets each row less its seasons, and feeds the `derived` circuits. A `router` and a
    `sample` get each row as it came. It halts too once three rows in a row have reached the local
    time `deadline`.
    """

    cdef readonly RecentRows recent
    cdef readonly Py_ssize_t width  # Of a row.
    cdef readonly Py_ssize_t n_channels
    cdef readonly int64_t stop
    cdef readonly bint alarmed
    cdef public double deadline
    cdef Router router
    cdef RowSample sample
    cdef bint has_router, has_sample
    cdef int outcome  # Of the latest row, over all tests.
    cdef Py_ssize_t first_kept  # The first column that `recent` gets.
    cdef tuple circuits  # The derived ones come last.
    cdef Py_ssize_t n_circuits, n_derived
    cdef Deriver deriver
    cdef object addresses, adjusted_array
    cdef double* adjusted
    cdef void** circuit_pointers
    cdef int64_t stirred_at  # The latest halt that could not be foreseen.
    cdef double pace
    cdef double stamp[2]

    def __init__(self):
        self.stirred_at, self.deadline = -TILE_ROWS, INFINITY
        self.wire(0, RecentRows(rows=np.empty((0, 0)), window=1, position=0), (), 0)

    def wire(
        self, Py_ssize_t width, RecentRows recent not None, circuits, double pace,
        Deriver deriver=None, derived=(), Router router=None, RowSample sample=None,
    ):
        """If some season follows the time, `recent` holds stamps, and `pace` is the usual time a
        row. Otherwise that is 0."""
        cdef Circuit circuit
        circuits, derived = tuple(circuits), tuple(derived)
        require(recent.width <= width and (not pace or recent.width == 2), "row width")
        for circuit in circuits:
            require(circuit is not None and circuit.recent is not None, "circuit")
            require(circuit.last_column < width, "column")
        for circuit in derived:
            require(circuit is not None and circuit.recent is not None, "circuit")
            require(deriver is not None and circuit.last_column < deriver.n_series, "series")
            require(deriver.scores.last_column < width, "column")
        require(router is None or router.last_column < width, "column")
        require(sample is None or sample.width == width, "row width")
        self.sample, self.has_sample = sample, sample is not None
        self.router, self.has_router = router, router is not None
        self.circuits, self.deriver = circuits + derived, deriver
        self.n_circuits, self.n_derived = len(circuits), len(derived)
        self.addresses, self.adjusted_array = addresses_of(self.circuits), np.zeros(width)
        self.circuit_pointers, self.adjusted = pointers(self.addresses), doubles(self.adjusted_array)
        self.recent, self.width, self.first_kept = recent, width, width - recent.width
        self.pace = pace

    def steer(self, int64_t stop, bint alarmed):
        """Halt at this position, or at a circuit's own. At the present one, it is paused."""
        cdef Circuit circuit
        self.stop, self.alarmed, self.outcome, self.n_channels = stop, alarmed, 0, 0
        for circuit in self.circuits:
            self.stop = min(self.stop, circuit.stop)
            self.outcome |= 0 if circuit.paused else circuit.outcome
            self.n_channels += circuit.n_channels

    def stopped(self):
        """The numbers of the circuits that need attention, but for the derived ones."""
        cdef Circuit circuit
        numbers = []
        for number, circuit in enumerate(self.circuits[:self.n_circuits]):
            if circuit.is_stopped_at(self.recent.position):
                numbers.append(number)
        return numbers

    def run(self, const double[:, ::1] rows, Reading[:, ::1] trace=None, Backup backup=None):
        """Consume rows until one halts it. Return how many, and whether one did.

        `trace` receives each row's `readings`. Without one, a `backup` lets a wide table be run
        circuit by circuit, which is quicker and comes to the same.
        """
        cdef bint tracing = trace is not None, halted = False
        cdef Py_ssize_t done = 0, n_rows
        require(rows.shape[1] == self.width, "row width")
        if tracing:
            require(trace.shape[0] >= rows.shape[0] and trace.shape[1] == N_NAMES, "trace")
        cdef bint may_tile = backup is not None and not tracing and self.n_circuits >= FEWEST_FOR_TILES
        with nogil:
            while done < rows.shape[0] and not halted:
                n_rows = self.rows_for_tile(rows.shape[0] - done) if may_tile else 0
                if n_rows:
                    with gil:
                        done += self.run_tile(rows[done : done + n_rows], backup)
                    halted = self.outcome & HALT or self.recent.position == self.stop
                    continue
                halted = self.step(&rows[done, 0])
                if tracing:
                    self.measure(&trace[done, 0])
                done += 1
        if self.outcome & HALT:
            self.stirred_at = self.recent.position
        return done, halted

    def readings(self):
        """For each of TEST_NAMES, the reading of the test that is nearest its threshold, or NaN."""
        readings = np.empty(N_NAMES, READING)
        cdef Reading[::1] out = readings
        self.measure(&out[0])
        return dict(zip(TEST_NAMES, readings))

    def would_alarm(self, const double[::1] row):
        """Or may, if it would halt for a segment or for the time."""
        require(row.shape[0] == self.width, "row width")
        cdef double time = self.timed(&row[self.first_kept])[0] if self.pace else NAN
        for circuit in self.circuits[:self.n_circuits]:
            if (<Circuit>circuit).would_alarm(&row[0], time):
                return True
        if self.is_overdue(&row[0]):
            return True
        if self.has_router and (<Branch>self.router.branch_of(&row[0])).would_halt(&row[0]):
            return True
        if self.n_derived:
            self.adjust(&row[0])
            self.deriver.read(self.adjusted, self.recent.position)
        for circuit in self.circuits[self.n_circuits:]:
            if (<Circuit>circuit).would_alarm(self.deriver.values, time):
                return True
        return False

    cdef inline int step(self, const double* row) except -1 nogil:
        """Consume a row, and return whether to halt."""
        cdef Py_ssize_t i
        cdef int outcome = 0
        cdef double time = self.timed(row + self.first_kept)[0] if self.pace else NAN
        for i in range(self.n_circuits):
            outcome |= (<Circuit>self.circuit_pointers[i]).step(row, time)
        if self.n_derived:
            self.adjust(row)
        self.outcome = outcome = outcome | self.finish_row(row, self.adjusted, time)
        return outcome & HALT or self.recent.position == self.stop

    cdef Py_ssize_t rows_for_tile(self, Py_ssize_t rows_left) noexcept nogil:
        """As many as are likely to pass with no halt; 0 if those are too few."""
        cdef int64_t position = self.recent.position
        cdef int64_t likely_calm = CALM_AHEAD * (position - self.stirred_at)
        cdef int64_t n_rows = min(rows_left, self.stop - position, likely_calm)
        return min(n_rows, <int64_t>TILE_ROWS) if n_rows >= SHORTEST_TILE else 0

    cdef Py_ssize_t run_tile(self, const double[:, ::1] rows, Backup backup) except -1:
        """Each circuit runs ahead. If one is stirred, those that have passed that row go back."""
        cdef Py_ssize_t n_rows = rows.shape[0], i
        cdef double[:, ::1] adjusted = np.array(rows)
        cdef int64_t[::1] reached = np.empty(self.n_circuits, np.int64)
        cdef int64_t[::1] kept = np.zeros(self.n_circuits + 1, np.int64)
        cdef Tile tile
        tile.rows, tile.adjusted, tile.width = &rows[0, 0], &adjusted[0, 0], self.width
        with nogil:
            self.find_times(&tile, n_rows)
            backup.used = 0
            for i in range(self.n_circuits):
                (<Circuit>self.circuit_pointers[i]).back_up(backup, n_rows)
                kept[i + 1] = backup.used
                reached[i] = n_rows = (<Circuit>self.circuit_pointers[i]).run(&tile, n_rows)
            n_rows = self.finish_rows(&tile, n_rows)
            for i in range(self.n_circuits):
                if reached[i] > n_rows:
                    backup.put_back(kept[i], kept[i + 1])
                    (<Circuit>self.circuit_pointers[i]).run(&tile, n_rows)
                self.outcome |= (<Circuit>self.circuit_pointers[i]).outcome
                self.outcome |= HALT * (<Circuit>self.circuit_pointers[i]).is_triggered()
        return n_rows

    cdef void find_times(self, Tile* tile, Py_ssize_t n_rows) noexcept nogil:
        cdef Py_ssize_t i
        cdef double time = self.recent.lagged(0, 1) if self.pace else NAN, given
        for i in range(n_rows):
            given = tile.rows[i * self.width + self.first_kept] if self.pace else NAN
            tile.times[i] = time = self.time_after(time, given)

    cdef Py_ssize_t finish_rows(self, const Tile* tile, Py_ssize_t n_rows) except -1 nogil:
        """Until one halts it. Return how many."""
        cdef Py_ssize_t done = 0, start
        self.outcome = 0
        while done < n_rows and not self.outcome & HALT:
            start = done * self.width
            self.outcome = self.finish_row(tile.rows + start, tile.adjusted + start, tile.times[done])
            done += 1
        return done

    cdef inline int finish_row(
        self, const double* row, const double* adjusted, double time
    ) except -1 nogil:
        """Once the features' circuits have had it. Return the outcome of the others."""
        cdef Py_ssize_t i
        cdef int outcome = 0
        if self.n_derived:
            self.deriver.read(adjusted, self.recent.position)
            self.deriver.absorb()
            for i in range(self.n_circuits, self.n_circuits + self.n_derived):
                outcome |= (<Circuit>self.circuit_pointers[i]).step(self.deriver.values, time)
        if self.has_router:
            outcome |= self.router.step(row, self.recent.position)
        if self.has_sample:
            self.sample.offer(row, self.recent.position)
        outcome |= HALT * self.is_overdue(row)
        self.recent.push(self.timed(row + self.first_kept) if self.pace else row + self.first_kept)
        return outcome

    cdef inline bint is_overdue(self, const double* row) noexcept nogil:
        if not (self.deadline < INFINITY and self.recent.width and row[self.first_kept] >= self.deadline):
            return False
        return not (self.recent.lagged(0, 1) < self.deadline or self.recent.lagged(0, 2) < self.deadline)

    cdef void adjust(self, const double* row) noexcept nogil:
        cdef Py_ssize_t i
        memcpy(self.adjusted, row, self.width * sizeof(double))
        for i in range(self.n_circuits):
            (<Circuit>self.circuit_pointers[i]).put_back(self.adjusted)

    cdef const double* timed(self, const double* stamp) noexcept nogil:
        if not isnan(stamp[0]):
            return stamp
        self.stamp[0], self.stamp[1] = self.time_after(self.recent.lagged(0, 1), stamp[0]), stamp[1]
        return self.stamp

    cdef inline double time_after(self, double last, double given) noexcept nogil:
        """A row that lacks a time follows the last one at the usual pace."""
        return last + self.pace if isnan(given) else given

    cdef void measure(self, Reading* readings) noexcept nogil:
        cdef Py_ssize_t i
        cdef double derived_ratio = NAN
        clear(readings)
        if self.n_derived:  # Their cusums' own figures are never shown, and so are not worked out.
            readings[0].statistic, readings[0].threshold = INFINITY, 1
        for i in range(self.n_circuits, self.n_circuits + self.n_derived):
            (<Circuit>self.circuit_pointers[i]).measure(readings)
        if self.n_derived:
            derived_ratio = 0
            for i in range(<int>N_NAMES):
                if readings[i].ratio > derived_ratio:
                    derived_ratio = readings[i].ratio
            clear(readings)
        readings[N_NAMES - 1].ratio = derived_ratio
        for i in range(self.n_circuits):
            (<Circuit>self.circuit_pointers[i]).measure(readings)
        if not (self.alarmed or self.outcome & ALARM):
            # A new covariance may lift a test that has already been passed above its threshold.
            for i in range(<int>N_NAMES):
                if readings[i].ratio > 1:
                    readings[i].ratio = 1


cdef inline void clear(Reading* readings) noexcept nogil:
    cdef int i
    for i in range(<int>N_NAMES):
        readings[i] = Reading(NAN, NAN, NAN)
