"""What a watch reports: since when its series differs, and in which of its columns."""

from dataclasses import dataclass, replace
from typing import Self

from .._common import cached_property
from .._reference import Assignment, View
from .._regime import Excerpt
from ._breakage import Breakage
from ._comparison import Comparison
from ._timing import Span, Timing


@dataclass(frozen=True)
class JointChange:
    view: View
    effect: float
    p_value: float


# What moved, strongest first. A column that did not move by itself maps to its group's change.
Moved = list[tuple[int, JointChange | None]]


@dataclass(frozen=True)
class Cause:
    test: str  # Its name.
    statistic: float
    threshold: float
    tail_side: int = 0  # 1 or -1, for a test of that tail.
    is_joint: bool = False  # Whether it found many features to have moved together.

    @property
    def ratio(self) -> float:
        return self.statistic / self.threshold


@dataclass(frozen=True)
class Finding:
    excerpt: Excerpt
    cause: Cause | None  # None if it only corroborates another watch's alarm.
    from_sums: bool
    change: int  # Stream positions: the first changed row,
    end: int  # that which follows the last,
    regime_start: int  # and the first from which it is safe to learn.
    raised: Moved  # What raised the alarm.
    others: Moved  # What else has evidence of a change at that time.
    is_on_gaps: bool | None = None  # Of the test behind `cause`, if it reads just values or gaps.
    breakage: Breakage | None = None  # Any that the first of its columns is known to show.
    # If it is the sum of slight changes, the first of them. The sketch is then of the rows before.
    first_step: int | None = None

    @property
    def is_cumulative(self) -> bool:
        return self.first_step is not None

    @property
    def ratio(self) -> float:
        return self.cause.ratio if self.cause else 0.0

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
        excerpt, sides = self.excerpt, self.excerpt.round(self.change, self.end)
        on_gaps = {column: self.is_on_gaps for column, _ in self.raised[:1]}
        return [
            Comparison(
                c, *sides, excerpt.schema, excerpt.watches_gaps, excerpt.noise, on_gaps.get(c)
            )
            for c in self.columns
        ]

    @cached_property
    def timing(self) -> Timing:
        excerpt = self.excerpt
        alone = [each for each in self.comparisons if each.column not in self.joint_changes]
        return Timing.of(
            excerpt.rows[: max(self.end - excerpt.first, 1)],
            excerpt.first,
            alone,
        )

    @property
    def is_timed_by_rows(self) -> bool:
        return self.timing.is_telling and self.regime_start > self.excerpt.first

    @cached_property
    def span(self) -> Span:
        """Where the change may have begun."""
        if self.is_timed_by_rows and not self.breakage:
            return self.timing.plausible
        return Span.round(self.regime_start, self.end)

    def agrees_with(self, edge: int) -> bool:
        """Whether this may be the change that another watch found at that position."""
        return self.excerpt.regime_start < edge and edge in self.span

    def at(self, change: int) -> Self:
        """With another change point. Learning starts from the later of the two."""
        if change == self.regime_start or self.is_cumulative:
            return self
        return replace(self, change=change, regime_start=max(change, self.regime_start))

    def is_negligible(self, assignment: Assignment) -> bool:
        """Whether it may be under the least effects. Tests on sums have allowed for them."""
        least = assignment.min_effects
        if not any(least) or self.from_sums:
            return False
        if not self.raised:
            return all(each.effect < least[each.column] for each in self.comparisons)
        return all(
            least[each.column] and not each.is_surely_beyond(least[each.column])
            for each in self.comparisons[: self.n_raisers]
        )
