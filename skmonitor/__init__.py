"""Tell when the distribution of a data stream has changed, since when, and in which features."""

from importlib.metadata import version as _version

from . import covariance, selection, thresholds
from ._checkpoint import load
from ._monitors import CDFChangeMonitor, MeanChangeMonitor
from ._results import DriftEvent, MonitoringResult

__version__ = _version("skmonitor")
__all__ = [
    "CDFChangeMonitor",
    "DriftEvent",
    "MeanChangeMonitor",
    "MonitoringResult",
    "covariance",
    "load",
    "selection",
    "thresholds",
]
