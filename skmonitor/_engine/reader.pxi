# A shortcut from plain Python values to the engine. It declines whatever is unusual, and the
# general code in skmonitor._input then converts that row or explains what is wrong with it.

cdef frozenset NUMBER_TYPES = frozenset(
    [int, bool, np.bool_, np.float32, np.int8, np.int16, np.int32, np.int64, np.uint8]
)
cdef object ndarray = np.ndarray
cdef object ABSENT = object()


@cython.final
cdef class RowReader:
    """Reads single rows for an engine. `kinds` has "n" for numbers, "c" for categories and
    "t" for times. Where the engine's rows are wider, they end with the stamp of the first time.
    """

    cdef Engine engine
    cdef tuple names
    cdef bytes kinds
    cdef dict level_names
    cdef object level_key, stamp_of, row_array
    cdef Py_ssize_t n_features, time_column
    cdef bint allow_missing, allow_infinite, allow_extra
    cdef double* row

    def __init__(
        self, Engine engine not None, names, str kinds, level_key, stamp_of,
        dict level_names not None, *,
        allow_missing, allow_infinite, allow_extra,
    ):
        self.engine, self.names, self.kinds = engine, tuple(names), kinds.encode("ascii")
        self.n_features, self.time_column = len(self.names), kinds.find("t")
        require(self.n_features == len(self.kinds), "schema")
        stamp_width = engine.recent.width - self.n_features
        require(stamp_width == 2 or (stamp_width == 0 and self.time_column < 0), "stamp")
        self.level_key, self.stamp_of, self.allow_extra = level_key, stamp_of, allow_extra
        self.level_names = level_names
        self.allow_missing, self.allow_infinite = allow_missing, allow_infinite
        self.row_array = np.full(engine.recent.width, np.nan)
        self.row = doubles(self.row_array)

    cdef inline bint put(self, Py_ssize_t column, object value) except -1:
        cdef char kind = (<char*>self.kinds)[column]
        cdef double number
        if kind == b"t":
            return self.put_time(column, value)
        if PyFloat_Check(value):
            number = PyFloat_AS_DOUBLE(value)
        elif value is None:
            number = NAN
        elif kind == b"c" and type(value) is str:
            key = self.level_key(value)
            self.row[column], self.level_names[key] = key, value
            return True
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

    cdef bint put_time(self, Py_ssize_t column, object value) except -1:
        stamp = self.stamp_of(value)
        self.row[column] = 0
        if stamp is not None and column == self.time_column:
            self.row[self.n_features], self.row[self.n_features + 1] = stamp
        return stamp is not None

    cdef inline bint fill(self, object x) except -1:
        cdef Py_ssize_t column, found = 0, width = self.n_features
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

    cdef inline bint accepts(self, object x) except -1:
        """Whether `row` now holds x, and the engine can take it without its caller."""
        if self.engine.recent.position + 1 >= self.engine.stop:
            return False
        return self.fill(x) and not self.engine.require_idle()


cdef class Intake:
    """The members that a loop uses on every row. In Python they would cost more than the tests.

    A subclass keeps `_reader` current, and provides `_update_slowly(x)` and `_attend()`.
    """

    cdef public RowReader _reader

    def update(self, x):
        """Consume one row: a number, bool, string, sequence or dict of features."""
        cdef RowReader reader = self._reader
        if reader is None or not reader.accepts(x):
            self._update_slowly(x)
        elif reader.engine.step(reader.row):
            self._attend()

    @property
    def drift_detected(self):
        """Whether the latest row raised an alarm; under "continue", whether any has."""
        return self._reader is not None and self._reader.engine.alarmed

    @property
    def warning_detected(self):
        """Whether a test is above its warning level, with no alarm."""
        if self._reader is None or self._reader.engine.alarmed:
            return False
        return self._reader.engine.outcome & WARNING != 0
