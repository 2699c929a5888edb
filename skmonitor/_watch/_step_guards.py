"""A watch's tests for steps, stuck values and breakage. They outlive restarts, and no season can
hide a change from those that get the values as they came."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Self, TypeVar

import numpy as np

from .._engine import RecentRows, SelfStartingTest, Steps, Stuck, ValueCounts
from .._findings import Finding
from .._input import CATEGORY
from .._reference import Change, Guard, step_guard_after, step_levels, value_counts_for
from .._regime import Regime
from ._counts import finding_of_counts, set_bounds
from ._steps import finding_of_step, is_far_out, is_seasonal

Kind = TypeVar("Kind", bound=SelfStartingTest)


@dataclass
class StepGuards:
    on_raw: list[Guard] = field(default_factory=list)
    on_adjusted: list[Guard] = field(default_factory=list)  # For the columns that have a season.

    @classmethod
    def after(cls, regime: Regime, first: int, changes: Sequence[Change] = ()) -> Self:
        """From the kept rows since a position."""
        if not regime.settings.watches_plainly:
            return cls()
        step_guards = cls(_guards(regime, regime.memory.raw, regime.single_columns, first, changes))
        step_guards.follow_seasons(regime)
        return step_guards

    @property
    def guards(self) -> list[Guard]:
        return [*self.on_raw, *self.on_adjusted]

    def follow_seasons(self, regime: Regime) -> None:
        numbers = (each.view.columns[0] for each, _ in _tests_of(self.on_raw, Steps))
        seasonal = [column for column in numbers if column in regime.seasons]
        first = regime.position - regime.recent.size
        self.on_adjusted = _guards(regime, regime.recent, seasonal, first, ()) if seasonal else []

    def follow_bounds(self, regime: Regime) -> None:
        for guard, counts in _tests_of(self.on_raw, ValueCounts):
            set_bounds(counts, regime, guard.view.columns[0])

    def accept_absences(self, column: int) -> None:
        for guard, counts in _tests_of(self.on_raw, ValueCounts):
            if column in guard.view.columns:
                counts.accept_absences()

    def restart(self, regime: Regime) -> None:
        for guard, test in _tests_of(self.guards, SelfStartingTest):
            test.restart(len(guard.view.values(regime.rows)))

    def drop(self, columns: set[int]) -> None:
        self.on_raw = [each for each in self.on_raw if columns.isdisjoint(each.view.columns)]

    def dismiss(self) -> None:
        for _, test in _tests_of(self.guards, SelfStartingTest):
            test.dismiss()

    def finding(self, regime: Regime, *, knows_order: bool) -> Finding | None:
        """For any alarm that they have raised. One that the season explains is withdrawn.

        In an order that is not yet known, the reference's values could step to any of their own.
        """
        for guards, ring in (self.on_adjusted, regime.recent), (self.on_raw, regime.memory.raw):
            for guard, test in _tests_of(guards, SelfStartingTest):
                if not test.alarmed:
                    continue
                if isinstance(test, ValueCounts):
                    if found := finding_of_counts(test, guard, regime, knows_order=knows_order):
                        return found
                    test.dismiss()
                    continue
                n_changed = guard.changed_rows(test, ring.latest(ring.size))
                rows = ring.since(regime.progress.regime_start)
                edge = len(rows) - n_changed
                is_live = edge > 0 and n_changed <= regime.position  # `fit` lies before 0.
                if (
                    is_live
                    and not is_seasonal(regime, rows, guard, edge, test)
                    and (knows_order or is_far_out(regime, rows[edge:], guard))
                ):
                    return finding_of_step(regime, rows, guard, edge, test)
                test.dismiss()
        return None


def share_records(of_features: list[StepGuards]) -> None:
    """A crowd of rows, such as a group's bookings, repeats values in any feature of a table. So
    each gets the record that one in four of them have."""
    counts = [test for each in of_features for _, test in _tests_of(each.on_raw, ValueCounts)]
    if counts:
        shared = np.quantile([each.record_of_values for each in counts], 0.75, method="lower")
        for each in counts:
            each.record_of_values = max(each.record_of_values, float(shared))


def _guards(
    regime: Regime, ring: RecentRows, columns: list[int], first: int, changes: Sequence[Change]
) -> list[Guard]:
    rows, progress = ring.since(first), regime.progress
    first, raw = regime.position - len(rows), ring is regime.memory.raw
    changes = changes or [
        (start, start) for start in (*progress.earlier_starts, progress.regime_start)
    ]
    within = [(start - first, end - first) for start, end in changes if start > first]
    return [step_guard_after(rows[:, c], within, c, _tests(regime, c, raw=raw)) for c in columns]


def _tests(regime: Regime, column: int, *, raw: bool) -> tuple[SelfStartingTest, ...]:
    """Only values as they came can be seen to repeat."""
    settings, part = regime.settings, regime.assignment.feature_part
    levels = step_levels(settings, part)
    of_size = () if regime.schema.kinds[column] == CATEGORY else (Steps(**levels),)
    if not raw:
        return of_size
    counts = value_counts_for(column, regime.schema, settings, part)
    set_bounds(counts, regime, column)
    return *of_size, Stuck(**levels), counts


def _tests_of(guards: list[Guard], kind: type[Kind]) -> Iterator[tuple[Guard, Kind]]:
    return ((each, test) for each in guards for test in each.tests if isinstance(test, kind))
