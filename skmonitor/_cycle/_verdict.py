"""Describe a finding, and decide whether the user minds it."""

from ._description import Comparison
from ._events import FeatureChange
from ._finding import Finding

# When the feature that raised an alarm is passed over, another of the same watch needs this
# p-value to keep it up.
_BYSTANDER_LEVEL = 0.001
_UNWANTED = {"increase": "down", "decrease": "up", "both": None}


def describe(finding: Finding, level_names: dict[float, str]) -> dict[int, FeatureChange]:
    """By the watch's own columns."""
    return {each.column: _describe(each, finding, level_names) for each in finding.comparisons}


def minded_columns(
    finding: Finding, changes: dict[int, FeatureChange], directions: tuple[str, ...]
) -> list[int]:
    """Those to name in an event. There are none if the finding is to be passed over."""
    minded = [c for c, change in changes.items() if change.kind != _UNWANTED[directions[c]]]
    raisers, level = dict(finding.raised), _BYSTANDER_LEVEL / len(directions)
    stands = not raisers or any(c in raisers or changes[c].p_value < level for c in minded)
    return minded if stands else []


def _describe(
    comparison: Comparison, finding: Finding, level_names: dict[float, str]
) -> FeatureChange:
    if joint := finding.joint_changes.get(comparison.column):
        return comparison.describe_dependence(joint.view, joint.effect, joint.p_value)
    if finding.cause and comparison.column == finding.columns[0]:
        return comparison.describe(level_names, finding.cause.tail_side)
    return comparison.describe(level_names)
