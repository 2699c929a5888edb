"""Changes under `min_change`. See docs/method.md.

Ranks cannot tell how far a number has gone, so a watch learns anew after any change. After a
slight one it keeps an *anchor*, the distribution that it has left, and further changes add up.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from .._common import NEVER, Floats
from .._findings import Cause, Comparison, Finding, Sign
from .._reference import MAX_LEVELS, Assignment, sketch_of
from .._regime import Memory, Regime, readjusted
from .._settings import LeastChange
from .._statistics import likelihood_ratio, nearest_quantiles

_SURE = 9.0  # On the chi-square scale.
_POINTS = np.array([0.01, 0.1, 0.5, 0.9, 0.99])  # Those that an event quotes.
_MEDIAN = 2  # Its place among them.
_COUNTLESS = 1e8  # So many rows leave no doubt.
# The rows between two looks at an anchor are a part of the regime's, within these limits.
_PART_BETWEEN_LOOKS, _FEWEST_BETWEEN, _MOST_BETWEEN = 1 / 4, 8, 1024
_OF_SIZE = None, Sign.LEAP, Sign.OUTLIERS  # Other breakage is of one value, or of gaps.


@dataclass
class Anchor:
    sample: Floats  # Order statistics, with their gaps.
    first: int  # The positions that it came from,
    end: int  # and that of the first slight change.


@dataclass
class Anchors:
    by_column: dict[int, Anchor] = field(default_factory=dict)
    next_look: int = NEVER

    def __bool__(self) -> bool:
        return bool(self.by_column)

    def keep(self, column: int, before: Floats, change: int, position: int) -> None:
        """After a slight change from the values `before`."""
        sample = sketch_of(before[:, None])[:, 0]
        self.by_column.setdefault(column, Anchor(sample, change - len(before), change))
        self.next_look = position + 1

    def drop(self, columns: list[int]) -> None:
        self.by_column = {c: each for c, each in self.by_column.items() if c not in columns}
        self.next_look = self.next_look if self.by_column else NEVER

    def adjust(self, before: Memory, now: Memory) -> None:
        """Follow a new season, which has altered the kept rows."""
        for column, anchor in self.by_column.items():
            anchor.sample = readjusted(anchor.sample, column, before, now)

    def look(self, regime: Regime) -> Finding | None:
        """Whether the slight changes of some column have added up."""
        position, rows = regime.position, regime.rows
        between = min(max(_PART_BETWEEN_LOOKS * len(rows), _FEWEST_BETWEEN), _MOST_BETWEEN)
        self.next_look = position + round(between)
        for column, anchor in self.by_column.items():
            least = LeastChange.of(regime.assignment.min_changes[column])
            n_before = anchor.end - anchor.first
            evidence = _evidence_beyond(least, anchor.sample, n_before, rows[:, column])
            if noise := regime.noise.of(column):  # An ordinary day must not tip it over.
                evidence /= max(noise.between(n_before, len(rows)), 1)
            if evidence > _SURE:
                before = anchor.sample[:, None].repeat(rows.shape[1], axis=1)
                excerpt = replace(regime.excerpt(), sketch=before)
                return Finding(
                    excerpt,
                    Cause("split", evidence, _SURE),
                    from_sums=False,
                    change=excerpt.first,
                    end=position,
                    regime_start=excerpt.first,
                    raised=[(column, None)],
                    others=[],
                    is_on_gaps=False,
                    first_step=anchor.end,
                )
        return None


def is_slight(comparison: Comparison, assignment: Assignment) -> bool:
    """Whether it is a change of a number's values, and may be under its `min_change`."""
    column = comparison.column
    if not (assignment.min_changes and assignment.min_changes[column]):
        return False
    if comparison.series.of_gaps or not comparison.series.ordered:
        return False
    if comparison.schema.is_packed(column):
        return False
    least, (before, after) = LeastChange.of(assignment.min_changes[column]), comparison.samples
    return _evidence_beyond(least, np.sort(before), len(before), after) <= _SURE


def slight_columns(finding: Finding, assignment: Assignment) -> set[int]:
    if not any(assignment.min_changes) or finding.is_cumulative:
        return set()
    kept = set(finding.joint_changes)
    if (finding.breakage and finding.breakage.sign) not in _OF_SIZE:
        kept.add(finding.columns[0])
    return {each.column for each in finding.comparisons if is_slight(each, assignment)} - kept


def _evidence_beyond(least: LeastChange, before: Floats, n_before: int, after: Floats) -> float:
    """That a quantile has moved further than that. `before` is sorted, and stands for `n_before`
    rows. Rows count as independent."""
    before, after = (np.clip(each[~np.isnan(each)], -1e150, 1e150) for each in (before, after))
    if not (len(before) and len(after)):
        return 0.0
    if len(np.unique(before)) > MAX_LEVELS + 1:
        points = nearest_quantiles(before, _POINTS.tolist())
        reach = least.at(points, level=points[_MEDIAN] or before.mean())
        return _evidence_outside(points - reach, points + reach, n_before, after)
    # Any change would move some quantile by a whole step, so only its range has points.
    ends, level = before[[0, -1]], before.mean()
    low, high = ends + np.array([-1, 1]) * least.at(ends, level)
    of_mean = _evidence_of_mean_move(least.at(level, level), before, after)
    return max(of_mean, _evidence_outside(low, high, n_before, after))


def _evidence_outside(lows: Floats, highs: Floats, n_before: int, after: Floats) -> float:
    """That more values lie below `lows`, or above `highs`, than did beyond each of _POINTS."""
    sides = after[:, None] < lows, after[:, None] > highs
    n_outside = np.concatenate([np.broadcast_to(each.sum(axis=0), len(_POINTS)) for each in sides])
    usual = np.append(_POINTS, 1 - _POINTS)
    # Chance moves the earlier outer points far. The median is taken as it was, so that a change
    # just over the least is found in the end.
    weights = np.where(usual == _POINTS[_MEDIAN], _COUNTLESS, n_before)
    evidence = likelihood_ratio(
        np.column_stack([usual, 1 - usual]) * weights[:, None],
        np.column_stack([n_outside, len(after) - n_outside]),
    )
    return float(np.max(evidence * (n_outside > usual * len(after))))


def _evidence_of_mean_move(least: float, before: Floats, after: Floats) -> float:
    """By the mean distance between their quantiles, which for a shift is that of their means."""
    ranks = (np.arange(len(before)) + 0.5) / len(before)
    excess = np.abs(nearest_quantiles(np.sort(after), ranks.tolist()) - before).mean() - least
    variance = max(after.var(), before.var()) / len(after)
    return float(excess**2 / max(variance, 1e-3 * excess**2)) if excess > 0 else 0.0
