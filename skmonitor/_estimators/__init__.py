"""The monitors: their parameters, their scikit-learn and river methods, and what those return."""

from ._base import BaseMonitor
from ._cdf import CDFChangeMonitor
from ._changes import BUILT_IN_CHANGES, Change
from ._loading import dumps, load, loads
from ._mean import MeanChangeMonitor
from ._progress import ProgressBar
from ._results import MonitoringResult
from ._scoring import DEFAULT_CHANGES, drift_score, first_changed_row, run_score
from ._status import FeatureStatus, Status

__all__ = [
    "BUILT_IN_CHANGES",
    "DEFAULT_CHANGES",
    "BaseMonitor",
    "CDFChangeMonitor",
    "Change",
    "FeatureStatus",
    "MeanChangeMonitor",
    "MonitoringResult",
    "ProgressBar",
    "Status",
    "drift_score",
    "dumps",
    "first_changed_row",
    "load",
    "loads",
    "run_score",
]
