# One column's values, their levels and their cells.


def present_values(const double[:] column, double limit=INFINITY):
    """Those that are neither missing nor larger in size than `limit`."""
    values = np.empty(column.shape[0])
    cdef double* out = doubles(values)
    cdef Py_ssize_t i, n = 0
    for i in range(column.shape[0]):
        out[n] = column[i]
        n += fabs(column[i]) <= limit
    return values if n == column.shape[0] else values[:n]


def gap_flags(const double[:] column):
    """1 where a value is missing, and else 0."""
    flags = np.empty(column.shape[0])
    cdef double* out = doubles(flags)
    cdef Py_ssize_t i
    for i in range(column.shape[0]):
        out[i] = column[i] != column[i]
    return flags


def count_distinct(const double[:] values, int enough):
    """How many distinct values there are, up to `enough`, which is at most 16. None is missing."""
    cdef double seen[16]
    cdef Py_ssize_t i, j, n_seen = 0
    cdef bint known
    require(enough <= 16, "count")
    for i in range(values.shape[0]):
        known = False
        for j in range(n_seen):
            known |= seen[j] == values[i]
        if not known:
            seen[n_seen], n_seen = values[i], n_seen + 1
            if n_seen >= enough:
                break
    return n_seen


def levels_of(const double[:] values):
    """The distinct values in order of appearance, each value's place among them, and their counts.

    Gaps are one level.
    """
    cdef Py_ssize_t n = values.shape[0], i, n_levels = 0
    cdef int bits = 1
    while (<Py_ssize_t>1 << bits) < 2 * n:
        bits += 1
    levels, codes, counts = np.empty(n), np.empty(n, np.int64), np.empty(n, np.int64)
    table = np.zeros(<Py_ssize_t>1 << bits, np.int32)  # By hash, one more than a level's place.
    cdef uint64_t* key_of = <uint64_t*>start_of(levels)
    cdef int64_t* code_of = integers(codes)
    cdef int64_t* count_of = integers(counts)
    cdef int32_t* slots = <int32_t*>start_of(table)
    cdef uint64_t key, slot, mask = (<uint64_t>1 << bits) - 1
    cdef double value
    for i in range(n):
        value = NAN if isnan(values[i]) else values[i] + 0.0  # There are two zeros.
        memcpy(&key, &value, sizeof(key))
        slot = (key ^ key >> 32) * 0x9E3779B97F4A7C15ULL >> (64 - bits)
        while slots[slot] and key_of[slots[slot] - 1] != key:
            slot = (slot + 1) & mask
        if not slots[slot]:
            key_of[n_levels], count_of[n_levels] = key, 0
            n_levels += 1
            slots[slot] = n_levels
        code_of[i] = slots[slot] - 1
        count_of[code_of[i]] += 1
    return levels[:n_levels].copy(), codes, counts[:n_levels].copy()


def cells_between(const double[:] values, const double[::1] cuts):
    """For each value, the number of cuts below it."""
    cdef Py_ssize_t i, p = cuts.shape[0]
    cdef const double* first_cut = &cuts[0]
    cells = np.empty(values.shape[0], np.int64)
    cdef int64_t* out = integers(cells)
    for i in range(values.shape[0]):
        if p == USUAL_P:
            out[i] = cuts_below(values[i], first_cut, USUAL_P)
        else:
            out[i] = cuts_below(values[i], first_cut, p)
    return cells


def occupied_cells(const double[:] values, const double[::1] cuts):
    """The same, with the empty cells left out of the numbering, and how many there are."""
    cells, numbers = cells_between(values, cuts), np.zeros(cuts.shape[0] + 1, np.int64)
    cdef int64_t* cell = integers(cells)
    cdef int64_t* number = integers(numbers)
    cdef Py_ssize_t i, n_occupied = 0
    for i in range(values.shape[0]):
        number[cell[i]] = 1
    for i in range(cuts.shape[0] + 1):
        number[i], n_occupied = n_occupied, n_occupied + number[i]
    for i in range(values.shape[0] if n_occupied <= cuts.shape[0] else 0):
        cell[i] = number[cell[i]]
    return cells, n_occupied
