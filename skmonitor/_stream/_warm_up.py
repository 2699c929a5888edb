"""Watch a stream during its first warm-up, before its features' types and groups are decided.

The engine has a few cheap tests for each column. When one of them is triggered, the rows so far are
read as if they were the whole sample, and a temporary watch looks into them. Only the changes that
it finds are kept.
"""

import math
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from .._common import NEVER, Floats, cached_property
from .._engine import Channel, Circuit, RecentRows, SelfStartingTest, SplitTrigger, Steps, Stuck
from .._events import EventContext, WatchFinding
from .._findings import Finding
from .._input import CATEGORY, Schema, settle, with_numbers_read
from .._reference import (
    Change,
    Guard,
    Reference,
    View,
    lone_assignment,
    step_guard_after,
    step_levels,
)
from .._regime import Memory, Phase, Progress
from .._seasons import Stretch, rows_until_enough_cycles
from .._settings import Settings
from .._watch import StepGuards, Watch, Watches, is_left_to_season, no_times
from ._log import Log


class _ColumnTests(NamedTuple):
    circuit: Circuit
    step_guard: Guard
    triggers: tuple[SplitTrigger, ...]


@dataclass
class WarmUpTests:
    changes: dict[int, list[Change]] = field(default_factory=dict)  # By column.

    def __post_init__(self) -> None:
        self._by_column: dict[int, _ColumnTests] = {}  # The rows and the changes give these anew.
        self.paused: set[int] = set()  # Columns. The stream sets them.

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.changes,)

    def circuits(
        self, schema: Schema, log: Log, names: dict[float, str], settings: Settings
    ) -> list[Circuit]:
        columns = [each for each in _columns(schema, settings) if each not in self.paused]
        if new := [column for column in columns if column not in self._by_column]:
            rows = with_numbers_read(log.recent.columns(new), schema.of_columns(tuple(new)), names)
            for column, values in zip(new, rows.T, strict=True):
                self._by_column[column] = self._begin_column(column, values, log.position, settings)
        self._by_column = {column: self._by_column[column] for column in columns}
        return [column_tests.circuit for column_tests in self._by_column.values()]

    def findings(self, warm_up_sample: "WarmUpSample", stopped: list[int]) -> list[WatchFinding]:
        """For the numbers of the circuits that have halted the engine."""
        by_column, found = list(self._by_column.items()), []
        for column, column_tests in (by_column[number] for number in stopped):
            if column in warm_up_sample.columns and warm_up_sample.has_enough_cycles:
                watch = warm_up_sample.watch_of(column)
                triggered = any(test.alarmed for test in column_tests.triggers)
                if finding := watch.look_with(
                    warm_up_sample.step_guards_of(column, column_tests.step_guard), triggered
                ):
                    found.append(WatchFinding(watch, finding))
        return found

    def follow(self, warm_up_sample: "WarmUpSample") -> bool:
        """Keep the changes that its watches have accepted, and say whether there were any."""
        any_changed = False
        for column, watch in warm_up_sample.made.items():
            changes, progress = self.changes.get(column, []), watch.progress
            if progress.regime_start > (changes[-1][0] if changes else warm_up_sample.first):
                is_new = progress.last_alarm == watch.position - 1
                earlier = changes if is_new else changes[:-1]
                self.changes[column] = [*earlier, (progress.regime_start, progress.last_alarm + 1)]
                del self._by_column[column]
                any_changed = True
        return any_changed

    def _begin_column(
        self, column: int, values: Floats, position: int, settings: Settings
    ) -> _ColumnTests:
        first = position - len(values)
        changes = [(start - first, end - first) for start, end in self.changes.get(column, [])]
        # As for a lone feature, since the number of them is not yet known.
        levels = step_levels(settings, 1) | {"warning_level": math.inf}
        step_guard = step_guard_after(values, changes, 0, (Steps(**levels), Stuck(**levels)))
        in_regime = values[changes[-1][0] if changes else 0 :, None]
        views = step_guard.view, View("missing", (0,), (None,))
        triggers = tuple(SplitTrigger(view.values(in_regime).ravel()) for view in views)
        channels = [
            Channel(views[0].source(), (*step_guard.tests, triggers[0])),
            Channel(views[1].source(), triggers[1:]),
        ]
        circuit = Circuit((column,))
        ring = RecentRows(rows=np.empty((0, 1)), window=1, position=position)
        circuit.wire(ring, ring, (), channels, ())
        circuit.stop = NEVER
        return _ColumnTests(circuit, step_guard, triggers)


def _columns(schema: Schema, settings: Settings) -> list[int]:
    if not settings.watches_plainly:
        return []
    if isinstance(settings.groups, str):  # Those of the type "ignore" are not watchable.
        return list(schema.watchable)
    return [c for c in schema.watchable if settings.may_watch(schema.names[c], c)]


class _WarmUpWatch(Watch):
    def look_with(self, step_guards: StepGuards, review: bool) -> Finding | None:
        """The engine does not feed it, but these have seen its rows."""
        self.step_guards = step_guards
        if review:
            self.progress.review_now(self.position)
        self._rewire()
        finding = self.attend(no_times).finding
        self.step_guards = StepGuards()
        return None if finding and self._is_a_wave(finding.change) else finding

    def _is_a_wave(self, change: int) -> bool:
        """Whether the rows so far show a season that accounts for this change."""
        if self.settings.period != "auto":
            return False
        stretch, starts = self._stretch(no_times), (self.progress.regime_start,)
        memory = self.memory.with_better_seasons(stretch, [0], starts, self.settings)
        return bool(memory.seasons) and is_left_to_season(memory, self.position - change)


class WarmUpSample:
    """The rows so far, read as a learning sample. It is stale after the next row."""

    def __init__(
        self,
        warm_up_tests: WarmUpTests,
        schema: Schema,
        log: Log,
        names: dict[float, str],
        settings: Settings,
    ) -> None:
        self.changes, self.settings, self.level_names = warm_up_tests.changes, settings, dict(names)
        self.position, self.first = log.position, log.position - log.recent.size
        self.skips = log.skips
        self.given = with_numbers_read(log.rows, schema, names)
        self.rows, self.schema, _ = settle(log.rows, schema, self.level_names, settings)
        self.made: dict[int, _WarmUpWatch] = {}
        has_values = np.count_nonzero(~np.isnan(self.rows), axis=0)
        self.columns = {column for column in _columns(self.schema, settings) if has_values[column]}
        self.columns -= warm_up_tests.paused

    @cached_property
    def has_enough_cycles(self) -> bool:
        """Until a given period has come round, its wave would pass for a change."""
        if self.settings.period in (None, "auto"):
            return True
        times = self.schema.local_times(self.rows) if self.schema.clock else None
        stretch = Stretch(self.rows[:, :0], self.first, "", (), times)
        can_count = times is not None or isinstance(self.settings.period, float)
        return can_count and not rows_until_enough_cycles(stretch, self.settings)

    def context(self, *, is_traced: bool) -> EventContext:
        watches = Watches([self.watch_of(column) for column in sorted(self.columns)])
        return EventContext(
            self.position,
            self.schema,
            watches,
            self.level_names,
            self._times_of,
            is_traced=is_traced,
            row_number=self.skips.number_of,
        )

    def watch_of(self, column: int) -> _WarmUpWatch:
        if column not in self.made:
            values, settings = self.rows[:, [column]], self.settings
            self.made[column] = watch = _WarmUpWatch(
                assignment=lone_assignment(column, len(self.columns), self.schema, settings),
                settings=settings,
                schema=self.schema.of_columns((column,)),
                memory=Memory.of(values, self.position, len(values)),
                progress=Progress(
                    Phase.FIRST_ROWS, NEVER, settings.warm_up, regime_start=self.first
                ),
                reference=Reference.stand_in(values),
            )
            watch.take_over({0: self.changes.get(column, [])})
        return self.made[column]

    def has_drifted(self, column: int) -> bool:
        return column in self.columns and self.watch_of(column).has_drifted(0)

    def step_guards_of(self, column: int, step_guard: Guard) -> StepGuards:
        """Its tests whose alarms stand among this many features, if it has held only numbers."""
        is_as_given = np.array_equal(self.rows[:, column], self.given[:, column], equal_nan=True)
        if self.schema.kinds[column] == CATEGORY or not is_as_given:
            return StepGuards()
        more_evidence = math.log(len(self.columns))
        alarmed = (
            test for test in step_guard.tests if isinstance(test, SelfStartingTest) and test.alarmed
        )
        tests = (test for test in alarmed if test.spare_evidence > more_evidence)
        return StepGuards([replace(step_guard, tests=tuple(tests))])

    def _times_of(self, positions: list[int]) -> list[Any]:
        log = Log.of(self.schema.stamps(self.rows), self.position, len(self.rows))
        return log.times_of(positions, self.schema.clock)
