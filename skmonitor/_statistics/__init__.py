"""Arithmetic on arrays: points, long-run covariances and limit laws. It holds no state."""

from .._paper._points import (
    MAX_POINTS,
    RARE_COUNT,
    check_grid,
    check_points,
    cuts_of,
    grid_points,
    grid_side,
    indicators,
    informative,
)
from .._paper._thresholds import (
    DEFAULT_ETA,
    check_alpha,
    check_exponents,
    quantile,
    tail_probability,
)
from ._dependence import (
    long_run_variances,
    own_dispersion,
    possible_dispersion,
    standard_scores,
)
from ._effects import (
    Gap,
    kind_of_change,
    largest_gap,
    level_shares,
    likelihood_ratio,
    rank_correlations,
    total_variation,
)
from ._indicators import cells
from ._levels import by_frequency, count_unusual
from ._long_run import robust_covariance
from ._order import blocks_differ, highest_dispersion, lag_correlation
from ._panels import CellPanel, Panel, ValuePanel
from ._quantiles import central_range, centred_ranks, chi_square_point, median, nearest_quantiles
from ._spectrum import Spectrum

__all__ = [
    "DEFAULT_ETA",
    "MAX_POINTS",
    "RARE_COUNT",
    "CellPanel",
    "Gap",
    "Panel",
    "Spectrum",
    "ValuePanel",
    "blocks_differ",
    "by_frequency",
    "cells",
    "central_range",
    "centred_ranks",
    "check_alpha",
    "check_exponents",
    "check_grid",
    "check_points",
    "chi_square_point",
    "count_unusual",
    "cuts_of",
    "grid_points",
    "grid_side",
    "highest_dispersion",
    "indicators",
    "informative",
    "kind_of_change",
    "lag_correlation",
    "largest_gap",
    "level_shares",
    "likelihood_ratio",
    "long_run_variances",
    "median",
    "nearest_quantiles",
    "own_dispersion",
    "possible_dispersion",
    "quantile",
    "rank_correlations",
    "robust_covariance",
    "standard_scores",
    "tail_probability",
    "total_variation",
]
