"""Stand in for the classes that old pickles name, in modules that are gone."""

from typing import Any

from ... import _estimators, _incidents
from ..._estimators._results import GroupReference
from ...pipeline._repeats import Repeats


class Discarded:
    """Any other object. An old scan held the whole of its monitor, for its pictures."""

    def __init__(self, *arguments: Any) -> None:
        pass

    def __setstate__(self, state: Any) -> None:
        pass


class StoredResult:
    """The `statistic`, `threshold` and `events` of an old scan. Scan again for its pictures."""

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.statistic, self.threshold = state["statistic"], state["threshold"]
        self.events = state["events"]

    def __str__(self) -> str:
        return "\n".join([f"Scanned {len(self.statistic)} rows.", *map(str, self.events)])


_SUCCESSORS = {
    "CDFChangeMonitor": _estimators.CDFChangeMonitor,
    "MeanChangeMonitor": _estimators.MeanChangeMonitor,
    "Status": _estimators.Status,
    "FeatureStatus": _estimators.FeatureStatus,
    "DriftEvent": _incidents.DriftEvent,
    "FeatureChange": _incidents.FeatureChange,
    "Group": GroupReference,
    "MonitoringResult": StoredResult,
    "Repeats": Repeats,
}


def class_named(name: str) -> Any:
    """Return the class that takes the place of an old one."""
    return _SUCCESSORS.get(name, Discarded)
