# A bounded sample of all the rows so far, for pictures.
#
# Needs base/stateful.pxi: Stateful
# Needs rows/season.pxi: seeded_uniform


@cython.final
cdef class RowSample(Stateful):
    """One row from each block of `stride` positions, and at most `limit` in all.

    Its place in the block is drawn at random, since a fixed one would beat against a season.
    `due` is the position of the next row to keep.
    """

    cdef readonly Py_ssize_t width, size, limit
    cdef readonly int64_t stride, due
    cdef object table_array  # Each row, and then its position.
    cdef double* table
    cdef Py_ssize_t capacity

    def __init__(self, *, rows, positions, limit, stride, due):
        rows = checked(rows, (-1, -1), "sampled rows")
        self.size, self.width = rows.shape
        self.limit, self.stride, self.due = limit, stride, due
        require(self.size < self.limit and self.limit >= 4 and self.stride >= 1, "sample")
        positions = checked(positions, (self.size,), "sampled positions")
        require(self.stride < MAX_COUNT and ((0 <= positions) & (positions < MAX_COUNT)).all(), "sample")
        self.hold(np.column_stack([rows, positions]))

    def state(self):
        return dict(
            rows=self.rows, positions=self.positions, limit=self.limit, stride=self.stride,
            due=self.due,
        )

    @property
    def rows(self):
        return self.table_array[:self.size, :self.width].copy()

    @property
    def positions(self):
        return self.table_array[:self.size, self.width].astype(np.int64)

    def extend(self, const double[:, ::1] rows, int64_t first):
        """Offer it some consecutive rows, from this position on."""
        require(rows.shape[1] == self.width > 0, "row width")
        cdef Py_ssize_t i
        for i in range(rows.shape[0]):
            self.offer(&rows[i, 0], first + i)

    cdef inline int offer(self, const double* row, int64_t position) except -1 nogil:
        return self.take(row, position) if position >= self.due else 0

    cdef int take(self, const double* row, int64_t position) except -1 nogil:
        """It runs no Python code, in which a signal's handler could raise."""
        if self.size == self.capacity:
            with gil:
                self.hold(self.table_array)
        cdef double* kept = self.table + self.size * (self.width + 1)
        memcpy(kept, row, self.width * sizeof(double))
        kept[self.width] = position
        self.size += 1
        while self.size == self.limit:
            self.thin()
        self.due = (position // self.stride + 1) * self.stride
        self.due += <int64_t>(self.stride * seeded_uniform(self.due, 0))
        return 0

    cdef void thin(self) noexcept nogil:
        """Double the blocks, and toss for the two rows of each."""
        cdef Py_ssize_t i, n_kept = 0, length = self.width + 1
        cdef int64_t position, last_block = -1
        self.stride *= 2
        for i in range(self.size):
            position = <int64_t>self.table[i * length + self.width]
            if position // self.stride != last_block or not n_kept:
                last_block, n_kept = position // self.stride, n_kept + 1
            elif seeded_uniform(position, self.stride % 1021) < 0.5:
                continue
            memmove(self.table + (n_kept - 1) * length, self.table + i * length, length * sizeof(double))
        self.size = n_kept

    cdef int hold(self, table) except -1:
        cdef Py_ssize_t capacity = min(2 * self.size + 32, self.limit)
        table = with_room(table, capacity)
        self.table = doubles(table)
        self.table_array, self.capacity = table, capacity
        return 0
