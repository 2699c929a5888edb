"""What queries return."""

from ._result import Group, MonitoringResult, ScanDetails
from ._status import FeatureStatus, Status, status_of
from ._timeline import Lane

__all__ = [
    "FeatureStatus",
    "Group",
    "Lane",
    "MonitoringResult",
    "ScanDetails",
    "Status",
    "status_of",
]
