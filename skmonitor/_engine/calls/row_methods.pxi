# The members that a loop uses on every row. In Python they would cost more than the tests.
#
# Needs calls/reader.pxi: RowReader
# Needs calls/turns.pxi: Turns
# Needs tests/test.pxi: ALARM, WARNING


cdef class RowMethods:
    """A subclass keeps `_reader` current, takes `_turns` round all else that it does, and provides
    `_attend()` and `_update_slowly(x, row)`, where the row is x as read, or None.
    """

    cdef public RowReader _reader
    cdef readonly Turns _turns

    def __cinit__(self):
        self._turns = Turns()

    def update(self, x):
        """Consume one row: a number, bool, string, sequence or dict of features."""
        if not self._turns.hurry():
            with self._turns:
                self.take(x)
            return
        try:
            self.take(x)
        finally:
            self._turns.hurried_by = 0

    cdef inline int take(self, x) except -1:
        cdef RowReader reader = self._reader
        if reader is None or not reader.fill(x):
            self._update_slowly(x, None)
        elif not reader.is_clear():
            self._update_slowly(x, reader.row_array)
        elif reader.engine.step(reader.row):
            self._turns.unfinished = self._attend
            self._turns.finish()
        return 0

    @property
    def drift_detected(self):
        """Whether the latest row raised an alarm; under "continue", whether any has."""
        return self.lights() & ALARM != 0

    @property
    def warning_detected(self):
        """Whether a test is above its warning level, with no alarm."""
        return self.lights() & WARNING != 0

    cdef inline int lights(self) except -1:
        if not self._turns.is_free():
            with self._turns:
                return self.read_lights()
        return self.read_lights()

    cdef inline int read_lights(self) noexcept:
        if self._reader is None:
            return 0
        return ALARM if self._reader.engine.alarmed else self._reader.engine.outcome & WARNING
