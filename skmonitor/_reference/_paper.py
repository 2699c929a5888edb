"""The published procedure, which `calibration="paper"` follows exactly.

1. Choose p points from the m learning rows (`points_of`).
2. Estimate the long-run covariance of their indicators, once (`covariance_estimator`).
3. After each further row, compare the cusum of the whitened indicators with a published threshold
   (`cusum_levels`). The statistic itself is in _engine/tests/cusum.pxi.

A sentinel, for gaps or unseen levels, is no part of it and comes on top of alpha.
"""

from typing import Any

from .._common import Floats
from .._settings import Settings
from .._statistics import grid_points
from ..covariance import KernelLongRunCovariance
from ..thresholds import paper_critical_value

_WARNING_ALPHA = 0.1  # The highest that has a published threshold.


def is_published(role: str, settings: Settings) -> bool:
    """Whether a probe in this role runs the published procedure."""
    return settings.paper and role == "group"


def points_of(values: Floats, settings: Settings) -> Floats:
    """A grid of r quantiles in each dimension, less the points whose cells are nearly empty."""
    return grid_points(values, settings.r, settings.kappa)


def covariance_estimator(settings: Settings) -> Any:
    """Andrews' quadratic spectral estimate without prewhitening, unless the user has given one."""
    return KernelLongRunCovariance() if settings.covariance is None else settings.covariance


def cusum_levels(p: int, alpha: float) -> tuple[float, float]:
    """Those of an alarm and of a warning."""
    return paper_critical_value(p, alpha), paper_critical_value(p, _WARNING_ALPHA)
