"""Join whole intervals into stretches, and tell an ordinary gap between rows from a silence."""

import math
from heapq import heappushpop

import numpy as np

from ._intervals import DAY, HOUR
from ._level import Stretch
from ._week import Week

# A stretch lasts until so many rows are expected, and this part of an average interval's.
_FEWEST_EXPECTED, _PART_OF_INTERVAL = 1.5, 0.5
# Independent rows leave a gap in which n were due with a chance of exp(-n). So many such chances
# share the silences' part of alpha.
_CHANCES = 1e6
# Real rows come in crowds. So a silence must be so many times the longest recent gap, leaving out
# a few that may have been outages.
_OVER_RECORD, _OUTAGES, _RECORD_DAYS = 3, 2, 224
_MOST_TERMS = 10_007  # A longer gap is sampled. A prime number of points falls on every hour.


class Tally:
    """The stretch that is under way, and the lengths of recent gaps in rows that were due."""

    def __init__(self, week: Week, alpha: float) -> None:
        self.week, self._fewest_due = week, math.log(_CHANCES / alpha)
        self.stretch: Stretch | None = None
        self._gaps: dict[int, float] = {}  # By the interval that ended each.

    def add(self, first: int, last: int, rows: int, position: int) -> Stretch | None:
        """Take an interval with rows, and the gap from `first` to it. Return a finished stretch."""
        stretch = self.stretch or Stretch(first, position)
        self.stretch = stretch = stretch._replace(
            length=stretch.length + last + 1 - first,
            rows=stretch.rows + rows,
            expected=stretch.expected + self.expected(first, last + 1),
        )
        if stretch.expected < max(_FEWEST_EXPECTED, _PART_OF_INTERVAL * self.week.mean):
            return None
        self.stretch = None
        return stretch

    def expected(self, first: int, end: int) -> float:
        """Return the rows that are expected in some intervals."""
        length, n_terms = end - first, min(end - first, _MOST_TERMS)
        if length <= 0:
            return 0.0
        numbers = first + np.arange(n_terms) * length // n_terms
        return float(self.week.expected(numbers).sum()) * length / n_terms

    def due(self, first: int, end: int) -> float:
        """Return the rows that were due in a gap, but for an hour that clocks may have skipped."""
        intervals = self.week.intervals
        skipped = HOUR // intervals.width if intervals.may_be_skipped(first) else 0
        return self.expected(min(first + skipped, end), end)

    def note_gap(self, end: int, due: float) -> None:
        """Keep a gap that has ended, if it is long enough to raise the limit."""
        if due * _OVER_RECORD > self._fewest_due:
            self._gaps[end] = due
            # A gap can never be the record once enough later ones are as long.
            gaps = [(each, self._gaps[each]) for each in sorted(self._recent(end), reverse=True)]
            longest = [0.0] * (_OUTAGES + 1)
            self._gaps = {each: size for each, size in gaps if heappushpop(longest, size) < size}

    def limit(self, now: int, level: float) -> float:
        """Return how many rows must have been due in a gap, at this level, to make it a silence."""
        longest = sorted((self._gaps[each] for each in self._recent(now)), reverse=True)
        record = longest[_OUTAGES] if len(longest) > _OUTAGES else 0
        least = _PART_OF_INTERVAL * self.week.mean * level
        return max(self._fewest_due, least, _OVER_RECORD * record)

    def _recent(self, now: int) -> list[int]:
        span = _RECORD_DAYS * DAY // self.week.intervals.width
        return [end for end in self._gaps if 0 <= now - end < span]
