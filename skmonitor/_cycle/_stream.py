"""All of a monitor's state, and the loop that feeds it rows."""

import copy
import dataclasses
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np

from .._common import Floats, deferred_interrupts, warn
from .._engine import READING, Engine, RecentRows, RowReader
from .._input import Schema, Table, encode, level_key
from .._learning import (
    SHORTEST_REGIME,
    WINDOW,
    Guard,
    Probe,
    Reference,
    diagnose,
    flaws_of_sample,
    flaws_shown_by,
    p_value,
)
from .._settings import Settings
from ._attribution import explain_alarm, explain_split
from ._events import DriftEvent
from ._phase import Cycle, Phase
from ._regime import Regime
from ._trace import Trace

# Rows times channels in one call to the engine: some tens of milliseconds, for Ctrl-C's sake.
_CHUNK = 2**16


@dataclass
class Stream:
    settings: Settings
    recent: RecentRows
    cycle: Cycle
    schema: Schema = field(default_factory=Schema)
    reference: Reference | None = None  # The latest. It outlives a restart until the next.
    guards: list[Guard] = field(default_factory=list)
    split_p_value: float = 1.0  # The lowest since the last restart.
    events: list[DriftEvent] = field(default_factory=list)
    warned_of_keys: bool = False

    def __post_init__(self) -> None:
        self.engine = Engine(self.recent)
        self._rewire()

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), tuple(getattr(self, each.name) for each in dataclasses.fields(self))

    @classmethod
    def unfitted(cls, settings: Settings) -> Self:
        recent = _recent_rows(np.empty((0, 0)), settings, 0)
        return cls(settings, recent, Cycle(Phase.WARMING_UP, next_review=settings.warm_up))

    @classmethod
    def fitted(cls, settings: Settings, table: Table) -> Self:
        rows, schema, _ = encode(table, Schema(), settings, table.n_rows)
        reference = Reference.learn(rows, schema, settings, 0)
        flaws = flaws_of_sample(rows, reference.columns, schema, settings)
        if not settings.paper and (
            message := diagnose(rows, schema, reference.columns, set(flaws))
        ):
            warn(message)
        stream = cls(settings, _recent_rows(rows, settings, 0), Cycle(Phase.WARMING_UP, 0), schema)
        stream._watch(reference, rows, flaws)
        return stream

    # Queries.

    @property
    def position(self) -> int:
        return self.recent.position

    @property
    def probes(self) -> list[Probe]:
        """Those that are being fed."""
        return self.reference.probes if self.reference and self.cycle.has_probes else []

    @property
    def watchers(self) -> list[Probe | Guard]:
        return [*self.probes, *self.guards]

    def regime(self) -> Regime:
        return Regime(self.recent, self.cycle, self.reference, self.schema, self.settings)

    def cusum_reading(self) -> tuple[float, float]:
        """The statistic and threshold of the group nearest its threshold."""
        reading = self.engine.readings().get("cusum")
        if reading is None:
            return np.nan, np.nan
        return float(reading["statistic"]), float(reading["threshold"])

    def p_value(self) -> float:
        tests = (test for each in self.watchers for test in each.tests)
        return min(self.split_p_value, 1.0, *map(p_value, tests))

    def change_candidates(self) -> Floats:
        """The positions so far that a later event could give as its change point."""
        kept = np.arange(self.position - self.recent.size, self.position + 1)
        return np.concatenate([kept, *(probe.sums.history.positions for probe in self.probes)])

    def would_alarm(self, table: Table) -> bool:
        if self.engine.stop > self.position + 1:
            row = self.encode(table)[0][0]
            return self.reference is not None and (
                self.cycle.alarmed or self.engine.would_alarm(row)
            )
        twin = copy.deepcopy(self)  # More than the engine's work is due at this row.
        with warnings.catch_warnings(action="ignore"):
            twin.feed(table)
        return twin.cycle.alarmed

    # Feeding.

    def reader(self) -> RowReader:
        """A shortcut for single rows, valid until the next `feed`."""
        return RowReader(
            self.engine,
            self.schema.names,
            self.schema.kinds,
            level_key,
            allow_missing=self.settings.missing != "raise",
            allow_infinite=self.settings.kind != "mean",
            allow_extra=self.warned_of_keys,
        )

    def encode(self, table: Table) -> tuple[Floats, Schema, list[Any]]:
        return encode(table, self.schema, self.settings, self._warm_up_rows_left())

    def feed(
        self,
        table: Table,
        trace: Trace | None = None,
        accepted: Callable[["Stream"], None] = lambda stream: None,
    ) -> Floats:
        """Consume the rows, or raise and consume none. Return them as encoded.

        `accepted` is called once they are known to be good, before the first is consumed.
        """
        rows, schema, ignored = self.encode(table)
        if not len(rows):
            return rows
        recent = self._widened(len(schema.names))
        # The first reference is learned ahead, so that an error in it leaves all as it was.
        first_reference, rows_left = None, self._warm_up_rows_left()
        if 0 < rows_left <= len(rows):
            sample = np.vstack([recent.since(0), rows[:rows_left]])
            first_reference = Reference.learn(sample, schema, self.settings, len(sample))
        if ignored and not self.warned_of_keys:
            warn(
                f"Ignoring the keys {ignored[:5]}, and any others that were not in the learning "
                "sample. Fit again to watch them."
            )
        with deferred_interrupts() as allow_interrupt:
            self.schema = schema
            if recent is not self.recent:
                self.recent = recent
                self.__post_init__()
            self.warned_of_keys |= bool(ignored)
            accepted(self)
            done = 0
            while done < len(rows):
                self._before_row()
                count, halted = self._run(rows[done:], trace, done)
                done += count
                if halted:
                    split_ratio = self.after_row(first_reference)
                    if trace is not None and split_ratio is not None:
                        trace.ratios_of("split")[done - 1] = split_ratio
                allow_interrupt(f"The monitor consumed the first {done} rows of the batch.")
        return rows

    def _warm_up_rows_left(self) -> int:
        return self.settings.warm_up - self.position if self.reference is None else 0

    def _widened(self, width: int) -> RecentRows:
        """The recent rows, with gaps for the features that they lacked."""
        if width == self.recent.width:
            return self.recent
        earlier = np.full((self.position, width), np.nan)
        earlier[:, : self.recent.width] = self.recent.since(0)
        return _recent_rows(earlier, self.settings, self.position)

    def _run(self, rows: Floats, trace: Trace | None, first: int) -> tuple[int, bool]:
        rows = rows[: 1 + _CHUNK // (1 + len(self.watchers))]
        if trace is None:
            return self.engine.run(rows)
        readings = np.empty((len(rows), len(self.engine.test_names)), READING)
        count, halted = self.engine.run(rows, readings)
        trace.record(first, self.engine.test_names, readings[:count])
        return count, halted

    # The cycle.

    def after_row(self, first_reference: Reference | None = None) -> float | None:
        """Deal with the row that halted the engine. Return the split test's ratio, if it ran.

        What would change this row's readings waits for the next row, in `_before_row`.
        """
        cycle, split_ratio = self.cycle, None
        if self.engine.found_change and not cycle.alarmed:
            self._raise_alarm(*explain_alarm(self))
        elif self.position == cycle.next_review:
            split_ratio = self._review(first_reference)
        horizon_passed = self.position == cycle.horizon_end
        if horizon_passed:
            cycle.pass_horizon()
        self._steer()
        if horizon_passed:
            warn(
                f"The stream has passed horizon={self.settings.horizon} rows, so alpha no longer "
                "bounds the chance of a false alarm. Fit again, or use horizon=None."
            )
        return split_ratio

    def _before_row(self) -> None:
        if self.engine.stop > self.position:
            return
        if self.cycle.restart_due:
            self._restart()
        else:
            self.regime().estimate_again(self.probes)
            if self.position == self.cycle.next_review:
                self.cycle.reviewed(self.position, self.settings)
        self._steer()

    def _review(self, first_reference: Reference | None) -> float | None:
        cycle = self.cycle
        self.reference = self.reference or first_reference
        splits = self.regime().splits()
        self.split_p_value = min([self.split_p_value, *(split.p_value for split in splits)])
        ratio = max((split.ratio for split in splits), default=None)
        alarm = explain_split(self, splits) if ratio and ratio > 1 else None
        if cycle.phase is Phase.WARMING_UP and first_reference:
            keeps_reference = self.settings.on_drift == "continue"
            flaws = flaws_shown_by(splits) if keeps_reference else {}
            self._watch(first_reference, self.recent.since(0), flaws)
        elif alarm and cycle.learning and self._corrects_last_event(alarm[1]):
            cycle.regime_start = alarm[1]
            self._restart()
            return None
        elif cycle.learning and not alarm:
            if self.position >= cycle.regime_start + self.settings.warm_up:
                self._learn_again()
            else:
                cycle.reviewed(self.position, self.settings)
        if alarm:
            self._raise_alarm(*alarm)
        return ratio

    def _corrects_last_event(self, edge: int) -> bool:
        """Whether an edge is the last change again, which was placed a few rows too early."""
        near = edge - self.cycle.regime_start < SHORTEST_REGIME
        return near and edge <= self.events[-1].index

    def _raise_alarm(self, event: DriftEvent, regime_start: int) -> None:
        self.events.append(event)
        self.cycle.alarm(regime_start, self.settings)

    def _restart(self) -> None:
        self.cycle.restart(self.position, self.settings)
        self.guards, self.split_p_value = self.regime().guards(), 1.0
        self._rewire()
        if self.cycle.next_review <= self.position:
            self._learn_again()

    def _learn_again(self) -> None:
        warm_up = self.settings.warm_up
        rows = self.recent.latest(warm_up)
        try:
            reference = Reference.learn(rows, self.schema, self.settings, self.position)
        except ValueError as error:
            # An error here would stop the stream for good, so the next stretch is tried instead.
            self.cycle.regime_start = self.position
            self.cycle.restart(self.position, self.settings)
            self._steer()
            warn(f"Could not learn after the change; trying the next {warm_up} rows. {error}")
        else:
            self._watch(reference, rows, {})

    def _watch(self, reference: Reference, sample: Floats, flaws: dict[int, float]) -> None:
        self.reference = reference
        regime = self.regime()
        for probe in reference.probes:
            probe.raise_dispersion(regime.floors, self.settings.covariance)
        self.guards = regime.guards_for(sample)
        reference.distrust(sample, flaws, self.position, self.settings)
        # A sample that is not one regime is left out of all reviews.
        regime_start = self.position if flaws else self.position - len(sample)
        self.cycle.learned(self.position, regime_start, self.settings)
        self._rewire()

    def _rewire(self) -> None:
        self.engine.watch(each.channel() for each in self.watchers)
        self._steer()

    def _steer(self) -> None:
        """Tell the engine where to halt next. At its own position, it is paused."""
        cycle = self.cycle
        estimate_due = not cycle.alarmed and any(probe.is_due for probe in self.probes)
        paused = estimate_due or cycle.restart_due
        self.engine.stop = self.position if paused else min(cycle.next_review, cycle.horizon_end)
        self.engine.alarmed = cycle.alarmed


def _recent_rows(rows: Floats, settings: Settings, position: int) -> RecentRows:
    window = max(WINDOW, settings.warm_up)
    return RecentRows(rows=rows[-window:], window=window, position=position)
