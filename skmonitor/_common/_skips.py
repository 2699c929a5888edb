"""Rows that came while the whole monitor was paused. Events count them, and positions do not."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ._immutable import Immutable

_MOST_PAUSES = 256  # Older ones are merged into the oldest that is kept.


@dataclass(frozen=True)
class Skips(Immutable):
    positions: tuple[int, ...] = ()  # Each of the row that followed a pause,
    totals: tuple[int, ...] = ()  # and the rows skipped up to there.

    @property
    def total(self) -> int:
        return self.totals[-1] if self.totals else 0

    def with_more(self, n_rows: int, position: int) -> Self:
        """Before the row at this position."""
        earlier = slice(1 - _MOST_PAUSES, -1 if self.positions[-1:] == (position,) else None)
        return type(self)(
            (*self.positions[earlier], position), (*self.totals[earlier], self.total + n_rows)
        )

    def numbers_of(self, positions: np.ndarray) -> np.ndarray:
        """As events count the rows."""
        if not self.totals:
            return positions
        return positions + np.take(
            (0, *self.totals), np.searchsorted(self.positions, positions, "right")
        )

    def number_of(self, position: int) -> int:
        return int(self.numbers_of(np.asarray(position))) if self.totals else position
