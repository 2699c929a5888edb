"""One column's rows, laid round a cycle."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import fft

from .._common import Floats, Integers
from .._input import least_leap

_MOST_FOLDS = 10
_MOST_KNOTS = 2**14
_FINE_KNOTS = 64
_CYCLES_IN_A_LEAP = 2


@dataclass(frozen=True)
class Cycles:
    ticks: Floats  # Of the rows: their positions, or their local times.
    period: float
    origin: float  # The tick of the first knot.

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
        steps = np.diff(self.ticks)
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
        """At least one for each row of a cycle."""
        steps = np.diff(self.ticks)
        step = float(np.median(steps))
        even = step > 0 and np.mean(np.abs(steps - step) < 0.1 * step) > 0.5
        rows = self.period / step if even else len(self.ticks) / self.count
        if not even or abs(rows - round(rows)) * self.count > 1:  # Rows fall at every phase.
            rows = max(rows, min(len(self.ticks) / 8, _FINE_KNOTS))
        return int(np.clip(round(rows), 2, _MOST_KNOTS))

    @cached_property
    def places(self) -> Floats:
        """Each row's phase, in knots."""
        return (self.ticks - self.origin) / self.period % 1 * self.knots

    @cached_property
    def nearest_knots(self) -> Integers:
        return (self.places + 0.5).astype(np.int64) % self.knots

    @cached_property
    def folds(self) -> Integers:
        """Whole cycles are dealt to the folds in turn."""
        return (self.turns + 1e-9).astype(np.int64) % _MOST_FOLDS

    def detrended(self, values: Floats) -> Floats:
        """The values less their mean over the cycle round each, which holds no season."""
        order = np.argsort(self.turns, kind="stable")  # Local time steps back once a year.
        turns, totals = self.turns[order], np.append(0, np.cumsum(values[order]))
        start = np.clip(self.turns - 0.5, 0, max(self.count - 1, 0)) - 1e-9
        first, end = np.searchsorted(turns, start), np.searchsorted(turns, start + 1)
        return values - (totals[end] - totals[first]) / np.maximum(end - first, 1)

    def widths(self, fewest_rows: float = 0) -> list[float]:
        """Smoothing widths to choose among, in knots. The last is so wide as to be flat."""
        narrowest = fewest_rows * self.knots / len(self.ticks)
        doublings = range(max(0, math.ceil(math.log2(self.knots / 4))))
        widths = [0.0, *(0.6 * 2.0**doubling for doubling in doublings)]
        return [width for width in widths if max(2.5 * width, 1) >= narrowest] + [math.inf]


class Folding:
    """Means of some values by phase: from all cycles, and from all but each row's own."""

    def __init__(self, cycles: Cycles, values: Floats, weights: Floats, prior: float) -> None:
        self.cycles, self.prior = cycles, prior
        self.shape = cycles.folds.max() + 1, cycles.knots
        cell = cycles.folds * cycles.knots + cycles.nearest_knots
        tables = [np.bincount(cell, w, math.prod(self.shape)) for w in (weights * values, weights)]
        self.spectra = fft.rfft(np.reshape(tables, (2, *self.shape)))

    def means(self, width: float, prior_rows: float = 1e-3) -> Floats:
        """A row of knots for each fold left out, and a last one from all the folds.

        `prior_rows` rows of the value `prior` stand in where a phase has none.
        """
        knots = self.cycles.knots
        distance = np.minimum(np.arange(knots), knots - np.arange(knots))
        kernel = np.exp(-0.5 * (distance / max(width, 1e-3)) ** 2)
        smoothed = fft.irfft(self.spectra * fft.rfft(kernel), knots)
        totals = smoothed.sum(axis=1, keepdims=True)
        sums, counts = np.concatenate([totals - smoothed, totals], axis=1)
        return (sums + prior_rows * self.prior) / (np.maximum(counts, 0) + prior_rows)

    def held_out(self, means: Floats) -> Floats:
        """At each row, the mean from the other folds."""
        return self._between_knots(means, self.cycles.folds)

    def fitted(self, means: Floats) -> Floats:
        return self._between_knots(means, -1)

    def _between_knots(self, means: Floats, folds: Integers | int) -> Floats:
        places, knots = self.cycles.places, self.cycles.knots
        below = places.astype(np.int64)
        lower, upper = means[folds, below % knots], means[folds, (below + 1) % knots]
        return lower + (places - below) * (upper - lower)
