"""The monitors: their parameters, their scikit-learn and river methods, and what those return."""

from ._cdf import CDFChangeMonitor
from ._changes import BUILT_IN_CHANGES, Change
from ._frames import frame_of
from ._loading import dumps, load, loads
from ._mean import MeanChangeMonitor
from ._progress import ProgressBar
from ._scoring import DEFAULT_CHANGES, drift_score, first_changed_row, run_score
from ._status import FeatureStatus, Status

__all__ = [
    "BUILT_IN_CHANGES",
    "DEFAULT_CHANGES",
    "CDFChangeMonitor",
    "Change",
    "FeatureStatus",
    "MeanChangeMonitor",
    "ProgressBar",
    "Status",
    "drift_score",
    "dumps",
    "first_changed_row",
    "frame_of",
    "load",
    "loads",
    "run_score",
]
