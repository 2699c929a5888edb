"""Tune a monitor with scikit-learn's searches."""

from ._scorer import make_drift_scorer
from ._split import MonitoringSplit

__all__ = ["MonitoringSplit", "make_drift_scorer"]
