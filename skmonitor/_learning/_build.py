"""Share alpha among the plans, and make their probes."""

import math

import numpy as np

from .._common import Floats
from .._engine import Channel, Cusum, Multiscale
from .._settings import Settings
from .._statistics import quantile
from ..covariance import KernelLongRunCovariance
from ..thresholds import paper_critical_value
from ._plans import Plan
from ._probe import Probe, next_estimate, point_order, summands
from ._whitening import estimate_covariances, whitening_matrix

NEVER = 2**62


def build_probes(plans: list[Plan], rows: Floats, settings: Settings, position: int) -> list[Probe]:
    """`position` is that of the row which will follow `rows`."""
    total = sum(plan.weight for plan in plans)
    if settings.paper:
        # Sentinels come on top, so that the published thresholds stay as they are.
        groups = sum(plan.role == "group" for plan in plans)
        if groups > 1 and round(settings.alpha / groups, 8) not in (0.01, 0.05):
            raise ValueError(
                f"The paper has no threshold for alpha={settings.alpha:g} shared among {groups} "
                'groups of features. Use groups="joint", or calibration="robust".'
            )
        total = groups or total
    rows = np.asfortranarray(rows)
    return [_build(plan, rows, settings, plan.weight / total, position) for plan in plans]


def _build(plan: Plan, rows: Floats, settings: Settings, share: float, position: int) -> Probe:
    view, points, is_group = plan.view, plan.points, plan.role == "group"
    detector = "multiscale" if plan.role == "margin" else settings.detector
    if detector == "combined":
        share /= 2
    rows = rows[view.rows_spent :]
    series, cell_counts = summands(view, points, view.values(rows))
    p, m = series.shape
    published = settings.paper and is_group
    ratio = math.inf if settings.horizon is None else 1 + settings.horizon / len(rows)

    def level(alpha: float) -> float:
        return quantile(p, min(alpha * share, 0.99), settings.eta, settings.gamma, ratio)

    estimator = settings.covariance if is_group else None
    if published:
        threshold = paper_critical_value(p, settings.alpha * share)
        warning_level = paper_critical_value(p, 0.1)
        estimator = KernelLongRunCovariance() if estimator is None else estimator
    else:
        threshold, warning_level = level(settings.alpha), level(settings.warning_alpha)
    covariances = estimate_covariances(series, estimator, points, cell_counts)
    matrix, dispersion = whitening_matrix(covariances)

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
    counts, sums = np.delete(cell_counts, base_cell), totals @ matrix[order]

    multiscale = None
    if detector != "cusum":
        multiscale = Multiscale(
            start=m,
            origin=np.concatenate([sums, counts]),
            snapshots=np.empty((0, 16, 2 * p)),
            dispersion=dispersion,
            horizon_ratio=ratio,
            alarm_level=-math.log(settings.alpha * share),
            warning_level=-math.log(settings.warning_alpha * share),
            peak=-math.log(share),
        )
    cusum = Cusum(
        history=[[m, position, *sums]],
        limit=settings.max_history or 0,
        eta=settings.eta,
        gamma=settings.gamma,
        threshold=threshold,
        warning_level=warning_level,
        peak=level(1),  # Lower values all have a p-value of 1, and need not be computed.
    )
    channel = Channel(
        **view.channel_arguments(),
        points=points[order],
        centre=centre[order],
        whitening=matrix[order],
        totals=totals,
        counts=counts,
        base_cell=base_cell,
        count=m,
        due=NEVER if published else next_estimate(m),
        dormant=plan.role == "sentinel" and not counts.any(),
        tests_cusum=detector != "multiscale",
        reported=plan.role != "margin",
        cusum=cusum,
        multiscale=multiscale,
    )
    return Probe(
        channel, view, points, plan.role, share, ratio, position - len(rows), covariances, m, m
    )
