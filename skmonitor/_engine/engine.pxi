# The loop over rows and channels.


@cython.final
cdef class Engine:
    """Feeds rows to channels and keeps the latest `window` rows.

    It stops after any row that needs its caller: the first alarm, a covariance that is due,
    or the row before position `stop`.
    """

    cdef readonly tuple channels
    cdef readonly int64_t position
    cdef readonly bint alarmed, warning
    cdef public int64_t stop
    # Set by the caller while it has work to do before the next row.
    cdef public bint paused
    cdef Py_ssize_t window, n_channels
    cdef Ring ring
    cdef bint busy
    cdef object ring_array, addresses_array
    # The channels' addresses: a tuple cannot be read without the GIL.
    cdef int64_t* addresses

    def __init__(
        self, *, recent, window, position, stop, channels=(), alarmed=False, warning=False,
        paused=False,
    ):
        recent = checked(recent, (-1, -1), "recent rows")
        self.ring.size, self.ring.width = recent.shape
        self.window, self.position, self.stop = window, position, stop
        require(self.window >= max(self.ring.size, 1), "window")
        require(-MAX_COUNT < self.position < MAX_COUNT, "position")
        self.ring_array = recent
        self.allocate(self.ring.size + 32)
        self.watch(channels)
        self.alarmed, self.warning, self.paused = alarmed, warning, paused

    def state(self):
        return dict(
            recent=self.recent(self.window), window=self.window, position=self.position,
            stop=self.stop, channels=self.channels, alarmed=self.alarmed, warning=self.warning,
            paused=self.paused,
        )

    def __reduce__(self):
        return rebuild, (Engine, self.state())

    @property
    def width(self):
        return self.ring.width

    def recent(self, Py_ssize_t rows):
        """The latest rows, oldest first: as many of `rows` as are kept."""
        first = self.ring.head - max(0, min(rows, self.ring.size))
        wrapped = self.ring_array[self.ring.capacity + min(first, 0):]
        return np.concatenate([wrapped, self.ring_array[max(first, 0):self.ring.head]])

    def watch(self, channels):
        """Replace the channels and clear the alarm."""
        self.require_idle()
        channels = tuple(channels)
        for channel in channels:
            require(isinstance(channel, Channel), "channel")
            require((<Channel>channel).arrays["sources"][:, 0].max() < self.ring.width, "column")
        addresses = np.array([<uintptr_t><void*>each for each in channels], dtype=np.int64)
        self.addresses = integers(addresses)
        self.channels, self.addresses_array, self.n_channels = channels, addresses, len(channels)
        self.alarmed = self.warning = False

    def run(self, const double[:, ::1] rows, double[:, ::1] trace=None):
        """Consume rows until one needs the caller. Return how many, and whether one did.

        `trace` receives, for each row, the four figures of `reading`.
        """
        require(rows.shape[1] == self.ring.width, "row width")
        cdef bint tracing = trace is not None, halted = False
        require(not tracing or (trace.shape[0] >= rows.shape[0] and trace.shape[1] == 4), "trace")
        cdef Py_ssize_t done = 0
        self.require_idle()
        self.busy = True
        try:
            with nogil:
                while done < rows.shape[0] and not halted:
                    halted = self.step(&rows[done, 0])
                    if tracing:
                        self.measure(&trace[done, 0])
                    done += 1
        finally:
            self.busy = False
        return done, halted

    def reading(self):
        """The scaled detector nearest its threshold, that threshold, the largest ratio of a
        window statistic to its threshold, and the largest such ratio over all running tests."""
        cdef double figures[4]
        self.require_idle()
        self.measure(figures)
        return figures

    def would_alarm(self, const double[::1] row):
        require(row.shape[0] == self.ring.width, "row width")
        self.require_idle()
        for channel in self.channels:
            if (<Channel>channel).would_alarm(&row[0], &self.ring):
                return True
        return False

    cdef inline int require_idle(self) except -1:
        if self.busy:
            raise RuntimeError(
                "Another thread is updating this monitor. Give each thread its own, or use a lock."
            )
        return 0

    cdef int allocate(self, Py_ssize_t capacity) except -1:
        # Growth happens before the ring first wraps, so its rows are still in order.
        capacity = min(capacity, self.window)
        rows = with_room(self.ring_array[:self.ring.size], capacity)
        self.ring.rows = doubles(rows)
        self.ring_array, self.ring.capacity, self.ring.head = rows, capacity, self.ring.size
        return 0

    cdef inline int step(self, const double* row) except -1 nogil:
        cdef Py_ssize_t i
        cdef int outcome = 0
        for i in range(self.n_channels):
            outcome |= (<Channel><void*><uintptr_t>self.addresses[i]).step(
                row, &self.ring, self.position
            )
        if self.ring.head == self.ring.capacity:
            if self.ring.capacity < self.window:
                with gil:
                    self.allocate(2 * self.ring.capacity)
            else:
                self.ring.head = 0
        for i in range(self.ring.width):
            self.ring.rows[self.ring.head * self.ring.width + i] = row[i]
        self.ring.head += 1
        self.ring.size = max(self.ring.size, self.ring.head)
        self.position += 1
        if self.alarmed:
            return self.position == self.stop
        self.alarmed = outcome & (CUSUM_ALARM | WINDOW_ALARM) != 0
        self.warning = outcome & WARNING and not self.alarmed
        return outcome > WARNING or self.position == self.stop

    cdef void measure(self, double* figures) noexcept nogil:
        cdef Py_ssize_t i
        cdef void* channel
        cdef double value, threshold, nearest = -1
        figures[0], figures[1], figures[2], figures[3] = NAN, NAN, 0, 0
        for i in range(self.n_channels):
            channel = <void*><uintptr_t>self.addresses[i]
            if (<Channel>channel).reported:
                value = (<Channel>channel).cusum.latest()
                threshold = (<Channel>channel).cusum.threshold
                if value / threshold > nearest:
                    nearest, figures[0], figures[1] = value / threshold, value, threshold
                if (<Channel>channel).tests_cusum:
                    figures[3] = max(figures[3], value / threshold)
            if (<Channel>channel).tests_windows and not (<Channel>channel).dormant:
                value = (<Channel>channel).multiscale.ratio((<Channel>channel).count)
                figures[2] = max(figures[2], value)
        figures[3] = max(figures[2], figures[3])
        if not self.alarmed:
            # A new covariance may lift a test that has already been passed above its threshold.
            figures[2], figures[3] = min(figures[2], 1.0), min(figures[3], 1.0)
