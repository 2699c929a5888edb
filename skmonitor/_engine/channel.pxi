# From a source, through its sums if it has any, to its tests.


@cython.final
cdef class Channel:
    """Wires a source to tests. All state is in the sums and the tests."""

    cdef Source source
    cdef Sums sums
    cdef tuple tests
    cdef Py_ssize_t n_tests
    cdef bint has_sums
    cdef object addresses
    cdef void** test_pointers

    def __init__(self, Source source not None, tests, Sums sums=None):
        self.source, self.sums, self.has_sums = source, sums, sums is not None
        self.tests = tuple(tests)
        self.n_tests = len(self.tests)
        require(source.d == (sums.d if self.has_sums else 1), "dimension")
        for test in self.tests:
            require(isinstance(test, Test) and (<Test>test).attach(sums), "test")
        self.addresses = addresses_of(self.tests)
        self.test_pointers = pointers(self.addresses)

    cdef inline int step(self, const double* row, RecentRows recent) except -1 nogil:
        cdef Py_ssize_t i
        cdef int outcome = 0
        cdef Sample now
        if not self.source.read(row, recent):
            return self.skip()
        now.values, now.position, now.count = self.source.values, recent.position, 0
        if self.has_sums:
            if self.sums.sleeps_through(now.values):
                self.sums.count += 1
                return 0
            self.sums.advance(now.values, now.position)
            now.count, now.sums = self.sums.count, self.sums.now
        for i in range(self.n_tests):
            (<Test>self.test_pointers[i]).outcome = (<Test>self.test_pointers[i]).step(&now)
            outcome |= (<Test>self.test_pointers[i]).outcome
        if self.has_sums:
            self.sums.record(now.position)
            outcome |= DUE * (now.count >= self.sums.due)
        return outcome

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
        if not self.source.read(row, recent):
            return False
        now.values, now.position, now.count = self.source.values, recent.position, 0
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
