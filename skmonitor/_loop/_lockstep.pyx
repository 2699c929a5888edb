# cython: boundscheck=False, wraparound=False, initializedcheck=False, auto_pickle=False
"""Feed kept rows to all the detectors, one row at a time, until one of them needs attention.

All detectors are always at the same row. So whatever is asked of them at an alarm depends on the
rows up to it alone, and never on how those were chunked.
"""

cimport cython
from libc.math cimport INFINITY, NAN, isinf, isnan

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
    long long detector  # Its number, for the last of a detector's values, and else -1.
    long long place  # That of the segment whose rows it is from, or -1 for all rows.


cdef inline double _as_float(value) except? -1:
    """Return a plain number as it is, None as NaN, and infinity for what the reader must see."""
    if isinstance(value, float) or type(value) is bool or type(value) is NUMPY_BOOL:
        return value
    if type(value) is int and -(1 << 30) < value < 1 << 30:
        return value
    return NAN if value is None else INFINITY


@cython.final
cdef class Lockstep:
    """The loop over rows. A detector skips a row in which any of its values is NaN.

    Parameters
    ----------
    detectors : list of Detector
        An entry may be replaced between rows.
    inputs : list of list of (line, lag, is_flag)
        The values that each detector takes.
    segments : list of Segment or None
        For each detector, the segment whose rows alone it takes.

    Attributes
    ----------
    column : int
        The next row's place in the matrix.
    stopped : list of int
        The detectors that need attention. The caller empties it.
    names : tuple
        If a row of plain numbers needs no reader, the features, which have the first lines.
    fills : list
        The `fill` of each maker that must see a new row before the detectors do.
    is_alarmed : bool
        Whether an alarm stands. These last three are set for `QuickUpdates`.
    """

    cdef readonly list detectors, stopped
    cdef readonly Py_ssize_t column
    cdef public tuple names
    cdef public list fills
    cdef public bint is_alarmed
    cdef Py_ssize_t end, n_lines
    cdef Py_ssize_t places_line  # That which gives each row's segment, or 0 if there are none.
    cdef long long[:, ::1] inputs  # Those for all rows come first, and then those of each place.
    cdef long long[::1] starts  # Where each place's begin.
    cdef double[:, ::1] matrix

    def __init__(self, detectors, inputs, segments):
        if len(detectors) != len(inputs) or not all([0 < len(own) <= MAX_WIDTH for own in inputs]):
            raise ValueError(f"Each detector must take from 1 to {<int>MAX_WIDTH} values.")
        places = [segment.place if segment else -1 for segment in segments]
        rows = [
            (*each, number if i + 1 == len(inputs[number]) else -1, places[number])
            for number in np.argsort(places, kind="stable").tolist()
            for i, each in enumerate(inputs[number])
        ]
        self.names, self.fills = (), []
        self.detectors, self.stopped = [<Detector?>each for each in detectors], []
        self.inputs = table = np.array(rows, np.longlong).reshape(-1, 5)
        starts = table[:, 4].searchsorted(np.arange(max(places, default=-1) + 2))
        self.starts = starts.astype(np.longlong)
        self.places_line = min([segment.line for segment in segments if segment], default=0)
        self.n_lines = max([max(each[0] + 1, -each[0]) for each in rows] + [-self.places_line])

    def aim(self, double[:, ::1] matrix, Py_ssize_t column, Py_ssize_t end):
        """Take the next rows from this matrix, from a column up to `end`."""
        if not (0 <= column <= end <= matrix.shape[1] and self.n_lines <= matrix.shape[0]):
            raise IndexError("The matrix does not have these rows.")
        self.matrix, self.column, self.end = matrix, column, end

    def run(self, double[:, ::1] traces=None):
        """Feed rows until they end or a detector stops. `traces` gets a `Trace` for each."""
        cdef Py_ssize_t first = self.column
        cdef Trace* trace = NULL
        if traces is not None and (traces.shape[0] < self.end - first or traces.shape[1] != 5):
            raise IndexError("There is no room for the traces.")
        while self.column < self.end and not self.stopped:
            if traces is not None:
                trace = <Trace*>&traces[self.column - first, 0]
                trace[0] = Trace(NAN, NAN, 0, 0, 0)
            self._feed_row(trace)

    cdef bint _put(self, x) except -1:
        """Write a dict, list or tuple of plain numbers as the next row. Tell whether it is one."""
        cdef Py_ssize_t line
        cdef double value
        if type(x) not in (dict, list, tuple) or not 0 < len(x) == len(self.names):
            return False
        for line in range(len(self.names)):
            value = _as_float((<dict>x).get(self.names[line], "") if type(x) is dict else x[line])
            if isinf(value):
                return False
            self.matrix[line, self.column] = value
        return True

    cdef inline int _feed_row(self, Trace* trace) except -1:
        cdef double place
        self._feed(0, self.starts[0], trace)
        if self.places_line:
            place = self.matrix[self.matrix.shape[0] + self.places_line, self.column]
            if 0 <= place < self.starts.shape[0] - 1:
                self._feed(self.starts[<int>place], self.starts[<int>place + 1], trace)
        self.column += 1
        return 0

    cdef inline int _feed(self, Py_ssize_t first, Py_ssize_t end, Trace* trace) except -1:
        """Give the present row to the detectors of these inputs."""
        cdef double values[MAX_WIDTH]
        cdef const Input* each
        cdef Py_ssize_t i, line, column, width = 0
        cdef bint is_complete = True
        cdef double value
        for i in range(first, end):
            each = <Input*>&self.inputs[i, 0]
            column = self.column - each.lag
            line = each.line + (self.matrix.shape[0] if each.line < 0 else 0)
            value = self.matrix[line, column] if column >= 0 else NAN
            values[width] = value = <bint>isnan(value) != 0 if each.is_flag else value
            is_complete &= not isnan(value)
            if each.is_flag and value and each.place >= 0 and column:
                is_complete = not self._shares_missing_value(line, each.place)
            width += 1
            if each.detector >= 0:
                if is_complete and (<Detector>self.detectors[each.detector]).take(values):
                    self.stopped.append(each.detector)
                if trace != NULL:
                    (<Detector>self.detectors[each.detector]).read(trace)
                width, is_complete = 0, True
        return 0

    cdef inline bint _shares_missing_value(self, Py_ssize_t line, long long place) noexcept:
        """Tell whether the previous row is another segment's, and is missing in a line too."""
        cdef double previous = self.matrix[self.matrix.shape[0] + self.places_line, self.column - 1]
        return previous != place and isnan(self.matrix[line, self.column - 1])


cdef class QuickUpdates:
    """The `update` of a monitor, which does no more than the row needs.

    While `_lane` is set, an ordinary row is only kept and fed to that loop, and plain numbers even
    bypass the reader. The subclass sets it between its own calls, and catches up in the next.
    """

    cdef public Lockstep _lane
    cdef readonly object _lock  # These are here so that they are neither parameters nor pickled.
    cdef public bint _is_busy

    def __cinit__(self):
        self._lock = RLock()

    def update(self, x):
        """Consume one row, and set `drift_detected`.

        Parameters
        ----------
        x : number, bool, str, sequence, dict, or one row of a frame
        """
        cdef Lockstep lane = self._lane
        cdef double value = _as_float(x)
        cdef bint is_open = lane is not None and lane.column < lane.end
        if is_open and len(lane.names) == 1 and not (lane.fills or isinf(value)):
            lane.matrix[0, lane.column] = value
            lane._feed_row(NULL)
        elif (lane := self._pass_on(x)) is None:
            self._update(x)
            return
        if lane.stopped or lane.column == lane.end:
            self._lane = None
            self._catch_up()

    cdef Lockstep _pass_on(self, x):
        """Feed a row to the lane and return that, or return None if the row needs more."""
        cdef Lockstep lane
        with self._lock:  # Python code may run, and with it other threads and signal handlers.
            lane = self._lane
            if lane is None or lane.column + 1 >= lane.end:  # Its last row may end the warm-up.
                return None
            try:
                self._is_busy, self._lane = True, None
                history = self._stream.history
                position = history.start + lane.column
                if lane._put(x):
                    history.end = position + 1
                elif not self._stream.keep_row(x):
                    return None
                for fill in lane.fills:
                    fill(history, position, position + 1)
                lane._feed_row(NULL)
                self._lane = lane
            finally:
                self._is_busy = False
        return lane

    @property
    def drift_detected(self):
        """Whether the latest row raised an alarm. Under `on_drift="continue"`, whether any has."""
        return self._is_alarmed() if self._lane is None else self._lane.is_alarmed
