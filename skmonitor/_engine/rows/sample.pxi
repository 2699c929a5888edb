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
        self.hold(np.column_stack([rows, checked(positions, (self.size,), "sampled positions")]))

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
        cdef double* kept = self.table + self.size * (self.width + 1)
        memcpy(kept, row, self.width * sizeof(double))
        kept[self.width] = position
        self.size += 1
        if self.size == self.capacity:
            with gil:
                self.make_room()
        self.due = (position // self.stride + 1) * self.stride
        self.due += <int64_t>(self.stride * seeded_uniform(self.due, 0))
        return 0

    cdef int make_room(self) except -1:
        table = self.table_array
        while len(table) >= self.limit:
            self.stride *= 2
            positions = table[:, self.width]
            lots = [seeded_uniform(<int64_t>position, self.stride % 1021) for position in positions]
            by_lot = np.argsort(lots, kind="stable")
            _, winners = np.unique(positions[by_lot] // self.stride, return_index=True)
            table = table[by_lot[winners]]
        return self.hold(table)

    cdef int hold(self, table) except -1:
        self.size, self.capacity = len(table), min(2 * len(table) + 32, self.limit)
        self.table_array = with_room(table, self.capacity)
        self.table = doubles(self.table_array)
        return 0
