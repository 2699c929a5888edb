"""What queries return."""

from ._result import Group, MonitoringResult, ScanDetails
from ._status import FeatureStatus, Status, status_of

__all__ = [
    "FeatureStatus",
    "Group",
    "MonitoringResult",
    "ScanDetails",
    "Status",
    "status_of",
]
