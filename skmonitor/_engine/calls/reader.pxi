# A shortcut from plain Python values to the engine. It declines whatever is unusual, and the
# general code in skmonitor._input then converts that row or explains what is wrong with it.
#
# Needs loop/engine.pxi: Engine
# Needs rows/recent.pxi: RecentRows

cdef frozenset NUMBER_TYPES = frozenset(
    [int, bool, np.bool_, np.float32, np.int8, np.int16, np.int32, np.int64, np.uint8]
)
cdef object ndarray = np.ndarray
cdef object ABSENT = object()


@cython.final
cdef class RowReader:
    """Reads single rows for an engine.

    `kinds` has "n" for numbers, "c" for categories, "x" for free text, "t" for the time, "i" for
    what is ignored, and any other letter for a column that it takes only gaps of.
    Where the engine's rows are wider, they end with a stamp. Each of `text_readers` turns a
    column's text into a float, or gives None or is None to decline it.
    """

    cdef Engine engine
    cdef tuple names, text_readers
    cdef bytes kinds
    cdef dict level_names
    cdef object read_stamp, row_array
    cdef Py_ssize_t n_features
    cdef bint allow_missing, allow_infinite, allow_extra, allow_disorder, declines_all
    cdef double* row

    def __init__(
        self, Engine engine not None, names, str kinds, text_readers, read_stamp,
        dict level_names not None, *, allow_missing, allow_infinite, allow_extra, allow_disorder,
        declines_all,
    ):
        self.engine, self.names, self.kinds = engine, tuple(names), kinds.encode("ascii")
        self.text_readers, self.read_stamp = tuple(text_readers), read_stamp
        self.n_features, self.level_names = len(self.names), level_names
        require(self.n_features == len(self.kinds) == len(self.text_readers), "schema")
        self.declines_all = declines_all
        if declines_all:
            return
        stamp_width = engine.width - self.n_features
        require(stamp_width == 2 or (stamp_width == 0 and "t" not in kinds), "stamp")
        require(engine.recent.width >= stamp_width, "kept stamps")
        self.allow_missing, self.allow_infinite = allow_missing, allow_infinite
        self.allow_extra, self.allow_disorder = allow_extra, allow_disorder
        self.row_array = np.full(engine.width, np.nan)
        self.row = doubles(self.row_array)

    cdef inline bint put(self, Py_ssize_t column, object value) except -1:
        cdef char kind = (<char*>self.kinds)[column]
        cdef double number
        if kind == b"t" or kind == b"i":
            self.row[column] = NAN
            return kind == b"i" or self.put_time(value)
        if PyFloat_Check(value):
            number = PyFloat_AS_DOUBLE(value)
        elif value is None:
            number = NAN
        elif type(value) is str:
            return self.put_text(column, value, kind == b"c" or kind == b"x")
        elif type(value) in NUMBER_TYPES:
            try:
                number = value
            except OverflowError:
                return False
        else:
            return False
        self.row[column] = number
        if isnan(number):
            return self.allow_missing
        return kind == b"n" and (self.allow_infinite or not isinf(number))

    cdef bint put_text(self, Py_ssize_t column, str text, bint is_level) except -1:
        read = self.text_readers[column]
        number = None if read is None else read(text)
        if number is None:
            return False
        self.row[column] = number
        if is_level and not isnan(self.row[column]):
            self.level_names[number] = text
        return self.allow_infinite or not isinf(self.row[column])

    cdef bint put_time(self, object value) except -1:
        cdef Py_ssize_t local = self.n_features, rest = local + 1
        cdef RecentRows recent = self.engine.recent
        cdef Py_ssize_t kept = local - self.engine.first_kept
        stamp = self.read_stamp(value)
        if stamp is None:
            return False
        self.row[local], self.row[rest] = stamp
        cdef double step = self.row[local] - recent.lagged(kept, 1)
        step -= 1e6 * (floor(self.row[rest] / 1000) - floor(recent.lagged(kept + 1, 1) / 1000))
        return self.allow_disorder or not step < 0

    cdef inline bint fill(self, object x) except -1:
        cdef Py_ssize_t column, found = 0, width = self.n_features
        if self.declines_all:
            return False
        if type(x) is dict:
            for column in range(width):
                value = (<dict>x).get(self.names[column], ABSENT)
                found += value is not ABSENT
                if not self.put(column, None if value is ABSENT else value):
                    return False
            return found > 0 and (self.allow_extra or found == len(<dict>x))
        if type(x) is ndarray and x.ndim == 1 and x.dtype.kind in "fiub":
            x = x.tolist()
        if type(x) is list or type(x) is tuple:
            if len(x) != width:
                return False
            for column, value in enumerate(tuple(x)):
                if not self.put(column, value):
                    return False
            return True
        return width == 1 and self.put(0, x)

    cdef inline bint is_clear(self) noexcept:
        """Whether the engine can take the next row without its caller."""
        return self.engine.recent.position + 1 < self.engine.stop
