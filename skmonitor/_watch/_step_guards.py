"""A watch's tests for steps, stuck values and breakage. They outlive restarts, and no season can
hide a change from those that get the values as they came."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Self, TypeVar

import numpy as np

from .._common import Floats
from .._engine import RecentRows, SelfStartingTest, Steps, Stuck, ValueCounts, present_values
from .._findings import Cause, Finding, others_moved_at
from .._input import CATEGORY
from .._reference import Change, Guard, step_guard_after, step_levels, value_counts_for
from .._regime import Excerpt, Memory, Regime
from .._seasons import expected_level
from .._statistics import median
from ._counts import finding_of_counts, set_bounds

# A step is the season's own if less than this part of it is left once the season is out.
_LEAST_LEFT = 0.5
# A period that was found from n cycles may put an edge this part of a cycle out, over n.
_SLIP, _SLIP_POINTS = 0.6, 33
# If the rows just before a step differ from their regime by this part of it, they alone are quoted.
_WANDERED = 0.25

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
                    and not _is_seasonal(regime, rows, guard, edge, test)
                    and (knows_order or _is_far_out(regime, rows[edge:], guard))
                ):
                    return _finding(regime, rows, guard, edge, test)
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


def _level(values: Floats) -> float:
    present = present_values(values).clip(-1e300, 1e300)
    return median(present) if len(present) else 0.0


def _rise(values: Floats, edge: int, test: Steps) -> float:
    """Toward the side of the test's alarm."""
    return test.side * (
        _level(values[edge:]) - _level(present_values(values[:edge])[-test.reach :])
    )


def _is_seasonal(
    regime: Regime, rows: Floats, guard: Guard, edge: int, test: SelfStartingTest
) -> bool:
    (column,) = guard.view.columns
    if column not in regime.seasons or not isinstance(test, Steps):
        return False
    left, whole = (_rise(each[:, column], edge, test) for each in (regime.rows, rows))
    change = regime.position - len(rows) + edge
    return left < _LEAST_LEFT * whole or _LEAST_LEFT * left < _slipped(regime, column, change)


def is_left_to_season(memory: Memory, n_changed: int) -> bool:
    """Whether taking out a lone column's season takes out the move of its latest rows too."""
    windows = (ring.latest(2 * n_changed)[:, 0] for ring in (memory.adjusted, memory.raw))
    left, whole = (abs(_level(each[-n_changed:]) - _level(each[:-n_changed])) for each in windows)
    return left < _LEAST_LEFT * whole


def _slipped(regime: Regime, column: int, change: int) -> float:
    """How far a period that is slightly off could move the profile at this position."""
    season = regime.seasons[column]
    if season.timed or regime.settings.period != "auto":
        return 0.0
    cycles = season.cycles + (regime.position - season.learned_at) / season.period
    slip = _SLIP * season.period / cycles
    ticks = regime.skips.number_of(change) + np.linspace(-slip, slip, _SLIP_POINTS)
    return float(np.ptp(expected_level(season, ticks)))


def _is_far_out(regime: Regime, rows: Floats, guard: Guard) -> bool:
    """Whether their level is further from the reference's range than that is wide."""
    known, level = guard.view.values(regime.reference.sketch), _level(guard.view.values(rows)[:, 0])
    low, high = float(known.min(initial=np.inf)), float(known.max(initial=-np.inf))
    return max(low - level, level - high) > high - low


def _finding(
    regime: Regime, rows: Floats, guard: Guard, edge: int, test: SelfStartingTest
) -> Finding:
    (column,), first = guard.view.columns, regime.position - len(rows)
    excerpt = replace(regime.excerpt(), rows=rows, fewest_before=1)
    side = test.side if isinstance(test, Steps) else 0
    return Finding(
        excerpt=_local(excerpt, column, edge, test) if isinstance(test, Steps) else excerpt,
        cause=Cause(test.name, test.statistic, test.threshold, side),
        from_sums=False,
        change=first + edge,
        end=regime.position,
        regime_start=first + edge,
        raised=[(column, None)],
        others=others_moved_at(regime, first + edge),
    )


def _local(excerpt: Excerpt, column: int, edge: int, test: Steps) -> Excerpt:
    """On a slope or in a walk, a fall may well end above most of the earlier rows."""
    values = excerpt.rows[:, column]
    (present,) = np.nonzero(~np.isnan(values[:edge]))
    start = int(present[-2 * test.reach :][0]) if len(present) else 0
    wandered = abs(_level(values[start:edge]) - _level(values[:edge]))
    if wandered <= _WANDERED * _rise(values, edge, test):
        return excerpt
    return replace(excerpt, rows=excerpt.rows[start:], first=excerpt.first + start)
