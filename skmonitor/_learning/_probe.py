"""A channel of the engine, with what is needed to re-estimate and interpret it."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._common import Floats, Integers
from .._engine import Channel, Engine
from .._statistics import cells, indicators, tail_probability
from ._view import View
from ._whitening import estimate_covariances, whitening_matrix

# Rows kept for estimating covariances again, locating changes and learning after one.
WINDOW = 8192


def next_estimate(count: int) -> int:
    """Often at first; seldom once a whole window of rows stands behind the estimate."""
    return math.ceil(count * (1.5 if count < WINDOW else 4))


def point_order(points: Floats) -> Integers:
    """Lexicographic order: a point comes after all those below it, as cells require."""
    return np.lexsort(points.T[::-1])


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
    channel: Channel
    view: View
    points: Floats  # In the selector's order, as are the covariances.
    role: str  # As in its plan.
    share: float  # The part of alpha that each of its tests gets.
    horizon_ratio: float
    first_row: int  # The stream position where its learning sample began.
    covariances: Floats  # Long-run, then ordinary.
    rows_estimated: int  # How many rows the covariances rest on,
    estimated_at: int  # and the channel's count at the time.

    def recent_values(self, engine: Engine, rows: Floats) -> Floats:
        """This probe's values in `rows`, the engine's latest, since its learning sample began."""
        return self.view.values(rows[max(0, len(rows) - (engine.position - self.first_row)) :])

    def estimate_again(self, values: Floats, estimator: Any) -> None:
        """Replace the covariances, or average with them if `values` does not reach back."""
        count = self.channel.count
        self.channel.due = next_estimate(count)
        old = 0 if len(values) >= count else self.rows_estimated
        new = min(len(values), count - self.estimated_at) if old else count
        if len(values) <= len(self.points) + 2:
            return
        series, counts = summands(self.view, self.points, values)
        try:
            estimator = estimator if self.role == "group" else None
            fresh = estimate_covariances(series, estimator, self.points, counts)
            covariances = fresh + old / (old + new) * (self.covariances - fresh)
            matrix, dispersion = whitening_matrix(covariances)
        except ValueError:  # The previous estimate is still a valid one.
            return
        self.channel.rewhiten(matrix[point_order(self.points)], dispersion)
        self.covariances, self.rows_estimated, self.estimated_at = covariances, old + new, count

    def p_value(self) -> float:
        cusum, multiscale = self.channel.cusum, self.channel.multiscale
        tail = 1.0
        if self.channel.tests_cusum:
            tail = tail_probability(cusum.p, cusum.peak, cusum.eta, cusum.gamma, self.horizon_ratio)
        if multiscale is not None:
            tail = min(tail, math.exp(-multiscale.peak))
        return 1.0 if tail >= self.share * (1 - 1e-9) else tail / self.share
