"""What a probe sums, for a stretch of its values."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from .._common import Floats, Integers
from .._statistics import cells, indicators
from ._scores import location_and_spread
from ._view import View


def point_order(points: Floats) -> Integers:
    """Lexicographic order: a point comes after all those below it, as cells require."""
    return np.lexsort(points.T[::-1])


@dataclass(frozen=True)
class Summands:
    """Cell i belongs to point i, and the last cell holds the rows beyond all the points."""

    series: Floats  # One a row: the indicators at the points, or for a mean the values.
    points: Floats
    cells: Integers  # Of each row; empty for a mean.
    cell_counts: Floats | None
    scores: Floats  # Weights on the series for location and spread, a row each, if any.

    @classmethod
    def of(cls, view: View, points: Floats, values: Floats, *, scored: bool = False) -> Self:
        scores = np.zeros((0, len(points)))
        if view.kind == "mean":
            return cls(np.ascontiguousarray(values.T), points, np.empty(0, np.int64), None, scores)
        below, order = indicators(values, points), point_order(points)
        cell = np.append(order, len(points))[cells(below[order])]
        counts = np.bincount(cell, minlength=len(points) + 1).astype(float)
        if scored and view.is_one_number:
            scores = location_and_spread(counts[np.append(order, -1)])[:, order.argsort()]
        return cls(below.astype(float), points, cell, counts, scores)

    def runs(self) -> Floats:
        """For each cell, how often the rows enter it."""
        entered = self.cells[np.diff(self.cells, prepend=-1) != 0]
        return np.bincount(entered, minlength=len(self.points) + 1).astype(float)

    def covariance_of(self, extra_rows: Floats) -> Floats:
        """What so many further rows in each cell would add to the covariance of the series."""
        patterns = np.column_stack(
            [indicators(self.points, self.points), np.zeros(len(self.points))]
        )
        patterns -= self.series.mean(axis=1, keepdims=True)
        return patterns * (extra_rows / self.series.shape[1]) @ patterns.T
