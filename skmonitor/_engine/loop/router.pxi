# From a row of the stream to the circuits of its segment.
#
# Needs loop/circuit.pxi: Circuit
# Needs rows/recent.pxi: RecentRows
# Needs tests/stuck.pxi: Stuck
# Needs tests/test.pxi: ALARM, HALT


@cython.final
cdef class Branch:
    """The circuits of one segment. Their position counts its rows, and `positions` keeps the
    stream's position of each. Its owner sets `stop`, at which it needs attention.

    Each circuit has one column, and one of `outages` for a run of gaps in that. A gap counts only
    if the stream's previous row had a value, so that one which all segments share is none.
    """

    cdef public int64_t stop
    cdef RecentRows positions
    cdef tuple circuits, outages
    cdef Py_ssize_t n_circuits, last_column
    cdef object addresses
    cdef void** circuit_pointers
    cdef void** outage_pointers

    def __init__(self, RecentRows positions not None, circuits, outages):
        cdef Circuit circuit
        self.positions, self.circuits, self.outages = positions, tuple(circuits), tuple(outages)
        require(len(self.outages) == len(self.circuits), "outages")
        require(all(isinstance(each, Stuck) for each in self.outages), "outages")
        require(positions.width == 1, "positions")
        for circuit in self.circuits:
            require(circuit is not None and circuit.recent is not None, "circuit")
            self.last_column = max(self.last_column, circuit.last_column)
        self.n_circuits, self.addresses = len(self.circuits), addresses_of(self.circuits + self.outages)
        self.circuit_pointers = pointers(self.addresses)
        self.outage_pointers = self.circuit_pointers + self.n_circuits

    cdef int step(self, const double* row, const double* previous, double position) except -1 nogil:
        """Consume a row, and return HALT or 0."""
        cdef Py_ssize_t i, column
        cdef int outcome = 0
        cdef double mark
        for i in range(self.n_circuits):
            outcome |= (<Circuit>self.circuit_pointers[i]).step(row, NAN)
            column = (<Circuit>self.circuit_pointers[i]).last_column
            if (<Circuit>self.circuit_pointers[i]).paused:
                continue
            if not (isnan(row[column]) and isnan(previous[column])):
                mark = INFINITY if isnan(row[column]) else position
                if (<Stuck>self.outage_pointers[i]).take(mark) & ALARM:
                    outcome |= HALT
        self.positions.push(&position)
        return HALT if self.positions.position >= self.stop else outcome & HALT

    cdef bint would_halt(self, const double* row) except -1:
        for circuit in self.circuits:
            if (<Circuit>circuit).would_alarm(row, NAN) or isnan(row[(<Circuit>circuit).last_column]):
                return True
        return self.positions.position + 1 >= self.stop


@cython.final
cdef class Router:
    """Chooses a branch by the key in one `column`. The last is for all but the sorted `keys`."""

    cdef Py_ssize_t column, last_column, n_keys
    cdef tuple branches
    cdef object keys_array, addresses, previous_array
    cdef double* keys
    cdef double* previous
    cdef void** branch_pointers

    def __init__(self, column, keys, branches):
        cdef Branch branch
        self.column, self.last_column, self.branches = column, column, tuple(branches)
        self.n_keys = len(self.branches) - 1
        require(self.column >= 0 and len(keys) == self.n_keys, "segments")
        for branch in self.branches:
            require(branch is not None, "segments")
            self.last_column = max(self.last_column, branch.last_column)
        self.keys_array, self.addresses = np.append(keys, np.nan), addresses_of(self.branches)
        self.keys, self.branch_pointers = doubles(self.keys_array), pointers(self.addresses)
        self.follow(np.zeros(self.last_column + 1))

    def follow(self, row):
        """Say what the stream's latest row was."""
        self.previous_array = checked(row[:self.last_column + 1], (self.last_column + 1,), "row width")
        self.previous = doubles(self.previous_array)

    cdef inline int step(self, const double* row, double position) except -1 nogil:
        cdef int outcome = (<Branch>self.branch_of(row)).step(row, self.previous, position)
        memcpy(self.previous, row, (self.last_column + 1) * sizeof(double))
        return outcome

    cdef inline void* branch_of(self, const double* row) noexcept nogil:
        cdef double key = row[self.column]
        cdef Py_ssize_t place = place_among(key, self.keys, self.n_keys)
        return self.branch_pointers[place if self.keys[place] == key else self.n_keys]
