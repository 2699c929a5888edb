"""Estimate a probe's covariances, and turn them into a whitening matrix."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from sklearn.base import clone

from .._common import Floats, Immutable, cached_property
from .._engine import eigh, inverse_root, raised_along, variances_along
from .._statistics import RARE_COUNT, long_run_variances, possible_dispersion, robust_covariance
from ..covariance import RobustLongRunCovariance
from ._summands import LONGEST_BURST, Layout, Summands
from ._view import View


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
        if not math.isfinite(sum(self.long_run.ravel().tolist() + self.ordinary.ravel().tolist())):
            raise ValueError(
                "The estimated covariance is not finite. "
                "Rescale the data, or use another estimator."
            )
        root = inverse_root(self.long_run)
        if root.shape != self.long_run.shape:
            raise _singular()
        inverse_ratios, rotation = eigh(root.T.dot(self.ordinary).dot(root))
        dispersion = [1 / max(ratio, 1e-9) for ratio in inverse_ratios.tolist()]
        return Whitening(root.dot(rotation), np.array(dispersion))

    def moved_toward(self, other: "Covariances", weight: float) -> "Covariances":
        return Covariances(
            self.long_run + weight * (other.long_run - self.long_run),
            self.ordinary + weight * (other.ordinary - self.ordinary),
        )

    def raised_along(self, weights: Floats, variance: float) -> "Covariances":
        """With at least this long-run variance for one combination of the summands."""
        raised = raised_along(self.long_run, self.ordinary, weights, variance)
        return self if raised is None else Covariances(raised, self.ordinary)


def is_robust(estimator: Any) -> bool:
    return estimator is None or type(estimator) is RobustLongRunCovariance


def estimate_covariances(summands: Summands, estimator: Any, *, doubts_bursts: bool) -> Covariances:
    """`estimator` is None for the robust one.

    With `doubts_bursts`, a rare cell is taken to be as bursty as its few rows leave possible. That
    slows the tests on it, and so is for monitors whose test of onsets makes up for it.
    """
    panel, counted = summands.panel, summands.counted
    if not is_robust(estimator):
        long_run = _fit(clone(estimator, safe=False), panel.values().T)
        return Covariances(long_run, _with_rare_cells_made_up(summands))
    if counted is not None and panel.covariance.shape == (1, 1) and not panel.covariance.item():
        return _of_constant_flag(panel.n, int(counted.cell_counts.argmax()), doubts_bursts)
    return _robust(summands, doubts_bursts)


@lru_cache
def _of_constant_flag(n_rows: int, cell: int, doubts_bursts: bool) -> Covariances:
    """Most features have a sentinel that has seen nothing, and all those are alike."""
    view, flags = View("cdf", (0,), (None,)), np.full((n_rows, 1), float(cell))
    return _robust(Summands.of(view, np.zeros((1, 1)), flags), doubts_bursts)


def _robust(summands: Summands, doubts_bursts: bool) -> Covariances:
    panel, counted = summands.panel, summands.counted
    covariances = Covariances(robust_covariance(panel), panel.covariance)
    if counted is None:
        return covariances

    # A rare cell may be several times commoner than it looks, so it is made up to a count that
    # can be trusted. If its rows come in bursts, it is the bursts that are counted.
    counts, bursts = counted.cell_counts.tolist(), _burst_sizes(summands.layout, covariances)
    for cell, count in enumerate(counts if doubts_bursts else ()):
        if count < panel.n / len(counts) / 2:
            possible = min(possible_dispersion(count, counted.runs[cell]), LONGEST_BURST)
            bursts[cell] = max(bursts[cell], possible)
    shortfalls = [max(RARE_COUNT * b - count, 0) for b, count in zip(bursts, counts, strict=True)]
    if any(shortfalls):
        extra_rows = np.array(shortfalls)
        covariances = Covariances(
            covariances.long_run + summands.covariance_of(extra_rows * bursts),
            covariances.ordinary + summands.covariance_of(extra_rows),
        )

    # Among many points, a matrix estimate scatters the dependence that one score shows plainly.
    if len(scores := summands.scores):
        for i, variance in enumerate(long_run_variances(panel, scores).tolist()):
            covariances = covariances.raised_along(scores[i], variance)
    return covariances


def independent_covariances(summands: Summands) -> Covariances:
    """For rows whose order in time is not to be trusted."""
    ordinary = _with_rare_cells_made_up(summands)
    return Covariances(ordinary, ordinary)


def _with_rare_cells_made_up(summands: Summands) -> Floats:
    """The ordinary covariance, were there RARE_COUNT rows in every cell that has fewer."""
    if summands.counted is None:
        return summands.panel.covariance
    shortfall = np.maximum(RARE_COUNT - summands.counted.cell_counts, 0)
    return summands.panel.covariance + summands.covariance_of(shortfall)


def _burst_sizes(layout: Layout, covariances: Covariances) -> list[float]:
    """For each cell, its long-run over its ordinary variance, less an allowance for noise."""
    variances = zip(
        variances_along(layout.contrasts, covariances.long_run),
        variances_along(layout.contrasts, covariances.ordinary),
        strict=True,
    )
    return [max(long_run / max(ordinary, 1e-9) - 0.5, 1) for long_run, ordinary in variances]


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
