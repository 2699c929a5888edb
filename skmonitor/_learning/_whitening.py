"""Estimate a probe's covariances, and turn them into a whitening matrix."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import betaincinv
from sklearn.base import clone

from .._common import Floats, Immutable
from .._engine import solved
from .._statistics import RARE_COUNT, eigh, long_run_variances, robust_covariance
from ..covariance import RobustLongRunCovariance
from ._summands import Cells, Summands

_LONGEST_BURST = 40
# The sum of the inverse eigenvalues of a correlation matrix, from which it counts as singular.
_SINGULAR = 1e10


@dataclass(frozen=True)
class Whitening:
    matrix: Floats  # It makes the long-run covariance the identity, and the ordinary one diagonal.
    dispersion: Floats  # Long-run over ordinary variance, along each of its columns.


@dataclass(frozen=True)
class Covariances(Immutable):
    long_run: Floats
    ordinary: Floats

    @cached_property
    def whitening(self) -> Whitening:
        if not math.isfinite(np.abs(self.long_run + self.ordinary).max()):
            raise ValueError(
                "The estimated covariance is not finite. "
                "Rescale the data, or use another estimator."
            )
        try:
            inverse_ratios, matrix = eigh(self.ordinary, metric=self.long_run)
        except np.linalg.LinAlgError:
            raise _singular() from None
        if not np.vecdot(matrix, matrix).dot(self.long_run.diagonal()) < _SINGULAR:
            raise _singular()
        return Whitening(matrix, 1 / np.maximum(inverse_ratios, 1e-9))

    def moved_toward(self, other: "Covariances", weight: float) -> "Covariances":
        return Covariances(
            self.long_run + weight * (other.long_run - self.long_run),
            self.ordinary + weight * (other.ordinary - self.ordinary),
        )

    def raised_along(self, weights: Floats, variance: float) -> "Covariances":
        """With at least this long-run variance for one combination of the summands."""
        shortfall = variance - weights.dot(self.long_run).dot(weights)
        if not shortfall > 0:
            return self
        shift = self.ordinary.dot(weights)
        shift *= math.sqrt(shortfall) / shift.dot(weights)
        return Covariances(self.long_run + shift[:, None] * shift, self.ordinary)


def is_robust(estimator: Any) -> bool:
    return estimator is None or type(estimator) is RobustLongRunCovariance


def estimate_covariances(summands: Summands, estimator: Any, *, doubts_bursts: bool) -> Covariances:
    """`estimator` is None for the robust one.

    With `doubts_bursts`, a rare cell is taken to be as bursty as its few rows leave possible. That
    slows the tests on it, and so is for monitors whose test of onsets makes up for it.
    """
    panel, cells, robust = summands.panel, summands.cells, is_robust(estimator)
    if not robust:
        long_run = _fit(clone(estimator, safe=False), panel.values().T)
        return Covariances(long_run, _with_rare_cells_made_up(summands))
    varies = np.count_nonzero(panel.covariance) > 0
    covariances = Covariances(
        robust_covariance(panel) if varies else panel.covariance, panel.covariance
    )
    if cells is None:
        return covariances

    # A rare cell may be several times commoner than it looks, so it is made up to a count that
    # can be trusted. If its rows come in bursts, it is the bursts that are counted.
    bursts = _burst_sizes(cells, covariances) if varies else np.ones(len(cells.counts))
    if doubts_bursts:
        bursts = np.maximum(bursts, _possible_burst_sizes(cells, panel.n))
    shortfall = np.maximum(RARE_COUNT * bursts - cells.counts, 0)
    if np.count_nonzero(shortfall):
        covariances = Covariances(
            covariances.long_run + summands.covariance_of(shortfall * bursts),
            covariances.ordinary + summands.covariance_of(shortfall),
        )

    # Among many points, a matrix estimate scatters the dependence that one score shows plainly.
    if len(scores := summands.scores):
        for i, variance in enumerate(long_run_variances(panel, scores).tolist()):
            covariances = covariances.raised_along(scores[i], variance)
    return covariances


def assume_covariances(summands: Summands, dispersion: float) -> Covariances:
    """For rows whose order in time is not to be trusted."""
    ordinary = _with_rare_cells_made_up(summands)
    return Covariances(dispersion * ordinary, ordinary)


def _with_rare_cells_made_up(summands: Summands) -> Floats:
    """The ordinary covariance, were there RARE_COUNT rows in every cell that has fewer."""
    if summands.cells is None:
        return summands.panel.covariance
    shortfall = np.maximum(RARE_COUNT - summands.cells.counts, 0)
    return summands.panel.covariance + summands.covariance_of(shortfall)


def _possible_burst_sizes(cells: Cells, n_rows: int) -> Floats | float:
    """For each rare cell, the dispersion of the stickiest Markov chain that its runs allow."""
    counts, runs = cells.counts, cells.runs
    rare = counts < n_rows / len(counts) / 2
    if not np.count_nonzero(rare):
        return 1.0
    chance_to_stay = betaincinv(counts - runs + 1, np.maximum(runs, 0.5), 0.9)
    dispersion = (1 + chance_to_stay) / (1 - chance_to_stay)
    return np.where(rare, np.minimum(dispersion, _LONGEST_BURST), 1)


def _burst_sizes(cells: Cells, covariances: Covariances) -> Floats:
    """For each cell, its long-run over its ordinary variance, less an allowance for noise."""
    p = len(covariances.ordinary)
    # A column for each cell's own flag. The last cell's is what the others leave.
    flags = np.eye(p, p + 1)
    flags[:, p] = -1
    contrasts = solved(cells.patterns[:p], flags).T
    long_run = np.vecdot(contrasts.dot(covariances.long_run), contrasts)
    ordinary = np.vecdot(contrasts.dot(covariances.ordinary), contrasts)
    return np.maximum(long_run / np.maximum(ordinary, 1e-9) - 0.5, 1)


def _fit(estimator: Any, rows: Floats) -> Floats:
    p = rows.shape[1]
    try:
        estimator.fit(rows.copy())
    except np.linalg.LinAlgError as error:
        raise _singular() from error
    matrix = np.atleast_2d(np.array(getattr(estimator, "covariance_", ()), dtype=float))
    if matrix.shape != (p, p):
        raise ValueError(f"The fit method of {estimator!r} must set covariance_, {p} by {p}.")
    return matrix


def _singular() -> ValueError:
    return ValueError(
        "The long-run covariance is singular, or not positive definite. Points may repeat or lie "
        "outside the learning sample, or features may be collinear. Use fewer points, a longer "
        'learning sample, or calibration="robust" with the default covariance.'
    )
