"""Partial sums and their tests, with what is needed to re-estimate and interpret them."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._common import Floats, Integers
from .._engine import Channel, Sums, Test
from .._statistics import cells, indicators
from ._view import View
from ._whitening import Covariances, estimate_covariances, whiten

# Rows kept for estimating covariances again, locating changes and learning after one.
WINDOW = 8192


def next_estimate(count: int) -> int:
    """Often at first; seldom once a whole window of rows stands behind the estimate."""
    return math.ceil(count * (1.5 if count < WINDOW else 4))


def point_order(points: Floats) -> Integers:
    """Lexicographic order: a point comes after all those below it, as cells require."""
    return np.lexsort(points.T[::-1])


def estimator_for(role: str, estimator: Any) -> Any:
    """A user's covariance is made for a group's points. Other probes get None, the robust one."""
    return estimator if role == "group" else None


def summands(view: View, points: Floats, values: Floats) -> tuple[Floats, Floats | None]:
    """The series that are summed, one a row, and the count in each point's cell and outside."""
    if view.kind == "mean":
        return np.ascontiguousarray(values.T), None
    below, order = indicators(values, points), point_order(points)
    counts = np.empty(len(points) + 1)
    counts[np.append(order, -1)] = np.bincount(cells(below[order]), minlength=len(counts))
    return below.astype(float), counts


@dataclass
class Probe:
    view: View
    role: str  # As in its plan.
    points: Floats  # In the selector's order, as are the covariances.
    sums: Sums
    tests: tuple[Test, ...]
    first_row: int  # The stream position where its learning sample began.
    covariances: Covariances
    rows_estimated: int  # How many rows the covariances rest on,
    estimated_at: int  # and the count of the sums at the time.

    def channel(self) -> Channel:
        return Channel(self.view.source(), self.tests, self.sums)

    @property
    def is_due(self) -> bool:
        return self.sums.count >= self.sums.due and not self.sums.dormant

    def recent_values(self, rows: Floats, position: int) -> Floats:
        """Its values in `rows`, which end at `position`, since its learning sample began."""
        return self.view.values(rows[max(0, len(rows) - (position - self.first_row)) :])

    def estimate_again(self, values: Floats, estimator: Any) -> None:
        """Replace the covariances, or average with them if `values` does not reach back."""
        count = self.sums.count
        self.sums.due = next_estimate(count)
        old = 0 if len(values) >= count else self.rows_estimated
        new = min(len(values), count - self.estimated_at) if old else count
        if len(values) <= len(self.points) + 2:
            return
        series, counts = summands(self.view, self.points, values)
        try:
            fresh = estimate_covariances(
                series, estimator_for(self.role, estimator), self.points, counts
            )
            covariances = fresh.moved_toward(self.covariances, old / (old + new))
            whitening = whiten(covariances)
        except ValueError:  # The previous estimate is still a valid one.
            return
        matrix = whitening.matrix[point_order(self.points)]
        self.sums.rewhiten(matrix, whitening.dispersion, self.tests)
        self.covariances, self.rows_estimated, self.estimated_at = covariances, old + new, count
