"""Decide what a finding amounts to: an event, a change to pass over, or nothing."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from .._common import Floats
from .._engine import Onsets
from ._attribution import Finding
from ._description import Comparison
from ._events import DriftEvent, FeatureChange

if TYPE_CHECKING:
    from ._stream import Stream

# With fewer rows of the regime in hand before a change, the reference stands in for them.
_FEWEST_BEFORE = 100
# When the feature that raised an alarm is passed over, another needs this p-value to keep it up.
_BYSTANDER_LEVEL = 0.001
_UNWANTED = {"increase": "down", "decrease": "up", "both": None}


@dataclass(frozen=True)
class Verdict:
    event: DriftEvent | None  # None for a change in a direction that the user does not mind.
    regime_start: int


def judge(stream: "Stream", finding: Finding) -> Verdict | None:
    """None if the change may be smaller than `min_effect`."""
    settings, schema = stream.settings, stream.schema
    before, after = _rows_round(stream, finding)
    comparisons = [
        Comparison(column, before, after, schema, settings.missing == "category")
        for column in finding.columns
    ]
    # Tests on sums have allowed for it already.
    if settings.min_effect and not finding.from_sums:
        raisers = comparisons[: finding.n_raisers]
        if not any(each.is_surely_beyond(settings.min_effect) for each in raisers):
            return None

    changes = [_describe(each, finding, stream) for each in comparisons]
    minded = [
        (i, change)
        for i, (column, change) in enumerate(zip(finding.columns, changes, strict=True))
        if change.kind != _UNWANTED[settings.direction_of(column, schema.names)]
    ]
    level = _BYSTANDER_LEVEL / len(schema.names)
    if not any(i < finding.n_raisers or change.p_value < level for i, change in minded):
        return Verdict(None, finding.regime_start)

    index, change_point = stream.position - 1, max(finding.change, 0)  # `fit` lies before 0.
    time, change_time = stream.memory.times_of([index, change_point], schema)
    event = DriftEvent(
        index,
        change_point,
        tuple(change.feature for _, change in minded),
        finding.cause.statistic,
        finding.cause.threshold,
        time=time,
        change_time=change_time,
        changes=tuple(change for _, change in minded),
        _since=stream.cycle.regime_start,
    )
    return Verdict(event, finding.regime_start)


def _rows_round(stream: "Stream", finding: Finding) -> tuple[Floats, Floats]:
    rows = stream.regime().rows
    first = stream.position - len(rows)
    before, after, _ = np.split(rows, np.maximum([finding.change - first, finding.end - first], 0))
    if stream.reference and len(before) < (_FEWEST_BEFORE if stream.cycle.has_probes else 1):
        before = stream.reference.sketch
    return before, after if len(after) else rows


def _describe(comparison: Comparison, finding: Finding, stream: "Stream") -> FeatureChange:
    if joint := finding.joint_changes.get(comparison.column):
        return comparison.describe_dependence(joint.view, joint.effect, joint.p_value)
    if isinstance(finding.cause, Onsets) and comparison.column == finding.columns[0]:
        return comparison.describe(stream.level_names, tail_side=int(finding.cause.side))
    return comparison.describe(stream.level_names)
