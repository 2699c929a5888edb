"""What a probe sums, for a stretch of its values."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Self

import numpy as np

from .._common import Floats, Immutable, Integers, cached_property
from .._engine import CountedIndicators, cells_between, location_and_spread, solved
from .._statistics import (
    RARE_COUNT,
    CellPanel,
    Panel,
    ValuePanel,
    cells,
    indicators,
    possible_dispersion,
)
from ._view import View

LONGEST_BURST = 40


@dataclass(frozen=True)
class Layout(Immutable):
    """How some points lie. Cell i ends at the i-th in order, and the last lies beyond them all."""

    order: Integers  # Lexicographic, so that a point comes after all those below it.
    patterns: Floats  # A row for each cell: the indicators that its own point would give.

    @classmethod
    def of(cls, points: Floats) -> "Layout":
        if points.shape[1] == 1:
            cuts = points.ravel().tolist()
            if sorted(set(cuts)) == cuts:
                return _layout_of_rising_cuts(len(cuts))
        return _layout_of_any(points)

    @cached_property
    def contrasts(self) -> Floats:
        """A row for each cell: the weights on the indicators that give its own flag."""
        p = len(self.order)
        flags = np.eye(p, p + 1)
        flags[:, p] = -1  # The last cell's is what the others leave.
        return solved(self.patterns[:p], flags).T


def _layout_of_any(points: Floats) -> Layout:
    order = np.lexsort(points.T[::-1]).astype(np.int64)
    patterns = np.zeros((len(points) + 1, len(points)))
    patterns[:-1] = indicators(points[order], points).T
    return Layout(order, patterns)


@lru_cache
def _layout_of_rising_cuts(p: int) -> Layout:
    return _layout_of_any(np.arange(p, dtype=float)[:, None])


@dataclass
class Summands:
    panel: Panel  # The indicators at the points, or for a mean the values.
    layout: Layout
    counted: CountedIndicators | None  # The cells' counts and runs; None for a mean.
    scores: Floats  # Weights on the summands for location and spread, a row each, if any.

    @classmethod
    def of(cls, view: View, points: Floats, values: Floats, *, scored: bool = False) -> Self:
        """There must be some values."""
        layout, scores = Layout.of(points), np.empty((0, len(points)))
        if view.kind == "mean":
            return cls(ValuePanel(np.ascontiguousarray(values.T)), layout, None, scores)
        if points.shape[1] > 1:
            below = indicators(values, points)
            counted = CountedIndicators(cells(below[layout.order]), layout.patterns)
            return cls(ValuePanel(below.astype(float)), layout, counted, scores)
        panel = CellPanel(cells_between(values[:, 0], points.ravel()), layout.patterns)
        if scored and view.is_one_number:
            scores = scores_of(panel.counted.cell_counts, layout)
        return cls(panel, layout, panel.counted, scores)

    def bursts(self) -> Floats:
        """For each cell, the dispersion that its runs leave possible."""
        assert self.counted is not None
        counts, n = self.counted.cell_counts.tolist(), self.panel.n
        bursts = np.ones(len(counts))
        for cell, (count, runs) in enumerate(zip(counts, self.counted.runs.tolist(), strict=True)):
            # The runs of a cell that nearly fills the sample are those of all the others.
            rare, runs = (count, runs) if 2 * count < n else (n - count, min(runs - 1, n - count))
            if rare < n / len(counts) / 2:
                possible = possible_dispersion(rare, runs) * (1 - rare / n) - rare / n
                bursts[cell] = min(max(possible, 1), LONGEST_BURST)
        return bursts

    def covariance_of(self, extra_rows: Floats) -> Floats:
        """What so many further rows in each cell would add to the covariance."""
        centred = self.layout.patterns - self.panel.means
        return (centred.T * (extra_rows / self.panel.n)).dot(centred)


def scores_of(cell_counts: Floats, layout: Layout) -> Floats:
    """For one number: weights on its indicators for location and spread, a row each."""
    # A smaller cell's own score would be extreme, and its variance unsure.
    fewest_rows = max(RARE_COUNT, cell_counts.sum() / 8)
    return location_and_spread(cell_counts, layout.order, fewest_rows)
