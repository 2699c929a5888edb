"""What a probe sums, for a stretch of its values."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from .._common import Floats, Integers
from .._engine import cells_between
from .._statistics import CellPanel, Panel, ValuePanel, cells, indicators
from ._scores import location_and_spread
from ._view import View


def point_order(points: Floats) -> Integers:
    """Lexicographic order: a point comes after all those below it, as cells require."""
    return np.lexsort(points.T[::-1])


@dataclass(frozen=True)
class Cells:
    """Cell i belongs to the i-th point in order, and the last holds the rows beyond them all."""

    patterns: Floats  # For each cell, the indicators that its own point would give.
    counts: Floats
    runs: Floats  # How often the rows enter it.


@dataclass(frozen=True)
class Summands:
    panel: Panel  # The indicators at the points, or for a mean the values.
    cells: Cells | None  # None for a mean.
    scores: Floats  # Weights on the summands for location and spread, a row each, if any.

    @classmethod
    def of(cls, view: View, points: Floats, values: Floats, *, scored: bool = False) -> Self:
        """There must be some values."""
        p, order = len(points), point_order(points)
        scores = np.empty((0, p))
        if view.kind == "mean":
            return cls(ValuePanel(np.ascontiguousarray(values.T)), None, scores)
        in_order, patterns = points.take(order, axis=0), np.zeros((p + 1, p))
        if points.shape[1] > 1:
            below, patterns[:p] = indicators(values, points), indicators(in_order, points).T
            counted = CellPanel(cells(below[order]), patterns).counted
            panel: Panel = ValuePanel(below.astype(float))
        else:
            patterns[:p] = in_order <= points.T
            panel = CellPanel(cells_between(values[:, 0], in_order.ravel()), patterns)
            counted = panel.counted
        if scored and view.is_one_number:
            scores = location_and_spread(counted.cell_counts).take(order.argsort(), axis=1)
        return cls(panel, Cells(patterns, counted.cell_counts, counted.runs), scores)

    def covariance_of(self, extra_rows: Floats) -> Floats:
        """What so many further rows in each cell would add to the covariance."""
        assert self.cells is not None
        centred = self.cells.patterns - self.panel.means
        return (centred.T * (extra_rows / self.panel.n)).dot(centred)
