"""Make the probe that a plan describes."""

import math
from typing import NamedTuple, Self

import numpy as np

from .._common import NEVER, Floats
from .._engine import History, Sums, variances_along
from .._settings import Settings
from . import _paper
from ._plans import Plan
from ._probe import Probe, estimator_for, next_estimate
from ._summands import Layout, Summands, scores_of
from ._tests import Start, choose_tests, window_test
from ._whitening import Covariances, estimate_covariances


class _StartingSums(NamedTuple):
    """A learning sample as the engine's sums begin from it, with the points in their order."""

    centre: list[float]
    totals: list[float]  # Of the summands less their centre.
    counts: list[float]  # Of every cell but the base cell,
    base_cell: int  # which is the commonest.

    @classmethod
    def of(cls, summands: Summands) -> Self:
        m, means = summands.panel.n, summands.panel.means.take(summands.layout.order).tolist()
        if summands.counted is None:
            return cls(means, [0.0] * len(means), [0.0] * len(means), 0)
        # With so few bits in the centre, sums of indicators stay exact for 2^43 rows.
        centre = [round(mean * 1024) / 1024 for mean in means]
        totals = [round(m * mean) - m * each for mean, each in zip(means, centre, strict=True)]
        counts = summands.counted.cell_counts.tolist()
        base_cell = counts.index(max(counts))
        del counts[base_cell]
        return cls(centre, totals, counts, base_cell)


def build_probe(
    plan: Plan,
    rows: Floats,
    settings: Settings,
    share: float,
    position: int,
    min_effect: float,
) -> Probe:
    """`position` is that of the row which will follow `rows`."""
    view, points, role = plan.view, plan.points, plan.role
    rows = rows[view.rows_spent :]
    summands = Summands.of(view, points, view.values(rows), scored=settings.detector != "cusum")
    m = summands.panel.n

    published = _paper.is_published(role, settings)
    estimator = estimator_for(role, settings.covariance)
    if published:
        estimator = _paper.covariance_estimator(settings)
    covariances = estimate_covariances(summands, estimator, doubts_bursts=settings.counts_onsets)
    whitening = covariances.whitening

    starting = _StartingSums.of(summands)
    matrix = whitening.matrix.take(summands.layout.order, axis=0)
    history = History(
        counts=[m],
        positions=[position],
        sums=[np.dot(starting.totals, matrix)],
        limit=settings.max_history or 0,
    )
    sums = Sums(
        points=None if view.kind == "mean" else points.take(summands.layout.order, axis=0),
        centre=starting.centre,
        whitening=matrix,
        totals=starting.totals,
        counts=starting.counts,
        base_cell=starting.base_cell,
        count=m,
        dormant=role == "sentinel" and not any(starting.counts),
        due=NEVER if published or settings.reviews_regimes else next_estimate(m),
        least_effect=min_effect,
        unordered=view.vocabularies != (None,) and points.shape[1] == 1,
        history=history,
    )
    horizon_ratio = math.inf if settings.horizon is None else 1 + settings.horizon / len(rows)
    start = Start(
        settings=settings,
        role=role,
        joint=sums.d > 1,
        share=share,
        history=history,
        counts=starting.counts,
        dispersion=whitening.dispersion,
        directions=_among_whitened(summands.scores, covariances),
        horizon_ratio=horizon_ratio,
        bursts=summands.bursts() if settings.counts_onsets else np.ones(sums.p + 1),
        min_effect=min_effect,
    )
    return Probe(
        view=view,
        role=role,
        points=points,
        sums=sums,
        tests=choose_tests(start),
        first_row=position - len(rows),
        covariances=covariances,
        rows_estimated=m,
        estimated_at=m,
    )


def begin_window_test(probe: Probe, share: float, rows_left: int, settings: Settings) -> None:
    """For a probe that has at most its cusum: a test of the windows from its present row on.

    `share` is for the two together, and `rows_left` are those up to the horizon.
    """
    if settings.detector == "cusum":
        return
    sums, scores = probe.sums, np.empty((0, probe.sums.p))
    if probe.view.is_one_number:
        scores = scores_of(sums.cell_counts(), Layout.of(probe.points))
    has_horizon = settings.horizon is not None and 0 < rows_left <= settings.horizon + 1
    start = Start(
        settings=settings,
        role=probe.role,
        joint=sums.d > 1,
        share=share,
        history=sums.history,
        counts=sums.state()["counts"].tolist(),
        dispersion=probe.dispersion,
        directions=_among_whitened(scores, probe.covariances),
        horizon_ratio=1 + rows_left / sums.count if has_horizon else math.inf,
        bursts=np.ones(sums.p + 1),
    )
    probe.tests += (window_test(start, share - sum(test.share for test in probe.tests)),)


def _among_whitened(scores: Floats, covariances: Covariances) -> Floats:
    """Weights on the summands, a row each, as unit vectors among the whitened sums."""
    if not len(scores):
        return scores
    lengths = [[variance**0.5] for variance in variances_along(scores, covariances.long_run)]
    return scores.dot(covariances.long_run).dot(covariances.whitening.matrix) / lengths
