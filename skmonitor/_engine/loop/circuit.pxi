# From a row of the stream, less its seasons, to the channels of one watch.
#
# Needs base/backup.pxi: Backup
# Needs loop/channel.pxi: Channel
# Needs rows/recent.pxi: RecentRows
# Needs rows/season.pxi: Season
# Needs sums/ladder.pxi: Ladder
# Needs tests/test.pxi: ALARM, DUE, HALT, Reading, Test

# The columns of a trace. All the tests of derived series share the last.
TEST_NAMES = ("cusum", "multiscale", "onsets", "fence", "steps", "breakage", "split", "relations")
cdef enum:
    N_NAMES = 8
    TILE_ROWS = 256


cdef struct Tile:  # Some rows of the stream, for the circuits to take in turn.
    const double* rows
    double* adjusted  # A copy, which they take their seasons out of.
    Py_ssize_t width
    double times[TILE_ROWS]


@cython.final
cdef class Circuit:
    """Wires one watch to some `columns` of the stream. It has no state that needs saving.

    It needs attention after a row that raises an alarm or makes a covariance due, and once it has
    reached the position `stop`. Its owner sets `stop`, and `alarmed`, which leaves only that cause.

    While `paused`, it only counts rows, so the kept ones move along with its position. `skipped` is
    the number of rows that were not even counted, and that its seasons must allow for.
    """

    cdef public int64_t stop, skipped
    cdef public bint alarmed, paused
    cdef int outcome  # Of the latest row, over all tests.
    cdef Py_ssize_t width, last_column
    cdef object columns_array, values_array
    cdef int64_t* columns
    cdef double* values  # Its part of the latest row.

    cdef RecentRows recent, raw
    cdef tuple seasons, channels, ladders
    cdef Py_ssize_t n_seasons, n_channels, n_ladders
    cdef Py_ssize_t n_on_raw  # The first channels, which get the values as they came.
    cdef bint reads_in_place  # Whether it has one column and no season, as most have.
    cdef object season_addresses, channel_addresses, ladder_addresses, kinds_array
    cdef void** season_pointers
    cdef void** channel_pointers
    cdef void** ladder_pointers
    cdef int64_t* kinds  # For each test in turn, the place of its name in TEST_NAMES.

    def __init__(self, columns):
        self.columns_array = checked(columns, (-1,), "columns", np.int64)
        self.width = len(self.columns_array)
        require(self.width > 0 and min(columns) >= 0, "columns")
        self.last_column, self.values_array = max(columns), np.zeros(self.width)
        self.columns, self.values = integers(self.columns_array), doubles(self.values_array)

    def wire(
        self, RecentRows recent not None, RecentRows raw not None, seasons, channels, ladders,
        on_raw=(),
    ):
        """With `seasons`, `raw` and the channels `on_raw` get the values as they came, and all else
        gets them adjusted."""
        cdef Ladder ladder
        cdef Season season
        cdef Channel channel
        seasons, channels, kinds, outcome = tuple(seasons), (*on_raw, *channels), [], 0
        require(recent.width == raw.width == self.width, "row width")
        require((raw is not recent) == bool(seasons), "raw rows")
        for season in seasons:
            require(season is not None and season.column < self.width, "season")
        ladders = tuple(ladders)
        for ladder in ladders:
            require(ladder is not None and ladder.column < self.width, "ladder")
        for channel in channels:
            require(channel is not None and channel.source.last_column < self.width, "column")
            for test in channel.tests:
                kinds.append(TEST_NAMES.index(test.name))
                outcome |= (<Test>test).outcome
        self.kinds_array = np.array(kinds, np.int64)
        self.season_addresses, self.channel_addresses = addresses_of(seasons), addresses_of(channels)
        self.season_pointers = pointers(self.season_addresses)
        self.channel_pointers = pointers(self.channel_addresses)
        self.kinds, self.outcome = integers(self.kinds_array), outcome
        self.recent, self.raw = recent, raw
        self.seasons, self.n_seasons = seasons, len(seasons)
        self.channels, self.n_channels = channels, len(channels)
        self.n_on_raw = len(on_raw) if seasons else 0
        self.ladder_addresses = addresses_of(ladders)
        self.ladder_pointers = pointers(self.ladder_addresses)
        self.ladders, self.n_ladders = ladders, len(ladders)
        self.reads_in_place = self.width == 1 and not seasons

    @property
    def found_change(self):
        """Whether a test raised an alarm at the latest row."""
        return bool(self.outcome & ALARM)

    def feed(self, const double[::1] row):
        """Consume one row, for a series that no engine feeds."""
        require(self.recent is not None and self.last_column < row.shape[0], "row width")
        self.step(&row[0], NAN)

    cpdef bint is_stopped_at(self, int64_t position):
        return self.stop <= position or self.is_triggered()

    cdef inline bint is_triggered(self) noexcept nogil:
        return self.outcome & (ALARM | DUE) and not (self.alarmed or self.paused)

    cdef inline int step(self, const double* row, double time) except -1 nogil:
        """Consume a row, and return the outcome."""
        cdef Py_ssize_t i
        cdef int outcome = 0
        if self.paused:
            self.recent.position += 1
            self.raw.position, self.outcome = self.recent.position, 0
            return 0
        if self.reads_in_place:
            row += self.last_column
        else:
            row = self.gather(row)
            if self.n_seasons:
                for i in range(self.n_on_raw):
                    outcome |= (<Channel>self.channel_pointers[i]).step(row, self.raw)
                self.raw.push(row)
                self.adjust(time)
        for i in range(self.n_on_raw, self.n_channels):
            outcome |= (<Channel>self.channel_pointers[i]).step(row, self.recent)
        for i in range(self.n_ladders):
            (<Ladder>self.ladder_pointers[i]).add(row[(<Ladder>self.ladder_pointers[i]).column])
        self.recent.push(row)
        self.outcome = outcome
        return outcome | HALT * self.is_triggered()

    cdef Py_ssize_t run(self, const Tile* tile, Py_ssize_t n_rows) except -1 nogil:
        """Consume rows until one triggers it, and return how many."""
        cdef Py_ssize_t done = 0
        cdef int outcome = 0
        while done < n_rows and not outcome & HALT:
            outcome = self.step(tile.rows + done * tile.width, tile.times[done])
            self.put_back(tile.adjusted + done * tile.width)
            done += 1
        return done

    cdef int back_up(self, Backup backup, Py_ssize_t n_rows) except -1 nogil:
        cdef Py_ssize_t i
        for i in range(self.n_channels):
            (<Channel>self.channel_pointers[i]).back_up(backup, n_rows)
        for i in range(self.n_ladders):
            (<Ladder>self.ladder_pointers[i]).back_up(backup, n_rows)
        if self.n_seasons:
            self.raw.back_up(backup, n_rows)
        return self.recent.back_up(backup, n_rows)

    cdef bint would_alarm(self, const double* row, double time) except -1:
        if self.paused:
            return False
        self.gather(row)
        for channel in self.channels[:self.n_on_raw]:
            if (<Channel>channel).would_alarm(self.values, self.raw):
                return True
        self.adjust(time)
        for channel in self.channels[self.n_on_raw:]:
            if (<Channel>channel).would_alarm(self.values, self.recent):
                return True
        return False

    cdef const double* gather(self, const double* row) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(self.width):
            self.values[i] = row[self.columns[i]]
        return self.values

    cdef void adjust(self, double time) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(self.n_seasons):
            (<Season>self.season_pointers[i]).adjust(self.values, self.recent.position, self.skipped, time)

    cdef inline void put_back(self, double* row) noexcept nogil:
        """Write a lone feature's latest value, less its season, into a copy of the stream's row."""
        if self.n_seasons and self.width == 1:
            row[self.last_column] = self.values[0]

    cdef void measure(self, Reading* readings) noexcept nogil:
        cdef Py_ssize_t i, j
        cdef int64_t* kind = self.kinds
        cdef void* channel
        cdef Reading* nearest
        for i in range(0 if self.paused else self.n_channels):
            channel = self.channel_pointers[i]
            for j in range((<Channel>channel).n_tests):
                nearest = readings + kind[0]
                if isnan(nearest.ratio):
                    nearest.ratio = 0
                (<Test>(<Channel>channel).test_pointers[j]).measure((<Channel>channel).count(), nearest)
                kind += 1
