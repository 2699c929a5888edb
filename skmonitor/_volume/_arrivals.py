"""Count rows by the time at which they came. Times are local, in microseconds."""

import math
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from .._common import Floats

SECOND = 1e6
MINUTE, HOUR, DAY = 60 * SECOND, 3600 * SECOND, 86_400 * SECOND
QUARTER_HOUR = 15 * MINUTE
_MOST_COUNTS = 8 * 7 * 96  # Eight weeks of quarter hours.
_WITNESSES = 2  # A time is believed once so many further rows have not gone back on it.


@dataclass
class Counts:
    """Of the latest intervals, from the first that has a row. Interval 0 began with 1970."""

    width: float
    first: int = 0
    values: Floats = field(default_factory=lambda: np.zeros(0))

    @property
    def end(self) -> int:
        return self.first + len(self.values)

    def number_of(self, time: float) -> int:
        return math.floor(time / self.width)

    def add(self, times: Floats) -> None:
        """They are in order, and none lies before its last interval."""
        if not len(self.values):
            self.first = self.number_of(times[0])
        self.reach(times[-1])
        places = (np.floor(times / self.width) - self.first).astype(np.int64)
        np.add.at(self.values, places[places >= 0], 1)

    def reach(self, time: float) -> None:
        """The work is bounded, however far off that is."""
        n_new = self.number_of(time) + 1 - self.end
        if n_new > 0:
            values = np.append(self.values, np.zeros(min(n_new, _MOST_COUNTS)))[-_MOST_COUNTS:]
            self.first, self.values = self.end + n_new - len(values), values

    def total(self, first: int, end: int) -> float:
        return float(self.values[max(first - self.first, 0) : max(end - self.first, 0)].sum())

    def coarsened(self, width: float) -> Self:
        """To a multiple of its own."""
        numbers = np.arange(self.first, self.end) // round(width / self.width)
        sums = np.bincount(numbers - numbers[0], self.values).astype(float)
        return type(self)(width, int(numbers[0]), sums)


@dataclass
class Arrivals:
    """Its `clock` never goes back, so a late row counts as of the time at which it came."""

    intervals: Counts
    quarters: Counts = field(default_factory=lambda: Counts(QUARTER_HOUR))
    clock: float = -math.inf
    unconfirmed: Floats = field(default_factory=lambda: np.zeros(0))  # The latest rows' times.

    def add(self, times: Floats) -> None:
        """A row with no time, or with no witness that has one, follows the last at once."""
        times = np.append(self.unconfirmed, times)
        self.unconfirmed = times[-_WITNESSES:]
        if len(times) > _WITNESSES:
            self._count(np.minimum(times[:-2], np.fmin(times[1:-1], times[2:])))

    def advance(self, time: float) -> None:
        """The user's word for the time needs no witness."""
        self._count(np.minimum(self.unconfirmed, time))
        self.unconfirmed = self.unconfirmed[:0]
        if self.has_rows:
            self.clock = max(self.clock, time)
            for counts in self.intervals, self.quarters:
                counts.reach(self.clock)

    @property
    def has_rows(self) -> bool:
        return self.clock > -math.inf

    def _count(self, times: Floats) -> None:
        times = np.maximum.accumulate(np.fmax(times, self.clock))
        if not self.has_rows:
            times = times[times > -np.inf]
        if len(times):
            self.clock = float(times[-1])
            for counts in self.intervals, self.quarters:
                counts.add(times)
