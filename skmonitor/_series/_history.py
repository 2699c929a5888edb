"""Keep the latest rows, from which detectors are fed and alarms are explained."""

import copy

import numpy as np

from .._typing import Floats, Integers
from ._older import NO_TIME, OlderRows
from ._series import Name, Series

KEPT_ROWS = 8192  # An alarm is explained by at most so many rows, ending with its own.
BLOCK_ROWS = 1024  # Rows are added at most so many at a time, but for a `fit` sample.


class History:
    """The latest rows of a stream, as a matrix with a line for each series.

    Positions count every row from the first, including those given to `fit`.

    Parameters
    ----------
    n_kept : int
        It keeps at least so many rows before the latest block.

    Attributes
    ----------
    start, end : int
        The position of the oldest kept row, and that after the newest.
    matrix : ndarray of shape (n_lines, room)
        Column i has the row at position `start + i`. The later columns are spare. The lines
        that are read come first, and those from `add_line` last.
    pauses : dict
        By feature, the ranges of positions in which it was paused. None is the whole monitor.
    older : OlderRows
        Some of the rows before `start`.
    """

    def __init__(self, n_kept: int = KEPT_ROWS) -> None:
        self.n_kept, self.start, self.end = n_kept, 0, 0
        self.matrix = np.empty((0, 0))
        self.pauses: dict[Name | None, list[tuple[int, float]]] = {}
        self._n_added = 0
        self._times: Integers | None = None  # Beside the matrix's columns.
        self.older = OlderRows()

    def append(self, block: Floats, times: Integers | None = None) -> None:
        """Add a block of shape (n_lines, n_rows). A new line is NaN in the earlier rows."""
        n_lines, n_rows = block.shape
        is_full = self.end - self.start + n_rows > self.matrix.shape[1]
        if is_full or n_lines + self._n_added > len(self.matrix):
            self.make_room(n_rows, n_lines)
        columns = slice(self.end - self.start, self.end - self.start + n_rows)
        self.matrix[:n_lines, columns] = block
        if times is not None:
            if self._times is None:
                self._times = np.full(self.matrix.shape[1], NO_TIME)
            self._times[columns] = times
        self.end += n_rows

    def append_row(self, floats: list[float], instant: int) -> None:
        """Do as `append` does for one row, for which there is room in the matrix."""
        column = self.end - self.start
        self.matrix[: len(floats), column] = floats
        if instant != NO_TIME:
            if self._times is None:
                self._times = np.full(self.matrix.shape[1], NO_TIME)
            self._times[column] = instant
        self.end += 1

    def make_room(self, n_rows: int, n_lines: int = 0) -> None:
        """Drop the rows that need not be kept, and leave room for at least so many more."""
        used = self.end - self.start
        kept = min(used, self.n_kept)
        room = kept + max(n_rows, BLOCK_ROWS)
        n_read, old = len(self.matrix) - self._n_added, self.matrix[:, used - kept : used]
        matrix = np.empty((max(n_lines, n_read) + self._n_added, room))
        matrix[:, kept:] = matrix[n_read:n_lines] = np.nan
        matrix[:n_read, :kept], matrix[max(n_lines, n_read) :, :kept] = old[:n_read], old[n_read:]
        older, times = copy.copy(self.older), self._times
        if used > kept:
            dropped = self.matrix[:n_read, : used - kept]
            older.add(self.start, dropped, self.times(self.start, self.end - kept))
        if times is not None:
            times = np.append(times[used - kept : used], np.full(room - kept, NO_TIME))
        self.matrix, self.start, self._times, self.older = matrix, self.end - kept, times, older

    def add_line(self) -> int:
        """Add a line of NaN for a maker to fill. Its number is negative, and never changes."""
        self.matrix = np.insert(self.matrix, len(self.matrix) - self._n_added, np.nan, axis=0)
        self._n_added += 1
        return -self._n_added

    def line(self, line: int, start: int, end: int) -> Floats:
        """Return a view of a line at these kept positions."""
        if not self.start <= start <= end <= self.end:
            raise IndexError(f"Rows {start} to {end} are not among the kept ones.")
        return self.matrix[line, start - self.start : end - self.start]

    def values(self, series: Series, start: int, end: int) -> Floats:
        """Return a series' values at these kept positions. They are NaN where it was paused."""
        values = self.line(series.line, start, end)
        if series.role == "missing":
            values = np.isnan(values).astype(float)
        if segment := series.segment:
            values = np.where(self.line(segment.line, start, end) == segment.place, values, np.nan)
        for first, last in self.pauses.get(series.feature, ()):
            if first < end and last > start:
                values = values.copy()
                values[max(first - start, 0) : int(min(last, end)) - start] = np.nan
        return values

    def unpaused(self, start: int, end: int) -> Integers:
        """Return those of these positions that are kept, and in no pause of the whole monitor."""
        positions = np.arange(max(start, self.start), end)
        for first, last in self.pauses.get(None, ()):
            positions = positions[(positions < first) | (positions >= last)]
        return positions

    def excerpt(self, start: int, end: int) -> "History":
        """Return a copy of the `unpaused` rows among these."""
        excerpt = History(self.n_kept)
        excerpt.append(self.matrix[:, self.unpaused(start, end) - self.start])
        excerpt._n_added = self._n_added
        return excerpt

    def end_of(self, feature: Name | None, start: int, n_rows: int) -> float:
        """Return the position by which a feature has had so many rows since `start`, unpaused.

        It is infinite if that must wait for the end of the present pause.
        """
        end: float = start + n_rows
        for first, last in self.pauses.get(feature, ()):
            if first < end and last > start:
                end += last - max(first, start)
        return end

    def times(self, start: int, end: int) -> Integers:
        """Return the times at these kept positions, with NO_TIME where a row has none."""
        if self._times is None:
            return np.full(end - start, NO_TIME)
        return self._times[start - self.start : end - self.start]

    def time_at(self, position: int, now: int) -> int:
        """Return a row's time, as it is known at the position `now`.

        For a row that need not be kept, it is that of the nearest row that `older` will hold.
        """
        if position < now - KEPT_ROWS:
            position = self.older.nearest(position, now)
            if position < self.older.origin:
                return NO_TIME
        if position < self.start:
            return self.older.time_at(position)
        return int(self.times(position, position + 1)[0])
