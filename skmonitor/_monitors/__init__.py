"""The monitors: parameters, and the scikit-learn and river protocols."""

from ._base import BaseMonitor, dumps
from ._cdf import CDFChangeMonitor
from ._loading import load, loads
from ._mean import MeanChangeMonitor
from ._repeats import Repeats
from ._results import MonitoringResult
from ._scoring import first_changed_row, run_score

__all__ = [
    "BaseMonitor",
    "CDFChangeMonitor",
    "MeanChangeMonitor",
    "MonitoringResult",
    "Repeats",
    "dumps",
    "first_changed_row",
    "load",
    "loads",
    "run_score",
]
