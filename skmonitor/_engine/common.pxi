# What both extensions use: checked arrays behind raw pointers, and a few short loops.

# Shortcuts give way by this much, so that rounding never lets one skip an exceedance.
cdef double SLACK = 1e-9
# Counts are also held in doubles, which are exact up to here.
cdef int64_t MAX_COUNT = 2 ** 53

cdef enum:
    USUAL_P = 5  # The default number of points gets copies of the code with their loops unrolled.

cdef enum:  # The kinds of term, as in skmonitor._relations.
    RANK = 0
    BEND = 1
    LEVEL = 2
    GAP = 3


cdef extern from *:
    # Cython cannot say that arrays do not overlap, and compilers need that to add several at once.
    """
    static CYTHON_INLINE void add_multiple_to(
        double* __restrict totals, double factor, const double* __restrict terms, Py_ssize_t n
    ) {
        for (Py_ssize_t i = 0; i < n; i++) totals[i] += factor * terms[i];
    }
    """
    void add_multiple_to(double* totals, double factor, const double* terms, Py_ssize_t n) noexcept nogil


cdef int require(bint condition, str what) except -1:
    if not condition:
        raise ValueError(f"Inconsistent engine state: bad {what}.")
    return 0


cdef object checked(values, tuple shape, str what, dtype=np.float64):
    """Copy `values` into a C array of this shape, in which -1 stands for any length."""
    array = np.array(values, dtype, order="C")
    cdef tuple actual = array.shape
    require(len(actual) == len(shape), what)
    for axis in range(len(shape)):
        require(shape[axis] == -1 or actual[axis] == shape[axis], what)
    return array


cdef object checked_or_zeros(values, tuple shape, str what):
    return np.zeros(shape) if values is None else checked(values, shape, what)


cdef object with_room(array, Py_ssize_t rows):
    """Copy a matrix into one of `rows` rows."""
    larger = np.empty((rows, array.shape[1]))
    larger[:len(array)] = array
    return larger


cdef void* start_of(array) except? NULL:
    """The first item of a C array. A typed view would cost several times as much to make."""
    cdef Py_buffer view
    PyObject_GetBuffer(array, &view, PyBUF_C_CONTIGUOUS)
    cdef void* start = view.buf
    PyBuffer_Release(&view)
    return start


cdef inline double* doubles(array) except? NULL:
    return <double*>start_of(array)


cdef inline int64_t* integers(array) except? NULL:
    return <int64_t*>start_of(array)


cdef int multiply_rows(double* rows, Py_ssize_t n_rows, Py_ssize_t stride, matrix) except -1:
    """Multiply the first p items of each row by a p by p matrix, in place."""
    cdef Py_ssize_t p = len(matrix), row, i
    products = np.empty(p)
    cdef double* product = doubles(products)
    cdef double* entries = doubles(matrix)
    for row in range(n_rows):
        memset(product, 0, p * sizeof(double))
        for i in range(p):
            add_multiple_to(product, rows[row * stride + i], entries + i * p, p)
        memcpy(rows + row * stride, product, p * sizeof(double))
    return 0


cdef object addresses_of(tuple objects):
    """A tuple cannot be read without the GIL, but an array of its items' addresses can."""
    return np.array([<uintptr_t><void*>each for each in objects], dtype=np.uintp)


cdef inline void** pointers(addresses) except? NULL:
    return <void**>start_of(addresses)


cdef inline Py_ssize_t cuts_below(double value, const double* cuts, Py_ssize_t p) noexcept nogil:
    """A value's cell. A search would mispredict its branches, and cost more than counting."""
    cdef Py_ssize_t i, cell = 0
    for i in range(p):
        cell += value > cuts[i]
    return cell


cdef inline Py_ssize_t count_below(double value, const double* marks, int halvings) noexcept nogil:
    """Among one fewer than 2^halvings rising marks, by a search with no branches."""
    cdef Py_ssize_t below = 0
    cdef int i, halving
    for i in range(halvings):
        halving = halvings - 1 - i
        below += <Py_ssize_t>(marks[below + (1 << halving) - 1] < value) << halving
    return below


cdef inline Py_ssize_t place_among(double key, const double* keys, Py_ssize_t n) noexcept nogil:
    """Of the last sorted key that is no larger, or else 0. No branch depends on the key."""
    cdef Py_ssize_t place = 0, half
    while n > 1:
        half = n >> 1
        place += half * (keys[place + half] <= key)
        n -= half
    return place


cdef inline double dot(const double* x, const double* y, Py_ssize_t n) noexcept nogil:
    """In eight parts, which a processor adds at once."""
    cdef double parts[8]
    cdef double total = 0
    cdef Py_ssize_t i, lane
    for lane in range(8):
        parts[lane] = 0
    for i in range(n // 8):
        for lane in range(8):
            parts[lane] += x[8 * i + lane] * y[8 * i + lane]
    for i in range(n - n % 8, n):
        total += x[i] * y[i]
    for lane in range(8):
        total += parts[lane]
    return total


cdef double select(double* values, int n, double share) noexcept nogil:
    """An order statistic, by Hoare's method, which reorders the values."""
    cdef int wanted = <int>(share * (n - 1) + 0.5), first = 0, last = n - 1, i, j
    cdef double pivot
    while first < last:
        pivot, i, j = values[wanted], first, last
        while i <= j:
            while values[i] < pivot:
                i += 1
            while values[j] > pivot:
                j -= 1
            if i <= j:
                values[i], values[j] = values[j], values[i]
                i, j = i + 1, j - 1
        if j < wanted:
            first = i
        if wanted < i:
            last = j
    return values[wanted] if n else 0


cdef inline double at_place(const double* knots, Py_ssize_t n, double place) noexcept nogil:
    """On a ring of knots."""
    if not 0 <= place < n:
        return knots[0]
    cdef Py_ssize_t below = <Py_ssize_t>place, above = below + 1 if below + 1 < n else 0
    return knots[below] + (place - below) * (knots[above] - knots[below])
