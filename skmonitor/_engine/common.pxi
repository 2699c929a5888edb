# What every file uses: checked arrays behind raw pointers, and the copying of state.

# Shortcuts give way by this much, so that rounding never lets one skip an exceedance.
cdef double SLACK = 1e-9
# Counts are also held in doubles, which are exact up to here.
cdef int64_t MAX_COUNT = 2 ** 53


cdef int require(bint condition, str what) except -1:
    if not condition:
        raise ValueError(f"Inconsistent engine state: bad {what}.")
    return 0


cdef object checked(values, tuple shape, str what, dtype=np.float64):
    """Copy `values` into a C array of this shape, in which -1 stands for any length."""
    array = np.array(values, dtype=dtype, order="C")
    require(array.ndim == len(shape), what)
    for actual, expected in zip(array.shape, shape):
        require(expected == -1 or actual == expected, what)
    return array


cdef object with_room(array, Py_ssize_t rows):
    """Copy a matrix into one of `rows` rows."""
    larger = np.zeros((rows, array.shape[1]))
    larger[:len(array)] = array
    return larger


cdef double* doubles(array) except? NULL:
    cdef double[::1] flat = array.reshape(-1)
    return &flat[0]


cdef int64_t* integers(array) except? NULL:
    cdef int64_t[::1] flat = array.reshape(-1)
    return &flat[0]


cdef object addresses_of(tuple objects):
    """A tuple cannot be read without the GIL, but an array of its items' addresses can."""
    return np.array([<uintptr_t><void*>each for each in objects], dtype=np.uintp)


cdef void** pointers(addresses) except? NULL:
    cdef uintptr_t[::1] flat = addresses
    return <void**>&flat[0]


cdef class Stateful:
    """An object that ``type(self)(**self.state())`` rebuilds, for copies and checkpoints."""

    def state(self):
        raise NotImplementedError

    def __reduce__(self):
        return rebuild, (type(self), self.state())


def rebuild(cls, state):
    return cls(**state)
