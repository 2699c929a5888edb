"""The monitors: parameters, and the scikit-learn and river protocols."""

from ._base import BaseMonitor, dumps
from ._cdf import CDFChangeMonitor
from ._loading import load, loads
from ._mean import MeanChangeMonitor
from ._results import MonitoringResult

__all__ = [
    "BaseMonitor",
    "CDFChangeMonitor",
    "MeanChangeMonitor",
    "MonitoringResult",
    "dumps",
    "load",
    "loads",
]
