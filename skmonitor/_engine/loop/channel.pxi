# From a source, through its sums if it has any, to its tests.
#
# Needs base/backup.pxi: Backup
# Needs rows/recent.pxi: RecentRows
# Needs rows/source.pxi: Source
# Needs sums/sums.pxi: Sums
# Needs tests/test.pxi: DUE, Sample, Test, WARNING


cdef enum:
    MOST_TESTS = 8


@cython.final
cdef class Channel:
    """Wires a source to tests. All state is in the sums and the tests.

    It holds what a row needs in one piece, since among many channels little stays in the cache.
    """

    cdef Py_ssize_t n_tests, column
    cdef bint has_sums, reads_itself, flags_missing  # It reads a source that is `as_is`.
    cdef Sums sums
    cdef void* test_pointers[MOST_TESTS]
    cdef Source source
    cdef tuple tests

    def __init__(self, Source source not None, tests, Sums sums=None):
        self.source, self.sums, self.has_sums = source, sums, sums is not None
        self.column, self.flags_missing = source.last_column, source.flags_missing
        self.tests, self.reads_itself = tuple(tests), source.as_is
        require(len(self.tests) <= MOST_TESTS, "tests")
        require(source.d == (sums.d if self.has_sums else 1), "dimension")
        for number, test in enumerate(self.tests):
            require(isinstance(test, Test) and (<Test>test).attach(sums), "test")
            self.test_pointers[number] = <void*>test
        self.n_tests = len(self.tests)

    cdef inline const double* read(
        self, const double* row, RecentRows recent, double* room
    ) noexcept nogil:
        """The source's values, or NULL if a gap leaves the row out."""
        if not self.reads_itself:
            return self.source.values if self.source.read(row, recent) else NULL
        room[0] = row[self.column]
        if self.flags_missing:
            room[0] = room[0] != room[0]
        return NULL if room[0] != room[0] else room

    cdef inline int step(self, const double* row, RecentRows recent) except -1 nogil:
        cdef Py_ssize_t i
        cdef int outcome = 0
        cdef double room
        cdef void* test
        cdef Sample now
        now.values, now.position, now.count = self.read(row, recent, &room), recent.position, 0
        if now.values == NULL:
            return self.skip()
        if not self.has_sums:
            for i in range(self.n_tests):
                test = self.test_pointers[i]
                if (<Test>test).quiet_low <= now.values[0] <= (<Test>test).quiet_high:
                    (<Test>test).n_quiet = (<Test>test).n_quiet + 1
                else:
                    (<Test>test).outcome = (<Test>test).step(&now)
                    outcome |= (<Test>test).outcome
            return outcome
        if self.sums.sleeps_through(now.values):
            self.sums.count += 1
            return 0
        self.sums.advance(now.values, now.position)
        now.count, now.sums = self.sums.count, self.sums.now
        for i in range(self.n_tests):
            test = self.test_pointers[i]
            if now.count >= (<Test>test).idle_until:
                (<Test>test).outcome = (<Test>test).step(&now)
                outcome |= (<Test>test).outcome
        self.sums.record(now.position)
        return outcome | DUE * (now.count >= self.sums.due)

    cdef int back_up(self, Backup backup, Py_ssize_t n_rows) except -1 nogil:
        cdef Py_ssize_t i
        for i in range(self.n_tests):
            (<Test>self.test_pointers[i]).back_up(backup, n_rows)
        return self.sums.back_up(backup, n_rows) if self.has_sums else 0

    cdef int skip(self) noexcept nogil:
        """A row that is left out raises no alarm, and leaves a warning standing."""
        cdef Py_ssize_t i
        cdef int outcome = 0
        for i in range(self.n_tests):
            (<Test>self.test_pointers[i]).outcome = (<Test>self.test_pointers[i]).outcome & WARNING
            outcome |= (<Test>self.test_pointers[i]).outcome
        return outcome

    cdef bint would_alarm(self, const double* row, RecentRows recent) except -1:
        cdef Sample now
        cdef double room
        now.values, now.position, now.count = self.read(row, recent, &room), recent.position, 0
        if now.values == NULL:
            return False
        if self.has_sums:
            if self.sums.sleeps_through(now.values):
                return False
            now.count, now.sums = self.sums.count + 1, self.sums.try_adding(now.values)
        for test in self.tests:
            if (<Test>test).would_alarm(&now):
                return True
        return False

    cdef inline int64_t count(self) noexcept nogil:
        return self.sums.count if self.has_sums else 0
