"""Every so many rows of the last weeks, for a day or a week that the kept rows cannot hold."""

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from .._common import Floats
from .._engine import present_values
from .._statistics import median
from ._stretch import WEEK, Stretch

_MOST_ROWS = 4096
_WEEKS = 5
_AT_AN_END = 9  # The median of so many times dates the first or last row, since one may be a stray.
# It is searched again once this part of its rows is new.
_NEW_PART = 0.2


@dataclass(frozen=True)
class Archive:
    """It holds the rows whose positions are multiples of `stride`, up to `end`."""

    rows: Floats = field(default_factory=lambda: np.empty((0, 0)))
    times: Floats = field(default_factory=lambda: np.empty(0))
    stride: int = 2
    end: int = 0
    searched_at: int | None = None

    def extended(self, latest: Stretch) -> Self:
        """By those of the latest rows that it lacks."""
        assert latest.given_times is not None
        end = latest.first + len(latest.rows)
        if _span(latest.given_times) > _WEEKS * WEEK:  # They hold enough.
            return type(self)(end=end)
        goes_on = len(self.rows) and latest.first <= self.end
        start = self.end if goes_on else latest.first
        wanted = slice(start - latest.first + -start % self.stride, None, self.stride)
        rows, times, stride = latest.rows[wanted], latest.given_times[wanted], self.stride
        if goes_on:
            rows, times = np.concatenate([self.rows, rows]), np.append(self.times, times)
        kept = np.arange(len(rows))[len(rows) - _rows_of_last_weeks(times) :]
        while len(kept) > _MOST_ROWS:
            last_is_odd = (end - 1) // stride % 2
            kept, stride = kept[len(kept) - 1 - last_is_odd :: -2][::-1], 2 * stride
        return replace(self, rows=rows[kept], times=times[kept], stride=stride, end=end)

    def is_worth_searching(self, kept_rows: int) -> bool:
        """Whether it reaches further back than so many rows do, and has enough that is new."""
        covered = len(self.rows) * self.stride
        new_rows = covered if self.searched_at is None else self.end - self.searched_at
        return covered > kept_rows + self.stride and new_rows >= _NEW_PART * covered

    def searched(self) -> Self:
        return replace(self, searched_at=self.end)

    def stretch(self, like: Stretch) -> Stretch:
        first = (self.end - 1) // self.stride + 1 - len(self.rows)
        return replace(
            like, rows=self.rows, first=first, given_times=self.times, stride=self.stride
        )


def _span(times: Floats) -> float:
    known = present_values(times)
    return median(known[-_AT_AN_END:]) - median(known[:_AT_AN_END]) if len(known) else 0.0


def _rows_of_last_weeks(times: Floats) -> int:
    known = present_values(times)
    if not len(known):
        return len(times)
    now = median(known[-_AT_AN_END:])
    return len(times) - int(np.argmax(~(times < now - _WEEKS * WEEK)))
