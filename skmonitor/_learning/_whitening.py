"""Estimate a probe's covariances, and turn them into a whitening matrix."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from sklearn.base import clone

from .._common import Floats
from .._statistics import RARE_COUNT, indicators, robust_covariance
from ..covariance import RobustLongRunCovariance


@dataclass(frozen=True)
class Covariances:
    long_run: Floats
    ordinary: Floats

    def moved_toward(self, other: "Covariances", weight: float) -> "Covariances":
        return Covariances(
            self.long_run + weight * (other.long_run - self.long_run),
            self.ordinary + weight * (other.ordinary - self.ordinary),
        )


@dataclass(frozen=True)
class Whitening:
    matrix: Floats  # It makes the long-run covariance the identity, and the ordinary one diagonal.
    dispersion: Floats  # Long-run over ordinary variance, along each of its columns.


def is_robust(estimator: Any) -> bool:
    return estimator is None or type(estimator) is RobustLongRunCovariance


def estimate_covariances(
    series: Floats, estimator: Any, points: Floats, cell_counts: Floats | None
) -> Covariances:
    """The covariances of `series`, which are one a row.

    `estimator` is None for the robust one. Cell i of `cell_counts` belongs to point i.
    """
    n = series.shape[1]
    mean = series.mean(axis=1)
    centred = series - mean[:, None]
    ordinary = centred @ centred.T / n
    robust = is_robust(estimator)
    if robust:
        long_run = robust_covariance(centred, ordinary) if ordinary.any() else ordinary
    else:
        long_run = _fit(clone(estimator, safe=False), series.T)
    if cell_counts is None:
        return Covariances(long_run, ordinary)

    # A rare cell may be several times commoner than it looks, so it is made up to a count that
    # can be trusted. If its rows come in bursts, it is the bursts that are counted.
    patterns = indicators(points, points).astype(float)
    bursts = _burst_sizes(patterns, long_run, ordinary) if robust and ordinary.any() else 1
    shortfall = np.maximum(RARE_COUNT * bursts - cell_counts, 0) / n
    if robust:
        long_run = long_run + _covariance_of_cells(points, mean, shortfall * bursts)
    return Covariances(long_run, ordinary + _covariance_of_cells(points, mean, shortfall))


def assume_covariances(
    series: Floats, points: Floats, cell_counts: Floats, dispersion: float
) -> Covariances:
    """The covariances of indicators whose order in time is not to be trusted."""
    shortfall = np.maximum(RARE_COUNT - cell_counts, 0) / series.shape[1]
    ordinary = np.atleast_2d(np.cov(series, bias=True))
    ordinary += _covariance_of_cells(points, series.mean(axis=1), shortfall)
    return Covariances(dispersion * ordinary, ordinary)


def _covariance_of_cells(points: Floats, mean: Floats, shares: Floats) -> Floats:
    """What further rows in each cell, in these shares, add to the covariance of the indicators."""
    patterns = np.column_stack([indicators(points, points), np.zeros(len(points))]) - mean[:, None]
    return patterns * shares @ patterns.T


def _burst_sizes(patterns: Floats, long_run: Floats, ordinary: Floats) -> Floats:
    """For each cell, its long-run over its ordinary variance, less an allowance for noise."""
    contrasts = np.linalg.inv(patterns)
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
