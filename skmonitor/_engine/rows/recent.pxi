# The latest rows of the stream.
#
# Needs base/backup.pxi: Backup
# Needs base/stateful.pxi: Stateful

cdef enum:
    ROWS_A_TILE = 32


@cython.final
cdef class RecentRows(Stateful):
    """A ring of the latest `window` rows. `position` counts all rows so far."""

    cdef readonly int64_t position
    cdef readonly Py_ssize_t width, window, size
    cdef Py_ssize_t capacity, head
    cdef Py_ssize_t stride  # From one row to the next. Beyond `width`, it is room for new columns.
    cdef object rows_array
    cdef double* rows

    def __init__(self, *, rows, window, position):
        self.rows_array = checked(rows, (-1, -1), "recent rows")
        self.size, self.width = self.rows_array.shape
        self.window, self.position, self.stride = window, position, self.width
        require(self.window >= max(self.size, 1), "window")
        require(0 <= self.position < MAX_COUNT, "position")
        self.allocate(self.size + 32)

    def state(self):
        return dict(rows=self.copy(self.size, "C"), window=self.window, position=self.position)

    def append(self, const double[::1] row):
        require(0 < row.shape[0] == self.width, "row width")
        self.push(&row[0])

    def latest(self, Py_ssize_t rows):
        """As many of the latest `rows` rows as are kept, oldest first, with each column in a piece."""
        return self.copy(max(0, min(rows, self.size)), "F")

    cdef object copy(self, Py_ssize_t n_rows, str order):
        copied = np.empty((n_rows, self.width), order=order)
        cdef double* out = doubles(copied if order == "C" else copied.T)
        cdef Py_ssize_t row_step = self.width if order == "C" else 1
        cdef Py_ssize_t column_step = 1 if order == "C" else n_rows
        cdef const double* kept
        cdef Py_ssize_t first = 0, slot = self.head - n_rows, length, row, column
        while first < n_rows:  # A few rows at a time, so that both sides stay in the cache.
            if not 0 <= slot < self.capacity:
                slot = (slot + self.capacity) % self.capacity
            length = min(n_rows - first, self.capacity - slot)
            if row_step == self.width == self.stride:
                memcpy(out + first * row_step, self.rows + slot * row_step, length * row_step * 8)
            else:
                length = min(length, <Py_ssize_t>ROWS_A_TILE)
                for column in range(self.width):
                    kept = self.rows + slot * self.stride + column
                    for row in range(length):
                        out[(first + row) * row_step + column * column_step] = kept[row * self.stride]
            first, slot = first + length, slot + length
        return copied

    def since(self, int64_t position):
        """The kept rows from a stream position on. Those given to `fit` lie before 0."""
        return self.latest(min(self.position - position, self.size))

    def columns(self, columns):
        """All the kept rows of some columns, oldest first."""
        slots = np.arange(self.head - self.size, self.head) % self.capacity
        return self.rows_array[:, :self.width][np.ix_(slots, columns)]

    def insert_gaps(self, Py_ssize_t column, Py_ssize_t n_columns):
        """New columns before this one. An engine that has the ring must then be wired again.

        Its room doubles, so that ever new columns do not each copy all the others.
        """
        require(0 <= column <= self.width and n_columns >= 0, "new columns")
        cdef Py_ssize_t width = self.width + n_columns
        if width > self.stride:
            wider = np.empty((self.capacity, max(width, 2 * self.width)))
            wider[:self.size, :self.width] = self.rows_array[:self.size, :self.width]
            self.rows_array, self.rows, self.stride = wider, doubles(wider), wider.shape[1]
        rows = self.rows_array[:self.size]
        rows[:, column + n_columns:width] = rows[:, column:self.width]
        rows[:, column:column + n_columns] = np.nan
        self.width = width

    cdef int allocate(self, Py_ssize_t capacity) except -1:
        # Growth happens before the ring first wraps, so its rows are still in order.
        capacity = min(capacity, self.window)
        rows = with_room(self.rows_array[:self.size], capacity)
        self.rows = doubles(rows)
        self.rows_array, self.capacity, self.head = rows, capacity, self.size
        return 0

    cdef int back_up(self, Backup backup, Py_ssize_t n_rows) except -1 nogil:
        while self.capacity < min(self.size + n_rows, self.window):
            with gil:
                self.allocate(2 * self.capacity)
        cdef Py_ssize_t before_the_end = min(n_rows, self.capacity - self.head)
        if self.size + n_rows > self.capacity:
            backup.keep_doubles(self.rows + self.head * self.stride, before_the_end * self.stride)
            backup.keep_doubles(self.rows, min(n_rows - before_the_end, self.capacity) * self.stride)
        return backup.keep_fields(<void*>self)

    cdef inline double lagged(self, int64_t column, int64_t lag) noexcept nogil:
        if lag > self.size:
            return NAN
        return self.rows[(self.head - lag + self.capacity) % self.capacity * self.stride + column]

    cdef inline int push(self, const double* row) except -1 nogil:
        cdef Py_ssize_t column
        if self.head == self.capacity:
            if self.capacity < self.window:
                with gil:
                    self.allocate(2 * self.capacity)
            else:
                self.head = 0
        if self.stride == 1:
            self.rows[self.head] = row[0]
        else:
            for column in range(self.width):
                self.rows[self.head * self.stride + column] = row[column]
        self.head += 1
        self.size = max(self.size, self.head)
        self.position += 1
        return 0
