# Checked copies of the arrays that the engine reads through raw pointers.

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


def rebuild(cls, state):
    return cls(**state)
