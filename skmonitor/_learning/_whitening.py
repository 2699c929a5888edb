"""Estimate a probe's covariances, and turn them into a whitening matrix."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import betaincinv
from sklearn.base import clone

from .._common import Floats
from .._statistics import RARE_COUNT, indicators, long_run_variances, robust_covariance
from ..covariance import RobustLongRunCovariance
from ._summands import Summands

_LONGEST_BURST = 40


@dataclass(frozen=True)
class Covariances:
    long_run: Floats
    ordinary: Floats

    def moved_toward(self, other: "Covariances", weight: float) -> "Covariances":
        return Covariances(
            self.long_run + weight * (other.long_run - self.long_run),
            self.ordinary + weight * (other.ordinary - self.ordinary),
        )

    def raised_along(self, weights: Floats, variance: float) -> "Covariances":
        """With at least this long-run variance for one combination of the summands."""
        shortfall = variance - weights @ self.long_run @ weights
        if not shortfall > 0:
            return self
        shift = self.ordinary @ weights / (weights @ self.ordinary @ weights)
        return Covariances(self.long_run + shortfall * np.outer(shift, shift), self.ordinary)


@dataclass(frozen=True)
class Whitening:
    matrix: Floats  # It makes the long-run covariance the identity, and the ordinary one diagonal.
    dispersion: Floats  # Long-run over ordinary variance, along each of its columns.


def is_robust(estimator: Any) -> bool:
    return estimator is None or type(estimator) is RobustLongRunCovariance


def estimate_covariances(summands: Summands, estimator: Any, *, doubts_bursts: bool) -> Covariances:
    """`estimator` is None for the robust one.

    With `doubts_bursts`, a rare cell is taken to be as bursty as its few rows leave possible. That
    slows the tests on it, and so is for monitors whose test of onsets makes up for it.
    """
    series, counts = summands.series, summands.cell_counts
    centred = series - series.mean(axis=1, keepdims=True)
    ordinary = centred @ centred.T / series.shape[1]
    robust = is_robust(estimator)
    if robust:
        long_run = robust_covariance(centred, ordinary) if ordinary.any() else ordinary
    else:
        long_run = _fit(clone(estimator, safe=False), series.T)
    if counts is None:
        return Covariances(long_run, ordinary)

    # A rare cell may be several times commoner than it looks, so it is made up to a count that
    # can be trusted. If its rows come in bursts, it is the bursts that are counted.
    bursts = np.ones(len(counts))
    if robust and ordinary.any():
        bursts = _burst_sizes(indicators(summands.points, summands.points), long_run, ordinary)
    if robust and doubts_bursts:
        bursts = np.maximum(bursts, _possible_burst_sizes(summands, counts))
    shortfall = np.maximum(RARE_COUNT * bursts - counts, 0)
    ordinary = ordinary + summands.covariance_of(shortfall)
    if not robust:
        return Covariances(long_run, ordinary)
    covariances = Covariances(long_run + summands.covariance_of(shortfall * bursts), ordinary)

    # Among many points, a matrix estimate scatters the dependence that one score shows plainly.
    if len(scores := summands.scores):
        for weights, variance in zip(scores, long_run_variances(scores @ centred), strict=True):
            covariances = covariances.raised_along(weights, variance)
    return covariances


def assume_covariances(summands: Summands, dispersion: float) -> Covariances:
    """For rows whose order in time is not to be trusted."""
    ordinary = np.atleast_2d(np.cov(summands.series, bias=True))
    if summands.cell_counts is not None:
        ordinary += summands.covariance_of(np.maximum(RARE_COUNT - summands.cell_counts, 0))
    return Covariances(dispersion * ordinary, ordinary)


def _possible_burst_sizes(summands: Summands, counts: Floats) -> Floats:
    """For each rare cell, the dispersion of the stickiest Markov chain that its runs allow."""
    rare = counts < counts.sum() / len(counts) / 2
    if not rare.any():
        return np.ones(len(counts))
    runs = summands.runs()
    chance_to_stay = betaincinv(counts - runs + 1, np.maximum(runs, 0.5), 0.9)
    return np.where(
        rare, np.minimum((1 + chance_to_stay) / (1 - chance_to_stay), _LONGEST_BURST), 1
    )


def _burst_sizes(patterns: np.ndarray, long_run: Floats, ordinary: Floats) -> Floats:
    """For each cell, its long-run over its ordinary variance, less an allowance for noise."""
    contrasts = np.linalg.inv(patterns.astype(float))
    contrasts = np.vstack([contrasts, contrasts.sum(axis=0)])
    variances = [np.vecdot(contrasts @ matrix, contrasts) for matrix in (long_run, ordinary)]
    return np.maximum(variances[0] / np.maximum(variances[1], 1e-9) - 0.5, 1)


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


def whiten(covariances: Covariances) -> Whitening:
    long_run, ordinary = covariances.long_run, covariances.ordinary
    if not (np.isfinite(long_run).all() and np.isfinite(ordinary).all()):
        raise ValueError(
            "The estimated covariance is not finite. Rescale the data, or use another estimator."
        )
    if long_run.diagonal().min() <= 0:
        raise _singular()
    scales = np.sqrt(long_run.diagonal())
    variances, axes = np.linalg.eigh(long_run / np.outer(scales, scales))
    if variances[0] < 1e-10:
        raise _singular()
    matrix = axes / np.sqrt(variances) / scales[:, None]
    inverse_ratios, rotation = np.linalg.eigh(matrix.T @ ordinary @ matrix)
    return Whitening(matrix @ rotation, 1 / np.maximum(inverse_ratios, 1e-9))


def _singular() -> ValueError:
    return ValueError(
        "The long-run covariance is singular, or not positive definite. Points may repeat or lie "
        "outside the learning sample, or features may be collinear. Use fewer points, a longer "
        'learning sample, or calibration="robust" with the default covariance.'
    )
