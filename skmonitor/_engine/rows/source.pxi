# From a row of the stream to the values that a channel looks at.
#
# Needs rows/recent.pxi: RecentRows

cdef struct Coordinate:
    int64_t column
    int64_t lag
    int64_t first_key  # The slice of the keys that recodes a category; empty for a number.
    int64_t end_key


@cython.final
cdef class Source:
    """Some columns at lags `lags`, ..., 0, or with `flags_missing` the 0/1 flag of a gap.

    A column's vocabulary is None, or has sorted `keys` and their `codes`. A key outside it gets
    the next code.
    """

    cdef Py_ssize_t d
    cdef int64_t last_column
    cdef bint flags_missing
    cdef bint as_is  # Whether it is one column with no lags and no vocabulary, as most are.
    cdef tuple arrays
    cdef Coordinate* coordinates
    cdef double* keys
    cdef double* codes
    cdef double* values  # What `read` found.

    def __init__(self, columns, vocabularies, lags, flags_missing):
        keys, codes, slices = [], [], []
        for vocabulary in vocabularies:
            first = len(keys)
            if vocabulary is not None:
                keys.extend(vocabulary.keys.tolist())
                codes.extend(vocabulary.codes.tolist())
            slices.append((first, len(keys)))
        require(len(keys) == len(codes) and len(columns) == len(slices) > 0, "vocabularies")
        require(min(columns) >= 0 and 0 <= lags <= 100, "columns")
        coordinates = np.array(
            [
                (column, lag, *bounds)
                for lag in range(lags, -1, -1)
                for column, bounds in zip(columns, slices)
            ],
            dtype=np.int64,
        )
        self.d, self.last_column, self.flags_missing = len(coordinates), max(columns), flags_missing
        self.as_is = self.d == 1 and not keys
        numbers = np.array(keys + codes + [0.0] * self.d, dtype=float)
        self.arrays = coordinates, numbers
        self.coordinates, self.keys = <Coordinate*>integers(coordinates), doubles(numbers)
        self.codes, self.values = self.keys + len(keys), self.keys + 2 * len(keys)

    cdef inline double recode(self, const Coordinate* coordinate, double key) noexcept nogil:
        cdef int64_t first = coordinate.first_key, n_keys = coordinate.end_key - first
        cdef int64_t place = first + place_among(key, self.keys + first, n_keys)
        return n_keys + (self.keys[place] == key) * (self.codes[place] - n_keys)

    cdef bint read(self, const double* row, RecentRows recent) noexcept nogil:
        """Fill `values` from a row; false if a missing value leaves it out."""
        cdef Py_ssize_t c
        cdef Coordinate* coordinate
        cdef double value
        for c in range(self.d):
            coordinate = self.coordinates + c
            if coordinate.lag == 0:
                value = row[coordinate.column]
            else:
                value = recent.lagged(coordinate.column, coordinate.lag)
            if self.flags_missing:
                value = isnan(value) != 0
            elif isnan(value):
                return False
            elif coordinate.end_key > coordinate.first_key:
                value = self.recode(coordinate, value)
            self.values[c] = value
        return True
