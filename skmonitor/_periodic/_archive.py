"""Keep every so many rows, for a period that the kept rows do not cover often enough."""

import numpy as np

from .._series import Series
from .._typing import Floats
from ._season import Sample

_MOST_ROWS = 4096
_AT_AN_END = 9  # The median of so many ticks dates the latest row, since one may be a stray.


class Archive:
    """The rows of the latest `span` ticks whose positions are multiples of `stride`."""

    def __init__(self, span: float, is_timed: bool) -> None:
        self.span, self.is_timed, self.stride, self.end = span, is_timed, 1, 0
        self.positions, self.times = np.empty(0), np.empty(0)
        self.values: dict[Series, Floats] = {}

    def extend(self, positions: Floats, times: Floats, values: dict[Series, Floats]) -> None:
        """Add those of the latest rows that it lacks. It holds none while they cover its span."""
        is_new, n_old = positions >= self.end, len(self.positions)
        self.end = int(positions[-1]) + 1
        if n_old:
            positions = np.append(self.positions, positions[is_new])
            times = np.append(self.times, times[is_new])
            absent = np.full(n_old, np.nan)
            values = {
                k: np.append(self.values.get(k, absent), v[is_new]) for k, v in values.items()
            }
        ticks = times if self.is_timed else positions
        first = np.argmax(ticks >= np.median(ticks[-_AT_AN_END:]) - self.span)
        rows = np.arange(first if first or not np.isnan(ticks[0]) else len(ticks), len(ticks))
        while len(rows := rows[positions[rows] % self.stride == 0]) > _MOST_ROWS:
            self.stride *= 2
        if self.stride == 1:
            rows = rows[:0]
        self.positions, self.times = positions[rows], times[rows]
        self.values = {series: each[rows] for series, each in values.items()}

    def sample(self, series: Series, start: int) -> Sample | None:
        """Return a series' rows, if they reach further back than the position `start`."""
        if series not in self.values or not len(self.positions) or self.positions[0] >= start:
            return None
        return Sample(self.positions, self.times, self.values[series])
