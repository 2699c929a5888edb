"""What a watch reports: since when its series differs, and in which of its columns."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from .._common import Floats
from .._input import Schema
from ._description import Comparison
from ._witness import JointChange

# What moved, strongest first. A column that did not move by itself maps to its group's change.
Moved = list[tuple[int, JointChange | None]]


class Cause(NamedTuple):
    test: str  # Its name.
    statistic: float
    threshold: float
    tail_side: int = 0  # 1 or -1, for a test of that tail.

    @property
    def ratio(self) -> float:
        return self.statistic / self.threshold


@dataclass(frozen=True)
class Excerpt:
    """The kept rows of a regime, as they were when its end was found."""

    rows: Floats
    first: int  # The position of the first,
    regime_start: int  # and that at which the regime began.
    sketch: Floats  # It stands in for the rows before a change, if they are under `fewest_before`.
    fewest_before: int
    schema: Schema
    watches_gaps: bool

    def comparisons(self, columns: list[int], change: int, end: int) -> list[Comparison]:
        edge, last = max(change - self.first, 0), max(end - self.first, 0)
        before, after = self.rows[:edge], self.rows[edge:last]
        before = self.sketch if len(before) < self.fewest_before else before
        after = after if len(after) else self.rows
        return [Comparison(c, before, after, self.schema, self.watches_gaps) for c in columns]


@dataclass(frozen=True)
class Finding:
    excerpt: Excerpt
    cause: Cause | None  # None if it only bears out another watch's alarm.
    from_sums: bool
    change: int  # Stream positions: the first changed row,
    end: int  # that which follows the last,
    regime_start: int  # and the first from which it is safe to learn.
    raised: Moved  # What raised the alarm.
    others: Moved  # What else has evidence of a change at that time.

    @cached_property
    def columns(self) -> list[int]:
        return list(dict.fromkeys(column for column, _ in self.raised + self.others))

    @cached_property
    def n_raisers(self) -> int:
        return len(dict(self.raised))

    @cached_property
    def joint_changes(self) -> dict[int, JointChange]:
        moved = self.raised + self.others
        alone = {column for column, joint in moved if joint is None}
        return {column: joint for column, joint in moved if joint and column not in alone}

    @cached_property
    def comparisons(self) -> list[Comparison]:
        """One for each of `columns`."""
        return self.excerpt.comparisons(self.columns, self.change, self.end)

    def is_negligible(self, min_effect: float) -> bool:
        """Whether it may be smaller than that. Tests on sums have allowed for it already."""
        if not min_effect or self.from_sums:
            return False
        raisers = self.comparisons[: self.n_raisers]
        return not any(each.is_surely_beyond(min_effect) for each in raisers)
