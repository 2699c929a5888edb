"""Arithmetic on arrays: points, long-run covariances and limit laws. It holds no state."""

from ._dependence import own_dispersion, restlessness, standard_scores
from ._grid import RARE_COUNT, check_grid, grid_points, grid_side
from ._indicators import cells, check_points, indicators, informative
from ._limit_law import (
    DEFAULT_ETA,
    MAX_POINTS,
    check_alpha,
    check_exponents,
    quantile,
    tail_probability,
)
from ._long_run import robust_covariance
from ._spectrum import Spectrum, centred_series
from ._windows import BANDWIDTH_RULES, KERNELS

__all__ = [
    "BANDWIDTH_RULES",
    "DEFAULT_ETA",
    "KERNELS",
    "MAX_POINTS",
    "RARE_COUNT",
    "Spectrum",
    "cells",
    "centred_series",
    "check_alpha",
    "check_exponents",
    "check_grid",
    "check_points",
    "grid_points",
    "grid_side",
    "indicators",
    "informative",
    "own_dispersion",
    "quantile",
    "restlessness",
    "robust_covariance",
    "standard_scores",
    "tail_probability",
]
