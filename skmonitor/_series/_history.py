"""Keep the latest rows, from which detectors are fed and alarms are explained."""

import numpy as np

from .._typing import Floats
from ._series import Name, Series

KEPT_ROWS = 8192  # An alarm is explained by at most so many rows, ending with its own.


class History:
    """The latest rows of a stream, as a matrix with a line for each series.

    Positions count every row from the first, including those given to `fit`.

    Attributes
    ----------
    start, end : int
        The position of the oldest kept row, and that after the newest.
    pauses : dict
        By feature, the ranges of positions in which it was paused.
    """

    def __init__(self) -> None:
        self.start = self.end = 0
        self.pauses: dict[Name, list[tuple[int, float]]] = {}
        self._matrix = np.empty((0, 0))

    def append(self, block: Floats) -> None:
        """Add a block of shape (n_lines, n_rows). A new line is NaN in the earlier rows."""
        n_lines, n_rows = block.shape
        used = self.end - self.start
        if used + n_rows > self._matrix.shape[1] or n_lines > len(self._matrix):
            kept = min(used, KEPT_ROWS)
            room = max(min(2 * kept, KEPT_ROWS + KEPT_ROWS // 8), kept + n_rows)
            matrix = np.full((n_lines, room), np.nan)
            matrix[: len(self._matrix), :kept] = self._matrix[:, used - kept : used]
            self._matrix, self.start, used = matrix, self.end - kept, kept
        self._matrix[:, used : used + n_rows] = block
        self.end += n_rows

    def values(self, series: Series, start: int, end: int) -> Floats:
        """Return a series' values at these kept positions. They are NaN where it was paused."""
        if not self.start <= start <= end <= self.end:
            raise IndexError(f"Rows {start} to {end} are not among the kept ones.")
        values = self._matrix[series.line, start - self.start : end - self.start]
        if series.role == "missing":
            values = np.isnan(values).astype(float)
        for first, last in self.pauses.get(series.feature, ()):
            if first < end and last > start:
                values = values.copy()
                values[max(first - start, 0) : int(min(last, end)) - start] = np.nan
        return values
