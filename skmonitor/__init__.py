"""Tell when the distribution of a data stream has changed, since when, and in which features."""

import importlib as _importlib
from importlib.metadata import version as _version
from typing import Any as _Any

from . import _moved, covariance, selection, thresholds  # noqa: F401
from ._compare import Comparison, FeatureComparison
from ._error_monitor import ErrorMonitor
from ._estimators import (
    CDFChangeMonitor,
    FeatureStatus,
    MeanChangeMonitor,
    MonitoringResult,
    Status,
    load,
)
from ._incidents import DriftEvent, FeatureChange
from ._warnings import MonitorWarning

__version__ = _version("skmonitor")
__all__ = [
    "CDFChangeMonitor",
    "Comparison",
    "DriftEvent",
    "ErrorMonitor",
    "FeatureChange",
    "FeatureComparison",
    "FeatureStatus",
    "MeanChangeMonitor",
    "MonitorWarning",
    "MonitoringResult",
    "Status",
    "covariance",
    "load",
    "selection",
    "thresholds",
]


def __getattr__(name: str) -> _Any:
    # These are slow to import, or need an extra.
    if name in ("datasets", "model_selection", "pipeline", "plotting", "spark"):
        return _importlib.import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
