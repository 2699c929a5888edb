"""Keep an evenly spaced sample of the rows that have left the history."""

import numpy as np

from .._typing import Floats, Integers

NO_TIME = -(2**63)  # As NumPy writes NaT.
_MOST_ROWS = 1024


class OlderRows:
    """A bounded sample of a stream's past, for the report and for the time of an old change.

    Attributes
    ----------
    origin : int
        The first position that it takes, which leaves out a `fit` sample.
    positions, times : ndarray of shape (n_rows,)
    matrix : ndarray of shape (n_lines, n_rows)
        The lines that are read. Those that makers add are not kept.
    """

    def __init__(self) -> None:
        self.origin = 0
        self.positions: Integers = np.empty(0, np.int64)
        self.times: Integers = np.empty(0, np.int64)
        self.matrix: Floats = np.empty((0, 0))

    def add(self, start: int, block: Floats, times: Integers) -> None:
        """Take its share of the rows from a position on, and thin those that it has."""
        spacing = self._spacing(start + len(times))
        first = max(self.origin - start, (self.origin - start) % spacing)
        stays = (self.positions - self.origin) & (spacing - 1) == 0  # It is a power of two.
        matrix = np.full((len(block), np.count_nonzero(stays)), np.nan)
        matrix[: len(self.matrix)] = self.matrix.compress(stays, axis=1)
        self.positions, self.times, self.matrix = (
            np.append(self.positions[stays], start + np.arange(first, len(times), spacing)),
            np.append(self.times[stays], times[first::spacing]),
            np.hstack([matrix, block[:, first::spacing]]),
        )

    def nearest(self, position: int, now: int) -> int:
        """Return a position near this one that is sure to be in the sample, or kept, at `now`."""
        spacing = self._spacing(now)
        return position - (position - self.origin) % spacing

    def time_at(self, position: int) -> int:
        """Return the time of the last row in the sample up to a position, or NO_TIME."""
        n_rows = self.positions.searchsorted(position, "right")
        return int(self.times[n_rows - 1]) if n_rows else NO_TIME

    def _spacing(self, end: int) -> int:
        return 1 << max((end - self.origin - 1) // _MOST_ROWS, 0).bit_length()
