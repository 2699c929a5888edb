# The members that a loop uses on every row. In Python they would cost more than the tests.
#
# Needs calls/reader.pxi: RowReader
# Needs calls/uninterrupted.pxi: POLLING_SECONDS, Uninterrupted, generation, signalled_thread
# Needs tests/test.pxi: ALARM, WARNING

from threading import RLock


@cython.final
cdef class Turns:
    """Lets one thread at a time at a monitor. It is a re-entrant context manager.

    A single row cannot afford a lock. So while nobody holds or awaits the lock, a thread may
    `hurry` instead: the GIL makes that check and its mark one step.
    """

    cdef object lock
    cdef Py_ssize_t users  # Of the lock, waiting ones included.
    cdef unsigned long hurried_by, held_by  # Each a thread, or 0.
    cdef Py_ssize_t depth  # Of that hold.
    cdef long generation
    cdef object unfinished  # What is left to do for the latest row, or None.

    def __cinit__(self):
        self.lock, self.generation = RLock(), generation

    def __enter__(self):
        if self.generation != generation:
            self.forget_other_threads()
        self.users += 1
        cdef bint locked = False
        try:
            while self.hurried_by not in (0, PyThread_get_thread_ident()):
                sleep(POLLING_SECONDS)
            locked = self.lock.acquire()
        finally:
            self.users -= not locked
        self.held_by, self.depth = PyThread_get_thread_ident(), self.depth + 1
        try:
            self.finish()
        except BaseException:
            self.__exit__()
            raise

    def __exit__(self, *exception):
        self.users, self.depth = self.users - 1, self.depth - 1
        self.lock.release()

    cdef int forget_other_threads(self) except -1:
        """They did not come along into this process."""
        if not (self.depth and self.held_by == signalled_thread):
            self.lock, self.depth = RLock(), 0
        if self.hurried_by != signalled_thread:
            self.hurried_by = 0
        self.users, self.generation = self.depth, generation
        return 0

    cdef int finish(self) except -1:
        """A signal may come before this has begun. Then the next turn does it, even a handler's."""
        if self.unfinished is not None:
            with Uninterrupted():
                job, self.unfinished = self.unfinished, None
                if job is not None:
                    job()
        return 0

    cdef inline bint is_free(self) noexcept:
        return not (self.users or self.hurried_by) and self.unfinished is None

    cdef inline bint hurry(self) noexcept:
        if not self.is_free():
            return False
        self.hurried_by = PyThread_get_thread_ident()
        return True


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
