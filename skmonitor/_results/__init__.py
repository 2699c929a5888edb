"""What queries return."""

from ._result import Group, MonitoringResult, ScanDetails

__all__ = ["Group", "MonitoringResult", "ScanDetails"]
