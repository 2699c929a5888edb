"""The paper's detector. Start with `_detector.py`, which has the formula and its four steps."""

from ._detector import Alarm, PaperDetector
from ._kernel import path_peaks
from ._long_run import BANDWIDTH_RULES, KERNELS, kernel_covariance, robust_covariance
from ._points import (
    MAX_POINTS,
    RARE_COUNT,
    check_grid,
    check_points,
    cuts_of,
    grid_points,
    grid_side,
    indicators,
    informative,
    quantile_grid,
)
from ._thresholds import (
    DEFAULT_ETA,
    check_alpha,
    check_exponents,
    critical_value,
    paper_critical_value,
    quantile,
    tail_probability,
)

__all__ = [
    "BANDWIDTH_RULES",
    "DEFAULT_ETA",
    "KERNELS",
    "MAX_POINTS",
    "RARE_COUNT",
    "Alarm",
    "PaperDetector",
    "check_alpha",
    "check_exponents",
    "check_grid",
    "check_points",
    "critical_value",
    "cuts_of",
    "grid_points",
    "grid_side",
    "indicators",
    "informative",
    "kernel_covariance",
    "paper_critical_value",
    "path_peaks",
    "quantile",
    "quantile_grid",
    "robust_covariance",
    "tail_probability",
]
