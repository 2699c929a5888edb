# A monitor's lock.
#
# Needs calls/uninterrupted.pxi: POLLING_SECONDS, Uninterrupted, generation, signalled_thread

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
