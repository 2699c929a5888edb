# The loop over rows and channels.

READING = np.dtype([("ratio", float), ("statistic", float), ("threshold", float)])


@cython.final
cdef class Engine:
    """Feeds rows to channels and to `recent`. It has no state that needs saving.

    With `seasons`, those get adjusted rows, and `raw` keeps the rows as they came.

    It halts after a row that raises an alarm or makes a covariance due, and after the row before
    position `stop`. Its caller sets `stop`, and `alarmed`, which leaves only that last cause.
    """

    cdef readonly RecentRows recent
    cdef readonly tuple test_names  # In the order of the columns of a trace.
    cdef public int64_t stop
    cdef public bint alarmed
    cdef int outcome  # Of the latest row, over all tests.
    cdef tuple channels
    cdef readonly Py_ssize_t n_channels
    cdef Py_ssize_t n_names
    cdef object addresses, columns_array
    cdef void** channel_pointers
    cdef int64_t* columns  # For each test in turn, the column of its name.

    cdef RecentRows raw
    cdef tuple seasons
    cdef Py_ssize_t n_seasons
    cdef object season_addresses, adjusted_array
    cdef void** season_pointers
    cdef double* adjusted

    def __init__(self):
        self.store(RecentRows(rows=np.empty((0, 0)), window=1, position=0), None, ())

    def store(self, RecentRows recent not None, RecentRows raw, seasons):
        """Replace where rows are kept, and drop the channels."""
        cdef Season season
        seasons = tuple(seasons)
        for season in seasons:
            require(raw is not None and raw is not recent and raw.width == recent.width, "raw rows")
            require(season is not None and max(season.column, season.time_column) < raw.width, "season")
        self.season_addresses, self.adjusted_array = addresses_of(seasons), np.zeros(recent.width)
        self.season_pointers = pointers(self.season_addresses)
        self.recent, self.raw, self.adjusted = recent, raw, doubles(self.adjusted_array)
        self.seasons, self.n_seasons = seasons, len(seasons)
        self.watch(())

    def watch(self, channels):
        """Replace the channels."""
        cdef Channel channel
        channels, names, outcome = tuple(channels), [], 0
        for channel in channels:
            require(channel is not None and channel.source.last_column < self.recent.width, "column")
            for test in channel.tests:
                names.append(test.name)
                outcome |= (<Test>test).outcome
        self.test_names = tuple(dict.fromkeys(names))
        self.columns_array = np.array([self.test_names.index(name) for name in names], np.int64)
        self.addresses = addresses_of(channels)
        self.columns, self.channel_pointers = integers(self.columns_array), pointers(self.addresses)
        self.channels, self.n_channels, self.n_names = channels, len(channels), len(self.test_names)
        self.outcome = outcome

    @property
    def found_change(self):
        """Whether a test raised an alarm at the latest row."""
        return bool(self.outcome & ALARM)

    def run(self, const double[:, ::1] rows, Reading[:, ::1] trace=None):
        """Consume rows until one halts it. Return how many, and whether one did.

        `trace` receives each row's `readings`.
        """
        cdef bint tracing = trace is not None, halted = False
        cdef Py_ssize_t done = 0
        require(rows.shape[1] == self.recent.width, "row width")
        if tracing:
            require(trace.shape[0] >= rows.shape[0] and trace.shape[1] == self.n_names, "trace")
        with nogil:
            while done < rows.shape[0] and not halted:
                halted = self.step(&rows[done, 0])
                if tracing:
                    self.measure(&trace[done, 0])
                done += 1
        return done, halted

    def readings(self):
        """For each of `test_names`, the reading of the test that is nearest its threshold."""
        readings = np.empty(self.n_names, READING)
        cdef Reading[::1] out = readings
        self.measure(&out[0])
        return dict(zip(self.test_names, readings))

    def would_alarm(self, const double[::1] row):
        require(row.shape[0] == self.recent.width, "row width")
        cdef const double* values = &row[0]
        if self.n_seasons:
            self.fill_time(values)
            values = self.adjust()
        for channel in self.channels:
            if (<Channel>channel).would_alarm(values, self.recent):
                return True
        return False

    cdef inline int step(self, const double* row) except -1 nogil:
        """Consume a row, and return whether to halt."""
        cdef Py_ssize_t i
        cdef int outcome = 0
        if self.n_seasons:
            self.fill_time(row)
            self.raw.push(self.adjusted)
            row = self.adjust()
        for i in range(self.n_channels):
            outcome |= (<Channel>self.channel_pointers[i]).step(row, self.recent)
        self.recent.push(row)
        self.outcome = outcome
        return (outcome & (ALARM | DUE) and not self.alarmed) or self.recent.position == self.stop

    cdef void fill_time(self, const double* row) noexcept nogil:
        """Copy a row. If a season needs the time that it lacks, it follows at the usual pace."""
        cdef Py_ssize_t i, column
        memcpy(self.adjusted, row, self.recent.width * sizeof(double))
        for i in range(self.n_seasons):
            column = (<Season>self.season_pointers[i]).time_column
            if column >= 0 and isnan(self.adjusted[column]):
                self.adjusted[column] = self.raw.lagged(column, 1)
                self.adjusted[column] += (<Season>self.season_pointers[i]).pace

    cdef const double* adjust(self) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(self.n_seasons):
            (<Season>self.season_pointers[i]).adjust(self.adjusted, self.recent.position)
        return self.adjusted

    cdef void measure(self, Reading* readings) noexcept nogil:
        cdef Py_ssize_t i, j
        cdef int64_t* column = self.columns
        cdef void* channel
        for i in range(self.n_names):
            readings[i] = Reading(0, NAN, NAN)
        for i in range(self.n_channels):
            channel = self.channel_pointers[i]
            for j in range((<Channel>channel).n_tests):
                (<Test>(<Channel>channel).test_pointers[j]).measure(
                    (<Channel>channel).count(), readings + column[0]
                )
                column += 1
        if not (self.alarmed or self.outcome & ALARM):
            # A new covariance may lift a test that has already been passed above its threshold.
            for i in range(self.n_names):
                readings[i].ratio = min(readings[i].ratio, 1.0)
