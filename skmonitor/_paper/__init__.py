"""The paper's detector. Start with `_detector.py`, which has the formula and its four steps."""

from ._detector import PaperDetector
from ._points import check_grid, grid_side
from ._thresholds import (
    DEFAULT_ETA,
    check_alpha,
    check_exponents,
    critical_value,
    paper_critical_value,
)

__all__ = [
    "DEFAULT_ETA",
    "PaperDetector",
    "check_alpha",
    "check_exponents",
    "check_grid",
    "critical_value",
    "grid_side",
    "paper_critical_value",
]
