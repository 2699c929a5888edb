"""One column's rows, laid round a cycle."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from .._common import Floats, Integers, cached_property
from .._engine import between_knots, less_moving_mean, medians_by_group
from .._input import least_leap
from .._statistics import median

_MOST_FOLDS = 10
_MOST_KNOTS = 2**14
_UNEVEN_KNOTS = 7 * 24 * 12  # For rows that come when they will: a week by five minutes.
_FINE_KNOTS = 64
_CYCLES_IN_A_LEAP = 2


def places_of(elapsed: Floats, period: float, n_knots: int) -> Floats:
    """The phase, in knots, so many ticks after the first knot."""
    turns = elapsed / period
    return (turns - np.floor(turns)) * n_knots


@dataclass(frozen=True)
class Cycles:
    ticks: Floats  # Of the rows: their positions, or their local times.
    period: float
    origin: float  # The tick of the first knot.

    @classmethod
    def of(cls, ticks: Floats, period: float) -> Self:
        """With the first knot in their middle, where a period that is slightly off is in phase."""
        return cls(ticks, period, origin=ticks[len(ticks) // 2])

    @cached_property
    def turns(self) -> Floats:
        """How many cycles each row lies after the first."""
        return (self._steady_ticks - self._steady_ticks.min()) / self.period

    @property
    def span(self) -> float:
        """In ticks."""
        return float(np.ptp(self._steady_ticks))

    @cached_property
    def _steady_ticks(self) -> Floats:
        """With whole cycles taken out of each leap, be it a pause or a stray time."""
        steps = self.ticks[1:] - self.ticks[:-1]
        are_long = np.abs(steps) > _CYCLES_IN_A_LEAP * self.period
        if not are_long.any():
            return self.ticks
        are_leaps = are_long & (np.abs(steps) > least_leap(steps))
        skipped = np.cumsum(np.round(steps / self.period) * are_leaps)
        return self.ticks - self.period * np.append(0, skipped)

    @cached_property
    def count(self) -> float:
        """The cycles that the rows cover, the last row's own stretch included."""
        return float(self.turns.max()) * len(self.ticks) / max(len(self.ticks) - 1, 1)

    @cached_property
    def knots(self) -> int:
        """One for each row of a cycle, as far as the rows keep to the same phases."""
        steps = self.ticks[1:] - self.ticks[:-1]
        step = median(steps)
        even = step > 0 and 2 * np.count_nonzero(np.abs(steps - step) < 0.1 * step) > len(steps)
        rows = self.period / step if even else min(len(self.ticks) / self.count, _UNEVEN_KNOTS)
        if not even or abs(rows - round(rows)) * self.count > 1:  # Rows fall at every phase.
            rows = max(rows, min(len(self.ticks) / 8, _FINE_KNOTS))
        return min(max(round(rows), 2), _MOST_KNOTS)

    @cached_property
    def places(self) -> Floats:
        """Each row's phase, in knots."""
        return places_of(self.ticks - self.origin, self.period, self.knots)

    @cached_property
    def nearest_knots(self) -> Integers:
        nearest = (self.places + 0.5).astype(np.int64)
        nearest[nearest == self.knots] = 0
        return nearest

    @cached_property
    def folds(self) -> Integers:
        """Whole cycles are dealt to the folds in turn."""
        cycles = (self.turns + 1e-9).astype(np.int64)
        return cycles - cycles // _MOST_FOLDS * _MOST_FOLDS  # NumPy's remainder is far slower.

    def detrended(self, values: Floats) -> Floats:
        """The values less their mean over the cycle round each, which holds no season."""
        return less_moving_mean(values, self.turns, self._order, max(self.count - 1, 0))

    def rise(self, values: Floats) -> float:
        """Their usual change over one cycle. A few changes of level leave it alone."""
        turns, in_order = self.turns[self._order], values[self._order]
        is_followed = turns <= turns[-1] - 1
        a_cycle_later = np.interp(turns[is_followed] + 1, turns, in_order)
        return median(a_cycle_later - in_order[is_followed])

    def medians_by_knot(self, values: Floats) -> Floats:
        """At each row, the median of its phase."""
        return medians_by_group(values, self.nearest_knots, self.knots)

    def held_out(self, means: Floats) -> Floats:
        """At each row, the mean from the other folds."""
        return between_knots(means, self.places, self.folds)

    def fitted(self, means: Floats) -> Floats:
        return between_knots(means, self.places)

    @cached_property
    def _order(self) -> Integers:
        return self.turns.argsort(kind="stable")  # Local time steps back once a year.
