# Signal handlers and forks come at any moment, and must meet a monitor between two rows.
# This is compiled because Python would run a handler between any two of its own steps.

import os
from _signal import NSIG, SIGINT, getsignal, signal
from time import sleep

cdef extern from *:
    """
    #include <signal.h>
    #ifdef _WIN32
    typedef int disposition;
    #define read_disposition(number, kept) 0
    #define write_disposition(number, kept) 0
    #else
    typedef struct sigaction disposition;
    #define read_disposition(number, kept) sigaction(number, NULL, kept)
    #define write_disposition(number, kept) sigaction(number, kept, NULL)
    #endif
    """
    ctypedef struct disposition:
        pass
    int read_disposition(int number, disposition* kept)
    int write_disposition(int number, const disposition* kept)

cdef tuple SIGNALS = tuple(range(1, NSIG))
cdef double POLLING_SECONDS = 1e-4
cdef list changing_threads = []  # Once for each context that they are in.
cdef list forking_threads = []
cdef long generation = 0  # The forks that lie between this process and the first.
cdef unsigned long signalled_thread = 0  # Until it has shown itself.


cdef bint runs_handlers() except -1:
    """Whether this thread is the one in which Python runs signal handlers.

    `threading.main_thread` may name another: under gevent, or if another thread imported it first.
    """
    global signalled_thread
    cdef unsigned long thread = PyThread_get_thread_ident()
    if not signalled_thread:
        try:
            signal(SIGINT, None)  # It checks the thread first, and then refuses the handler.
        except TypeError:
            signalled_thread = thread
        except ValueError:
            pass
    return thread == signalled_thread


cdef int swap_handler(int number, handler) except -1:
    """In Python's table alone. A library such as polars may have its own in the system's."""
    cdef disposition kept
    read_disposition(number, &kept)
    signal(number, handler)  # It first runs the handlers that are due, which may raise.
    write_disposition(number, &kept)
    return 0


cdef int hold_forks() except -1:
    """One that is waiting goes first, unless this thread holds them already or is the forking one."""
    cdef unsigned long thread = PyThread_get_thread_ident()
    while forking_threads and thread not in changing_threads and thread not in forking_threads:
        sleep(POLLING_SECONDS)
    changing_threads.append(thread)
    return 0


@cython.final
cdef class Unforked:
    """A context that other threads' forks wait for. It is for learning, whose matrix products would
    never end if a fork came: OpenBLAS then stops its threads."""

    def __enter__(self):
        hold_forks()

    def __exit__(self, *exception):
        changing_threads.remove(PyThread_get_thread_ident())


@cython.final
cdef class Uninterrupted:
    """A context in which signal handlers and other threads' forks wait for `pause`, or its end."""

    cdef dict handlers  # Those that it stands in for, by signal.
    cdef dict received  # The frame at which each signal came.
    cdef str note
    cdef bint is_open

    def __cinit__(self):
        self.handlers, self.received, self.note = {}, {}, ""

    def __call__(self, number, frame):
        self.received[number] = frame

    def __enter__(self):
        self.open()
        return self

    def __exit__(self, *exception):
        self.close()

    def pause(self, str note):
        """Let in whatever waits. The note goes on any exception that a handler raises."""
        self.note = note
        if self.received or forking_threads:
            self.close()
            self.open()

    cdef int open(self) except -1:
        hold_forks()
        self.is_open = True
        try:
            for number in SIGNALS if runs_handlers() else ():
                handler = getsignal(number)
                if callable(handler):
                    swap_handler(number, self)
                    self.handlers[number] = handler
        except BaseException:
            self.close()
            raise
        return 0

    cdef int close(self) except -1:
        """Every handler is put back and run, whichever of them raise."""
        if self.is_open:
            self.is_open = False
            changing_threads.remove(PyThread_get_thread_ident())
        failure = None
        while self.handlers or self.received:
            try:
                if self.handlers:
                    number = next(iter(self.handlers))
                    if getsignal(number) is self:
                        swap_handler(number, self.handlers[number])
                    del self.handlers[number]
                else:
                    number = next(iter(self.received))
                    frame, handler = self.received.pop(number), getsignal(number)
                    if callable(handler):
                        handler(number, frame)
            except BaseException as error:
                failure = failure or error
        if failure is None:
            return 0
        if self.note:
            failure.add_note(self.note)
        raise failure


def wait_for_changing_threads():
    forking_threads.append(PyThread_get_thread_ident())
    while set(changing_threads) - set(forking_threads):
        sleep(POLLING_SECONDS)


def resume_in_parent():
    forking_threads.remove(PyThread_get_thread_ident())


def begin_in_child():
    global generation, signalled_thread
    generation, signalled_thread = generation + 1, PyThread_get_thread_ident()
    forking_threads.clear()
    changing_threads[:] = [each for each in changing_threads if each == signalled_thread]


if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=wait_for_changing_threads,
        after_in_parent=resume_in_parent,
        after_in_child=begin_in_child,
    )
