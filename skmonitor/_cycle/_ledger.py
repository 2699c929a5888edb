"""Merge the watches' findings into events."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

from ._events import DriftEvent, FeatureChange
from ._finding import Finding
from ._verdict import describe, minded_columns
from ._watch import Watch
from ._watches import Watches


class Scene(NamedTuple):
    """The stream, at the row that is being dealt with."""

    row: int
    watches: Watches
    level_names: dict[float, str]
    times_of: Callable[[list[int]], list[Any]]


@dataclass
class Ledger:
    def merge(self, findings: list[tuple[Watch, Finding]], scene: Scene) -> DriftEvent | None:
        """Answer these findings, and return the row's event."""
        if not findings:
            return None
        finder, finding = max(
            findings, key=lambda pair: pair[1].cause.ratio if pair[1].cause else 0
        )
        changes = _minded(finder, finding, scene)
        others = []
        for watch in scene.watches if changes else ():
            if watch is not finder and (more := watch.bear_out(finding.regime_start, finding.end)):
                others += _minded(watch, more, scene)
        for watch in scene.watches:
            (watch.conclude if changes else watch.pass_over)(finding.regime_start)
        if not changes:
            return None
        by_feature = {change.feature: change for change in changes}
        for change in sorted(others, key=lambda change: change.p_value):
            by_feature.setdefault(change.feature, change)
        assert finding.cause is not None
        change_point = max(finding.change, 0)  # `fit` lies before 0.
        time, change_time = scene.times_of([scene.row, change_point])
        return DriftEvent(
            scene.row,
            change_point,
            tuple(by_feature),
            finding.cause.statistic,
            finding.cause.threshold,
            time=time,
            change_time=change_time,
            changes=tuple(by_feature.values()),
            _since=finding.excerpt.regime_start,
        )


def _minded(watch: Watch, finding: Finding, scene: Scene) -> list[FeatureChange]:
    changes = describe(finding, scene.level_names)
    return [changes[c] for c in minded_columns(finding, changes, watch.duty.directions)]
