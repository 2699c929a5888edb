"""Make the probe that a plan describes."""

import math

import numpy as np

from .._common import NEVER, Floats
from .._engine import History, Sums
from .._settings import Settings
from ..covariance import KernelLongRunCovariance
from ._plans import Plan
from ._probe import Probe, estimator_for, next_estimate
from ._summands import Summands, point_order
from ._tests import Start, choose_tests
from ._whitening import estimate_covariances, whiten


def build_probe(plan: Plan, rows: Floats, settings: Settings, share: float, position: int) -> Probe:
    """`position` is that of the row which will follow `rows`."""
    view, points, role = plan.view, plan.points, plan.role
    rows = rows[view.rows_spent :]
    summands = Summands.of(view, points, view.values(rows), scored=settings.detector != "cusum")
    series, cell_counts = summands.series, summands.cell_counts
    p, m = series.shape

    published = settings.paper and role == "group"
    estimator = estimator_for(role, settings.covariance)
    if published and estimator is None:
        estimator = KernelLongRunCovariance()
    covariances = estimate_covariances(summands, estimator, doubts_bursts=settings.counts_onsets)
    whitening = whiten(covariances)

    order = point_order(points)
    centre = series.mean(axis=1)
    if cell_counts is None:
        cell_counts = np.zeros(p + 1)
    else:
        # With so few bits in the centre, sums of indicators stay exact for 2^43 rows.
        centre = np.round(centre * 1024) / 1024
    totals = (series.sum(axis=1) - m * centre)[order]
    cell_counts = cell_counts[np.append(order, -1)]
    base_cell = int(cell_counts.argmax())
    counts, matrix = np.delete(cell_counts, base_cell), whitening.matrix[order]

    limit = settings.max_history or 0
    history = History(counts=[m], positions=[position], sums=[totals @ matrix], limit=limit)
    sums = Sums(
        points=None if view.kind == "mean" else points[order],
        centre=centre[order],
        whitening=matrix,
        totals=totals,
        counts=counts,
        base_cell=base_cell,
        count=m,
        dormant=role == "sentinel" and not counts.any(),
        due=NEVER if published else next_estimate(m),
        least_effect=settings.min_effect,
        unordered=view.vocabularies != (None,) and points.shape[1] == 1,
        history=history,
    )
    horizon_ratio = math.inf if settings.horizon is None else 1 + settings.horizon / len(rows)
    directions: np.ndarray = np.linalg.solve(whitening.matrix, summands.scores.T).T
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    start = Start(
        settings=settings,
        role=role,
        joint=sums.d > 1,
        share=share,
        history=history,
        counts=counts,
        dispersion=whitening.dispersion,
        directions=directions,
        horizon_ratio=horizon_ratio,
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
