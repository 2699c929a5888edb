# cython: boundscheck=False, wraparound=False, initializedcheck=False, auto_pickle=False
"""Feed kept rows to all the detectors, one row at a time, until one of them needs attention.

All detectors are always at the same row. So whatever is asked of them at an alarm depends on the
rows up to it alone, and never on how those were chunked.
"""

cimport cython
from libc.math cimport NAN, isfinite, isnan

from .._detector cimport Detector, Trace

from threading import RLock

import numpy as np

cdef enum:
    MAX_WIDTH = 1024  # The most values that one detector takes from a row.

cdef object NUMPY_BOOL = np.bool_


cdef struct Input:  # One value that a detector takes.
    long long line  # In the matrix of kept rows. A negative one counts from the last.
    long long lag  # It is that of this many rows ago.
    long long is_flag  # If so, it is 1 where the line is NaN, and else 0.
    long long is_last  # Of its detector's values.


@cython.final
cdef class Lockstep:
    """The loop over rows. A detector skips a row in which any of its values is NaN.

    Parameters
    ----------
    detectors : list of Detector
        An entry may be replaced between rows.
    inputs : list of list of (line, lag, is_flag)
        The values that each detector takes.

    Attributes
    ----------
    column : int
        The next row's place in the matrix.
    stopped : list of int
        The detectors that need attention. The caller empties it.
    """

    cdef readonly list detectors, stopped
    cdef readonly Py_ssize_t column
    cdef Py_ssize_t end, n_lines
    cdef long long[:, ::1] inputs
    cdef double[:, ::1] matrix

    def __init__(self, detectors, inputs):
        if len(detectors) != len(inputs) or not all([0 < len(own) <= MAX_WIDTH for own in inputs]):
            raise ValueError(f"Each detector must take from 1 to {<int>MAX_WIDTH} values.")
        rows = [(*each, i + 1 == len(own)) for own in inputs for i, each in enumerate(own)]
        self.detectors, self.stopped = [<Detector?>each for each in detectors], []
        self.inputs = np.array(rows, np.longlong).reshape(-1, 4)
        self.n_lines = max([max(each[0] + 1, -each[0]) for each in rows], default=0)

    def aim(self, double[:, ::1] matrix, Py_ssize_t column, Py_ssize_t end):
        """Take the next rows from this matrix, from a column up to `end`."""
        if not (0 <= column <= end <= matrix.shape[1] and self.n_lines <= matrix.shape[0]):
            raise IndexError("The matrix does not have these rows.")
        self.matrix, self.column, self.end = matrix, column, end

    def run(self, double[:, ::1] traces=None):
        """Feed rows until they end or a detector stops. `traces` gets a `Trace` for each."""
        cdef Py_ssize_t first = self.column
        cdef Trace* trace
        if traces is not None and (traces.shape[0] < self.end - first or traces.shape[1] != 5):
            raise IndexError("There is no room for the traces.")
        while self.column < self.end and not self.stopped:
            self._feed_row()
            if traces is not None:
                trace = <Trace*>&traces[self.column - 1 - first, 0]
                trace[0] = Trace(NAN, NAN, 0, 0, 0)
                for detector in self.detectors:
                    (<Detector>detector).read(trace)

    cdef int _feed_row(self) except -1:
        cdef double values[MAX_WIDTH]
        cdef const Input* each
        cdef Py_ssize_t i, line, column, number = 0, width = 0
        cdef bint is_complete = True
        cdef double value
        for i in range(self.inputs.shape[0]):
            each = <Input*>&self.inputs[i, 0]
            column = self.column - each.lag
            line = each.line + (self.matrix.shape[0] if each.line < 0 else 0)
            value = self.matrix[line, column] if column >= 0 else NAN
            values[width] = value = <bint>isnan(value) != 0 if each.is_flag else value
            is_complete &= not isnan(value)
            width += 1
            if each.is_last:
                if is_complete and (<Detector>self.detectors[number]).take(values):
                    self.stopped.append(number)
                number, width, is_complete = number + 1, 0, True
        self.column += 1
        return 0


cdef class QuickUpdates:
    """The `update` of a monitor, which is as quick as a compiled call for a stream of numbers.

    While `_lane` is set, a number goes straight into that loop's matrix. The subclass sets it only
    between its own calls, and catches up with those rows in the next.
    """

    cdef public Lockstep _lane
    cdef readonly object _lock  # It is here so that it is neither a parameter nor pickled.

    def __cinit__(self):
        self._lock = RLock()

    def update(self, x):
        """Consume one row, and set `drift_detected`.

        Parameters
        ----------
        x : number, bool, str, sequence, dict, or one row of a frame
        """
        cdef Lockstep lane = self._lane
        cdef double value = NAN
        if isinstance(x, float) or type(x) is bool or type(x) is NUMPY_BOOL:
            value = x
        elif type(x) is int and -(1 << 30) < x < 1 << 30:
            value = x
        if lane is None or lane.column >= lane.end or not isfinite(value):
            self._update(x)
            return
        lane.matrix[0, lane.column] = value
        lane._feed_row()
        if lane.stopped or lane.column == lane.end:
            self._lane = None
            self._catch_up()

    @property
    def drift_detected(self):
        """Whether the latest row raised an alarm. Under `on_drift="continue"`, whether any has."""
        return self._lane is None and self._is_alarmed()
