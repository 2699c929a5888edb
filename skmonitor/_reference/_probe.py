"""Partial sums and their tests, with what is needed to re-estimate and interpret them."""

import math
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._common import NEVER, Floats
from .._engine import Channel, Cusum, Multiscale, Sums, Test
from .._settings import Settings
from ._summands import Layout, Summands
from ._view import View
from ._whitening import Covariances, estimate_covariances, independent_covariances, is_robust

# Rows kept for estimating covariances again, locating changes and learning after one.
WINDOW = 8192
# Rows look independent if at least this many show no higher dispersion than this.
_TELLING_ROWS = 500
_NEARLY_INDEPENDENT = 1.5


def next_estimate(count: int, *, independent: bool = False) -> int:
    """Often at first. Seldom once a whole window of rows stands behind the estimate, or a few
    that look `independent`, since there is then little more to learn."""
    if count >= (2 * _TELLING_ROWS if independent else WINDOW):
        return 4 * count
    return math.ceil(count * (2 if independent else 1.5))


def estimator_for(role: str, estimator: Any) -> Any:
    """A user's covariance is made for a group's points. Other probes get None, the robust one."""
    return estimator if role == "group" else None


@dataclass
class Probe:
    view: View
    role: str  # As in its plan.
    points: Floats  # In the selector's order, as are the covariances.
    sums: Sums
    tests: tuple[Test, ...]
    first_row: int  # The stream position from which rows may serve an estimate.
    covariances: Covariances
    rows_estimated: int  # How many rows the covariances rest on,
    estimated_at: int  # and the count of the sums at the time.

    def channel(self) -> Channel:
        for test in self.tests:
            if isinstance(test, Cusum):
                test.dispersion = self.largest_dispersion
        return Channel(self.view.source(), self.tests, self.sums)

    @property
    def is_due(self) -> bool:
        return self.sums.count >= self.sums.due and not self.sums.dormant

    @property
    def dispersion(self) -> Floats:
        """Long-run over ordinary variance, for each whitened sum."""
        return self.covariances.whitening.dispersion

    @property
    def largest_dispersion(self) -> float:
        return max(self.dispersion.tolist())

    @property
    def looks_independent(self) -> bool:
        return self.sums.dormant or (
            self.rows_estimated >= _TELLING_ROWS and self.largest_dispersion < _NEARLY_INDEPENDENT
        )

    def recent_values(self, rows: Floats, position: int) -> Floats:
        """Its values in `rows`, which end at `position`, from `first_row` on."""
        return self.view.values(rows[max(0, len(rows) - (position - self.first_row)) :])

    def estimate_again(self, rows: Floats, position: int, settings: Settings) -> None:
        """Replace the covariances, or average with them if `rows` do not reach `first_row`."""
        self.sums.due = NEVER if settings.reviews_regimes else next_estimate(self.sums.count)
        values = self.recent_values(rows, position)
        if len(values) <= len(self.points) + 2:
            return
        old = 0 if len(rows) >= position - self.first_row else self.rows_estimated
        new = min(len(values), self.sums.count - self.estimated_at) if old else len(values)
        summands = Summands.of(self.view, self.points, values, scored=settings.detector != "cusum")
        estimator = estimator_for(self.role, settings.covariance)
        with suppress(ValueError):  # The previous estimate is still a valid one.
            fresh = estimate_covariances(summands, estimator, doubts_bursts=settings.counts_onsets)
            if old:
                fresh = fresh.moved_toward(self.covariances, old / (old + new))
            self._adopt(fresh, old + new)
            if settings.counts_onsets:
                self._expect_bursts(summands.bursts())

    def start_afresh(self, rows: Floats, first_row: int, estimator: Any) -> None:
        """Take `rows` as independent, until those from `first_row` on give an estimate."""
        self.first_row = first_row
        self._expect_bursts(np.ones(len(self.points) + 1))
        values = self.view.values(rows)
        if len(values) and is_robust(estimator_for(self.role, estimator)):
            self._adopt(independent_covariances(Summands.of(self.view, self.points, values)), 0)

    def _expect_bursts(self, bursts: Floats) -> None:
        for test in self.tests:
            if isinstance(test, Multiscale):
                test.expect_bursts(bursts)

    def _adopt(self, covariances: Covariances, rows_estimated: int) -> None:
        whitening = covariances.whitening
        matrix = whitening.matrix.take(Layout.of(self.points).order, axis=0)
        self.sums.rewhiten(matrix, whitening.dispersion, self.tests)
        self.covariances = covariances
        self.rows_estimated, self.estimated_at = rows_estimated, self.sums.count
