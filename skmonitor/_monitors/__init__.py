"""The monitors: parameters, and the scikit-learn and river protocols."""

from ._base import BaseMonitor, dumps
from ._cdf import CDFChangeMonitor
from ._changes import BUILT_IN_CHANGES, Change
from ._loading import load, loads
from ._mean import MeanChangeMonitor
from ._results import MonitoringResult
from ._scoring import DEFAULT_CHANGES, drift_score, first_changed_row

__all__ = [
    "BUILT_IN_CHANGES",
    "DEFAULT_CHANGES",
    "BaseMonitor",
    "CDFChangeMonitor",
    "Change",
    "MeanChangeMonitor",
    "MonitoringResult",
    "drift_score",
    "dumps",
    "first_changed_row",
    "load",
    "loads",
]
