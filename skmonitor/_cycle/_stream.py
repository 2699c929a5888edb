"""All of a monitor's state, and the loop that feeds it rows."""

import copy
import dataclasses
import warnings
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self

import numpy as np

from .._common import DeferredInterrupts, Floats, warn
from .._engine import READING, Engine, RecentRows, RowReader
from .._input import (
    CATEGORY,
    Column,
    Encoded,
    Opening,
    Schema,
    Table,
    Times,
    encode,
    read_stamp,
)
from .._learning import Guard, Probe, Reference, p_value
from .._settings import Settings
from ._events import DriftEvent
from ._levels import common_names
from ._memory import Memory
from ._phase import Cycle, Phase
from ._regime import Regime
from ._steps import after_row, before_row, fit
from ._trace import Trace
from ._upkeep import next_upkeep

# Rows times channels in one call to the engine: some tens of milliseconds, for Ctrl-C's sake.
_CHUNK = 2**16


class CusumReading(NamedTuple):
    statistic: float
    threshold: float


@dataclass
class Stream:
    settings: Settings
    memory: Memory
    cycle: Cycle
    schema: Schema = field(default_factory=Schema)
    reference: Reference | None = None  # The latest. It outlives a restart until the next.
    guards: list[Guard] = field(default_factory=list)
    # Under "continue", what the tests go back to after a change that the user does not mind.
    pristine: list[Probe | Guard] = field(default_factory=list)
    split_p_values: dict[int, float] = field(default_factory=dict)  # By column, since the restart.
    level_names: dict[float, str] = field(default_factory=dict)
    events: list[DriftEvent] = field(default_factory=list)
    warned_of: set[str] = field(default_factory=set)  # Among "keys", "health" and "order".

    def __post_init__(self) -> None:
        self.engine = Engine()
        self.rewire()

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), tuple(getattr(self, each.name) for each in dataclasses.fields(self))

    @classmethod
    def unfitted(cls, settings: Settings) -> Self:
        memory = Memory.of(np.empty((0, 0)), 0, 1).fitting(settings)
        return cls(settings, memory, Cycle(Phase.WARMING_UP, settings.warm_up, settings.warm_up))

    @classmethod
    def fitted(cls, settings: Settings, table: Table) -> Self:
        encoded = encode(table, Schema(), settings, Opening(table.n_rows))
        stream = cls.unfitted(settings)
        disorder = stream._disorder(encoded, follows_on=False)
        stream.schema, stream.level_names = encoded.schema, encoded.level_names
        if disorder:
            stream.warned_of.add("order")
        fit(stream, encoded.rows, encoded.doubts + disorder)
        stream.forget_rare_names()
        return stream

    def with_times(self, times: Times) -> Self:
        """For a stream with no clock. `times` end at its latest row, and cover all it keeps."""
        schema = dataclasses.replace(self.schema, clock=times.clock)
        reference = self.reference and self.reference.widened(self.schema, schema)
        memory = self.memory.stamped(times.stamps)
        return dataclasses.replace(self, schema=schema, memory=memory, reference=reference)

    # Queries.

    @property
    def position(self) -> int:
        return self.memory.position

    @property
    def recent(self) -> RecentRows:
        """The latest rows, as the tests see them."""
        return self.memory.adjusted

    @property
    def probes(self) -> list[Probe]:
        """Those that are being fed."""
        return self.reference.probes if self.reference and self.cycle.has_probes else []

    @property
    def watchers(self) -> list[Probe | Guard]:
        return [*self.probes, *self.guards]

    def regime(self) -> Regime:
        seasons = self.memory.seasons_by_column
        return Regime(self.recent, self.cycle, self.reference, self.schema, self.settings, seasons)

    def cusum_reading(self) -> CusumReading:
        """That of the group nearest its threshold."""
        reading = self.engine.readings().get("cusum")
        if reading is None:
            return CusumReading(np.nan, np.nan)
        return CusumReading(float(reading["statistic"]), float(reading["threshold"]))

    def watchers_by_column(self) -> defaultdict[int, list[Probe | Guard]]:
        found = defaultdict(list)
        for watcher in self.watchers:
            for column in watcher.view.columns:
                found[column].append(watcher)
        return found

    def p_value(self) -> float:
        of_watchers = (p_value(each.tests) for each in self.watchers)
        return min([1.0, *self.split_p_values.values(), *of_watchers])

    def change_candidates(self) -> Floats:
        """The positions so far that a later event could give as its change point."""
        kept = np.arange(self.position - self.recent.size, self.position + 1)
        return np.append(kept, self.old_change_candidates())

    def old_change_candidates(self) -> Floats:
        """Those that can outlast the recent rows."""
        return np.concatenate([np.empty(0), *(each.sums.history.positions for each in self.probes)])

    def would_alarm(self, table: Table) -> bool:
        encoded = self.encode(table)
        if self.engine.stop > self.position + 1 and encoded.schema == self.schema:
            if self.cycle.alarmed or not self.engine.would_alarm(encoded.rows[0]):
                return self.cycle.alarmed
            if self.settings.direction == "both" and not self.settings.min_effect:
                return True
        twin = copy.deepcopy(self)  # More than the engine has a say in this row.
        with warnings.catch_warnings(action="ignore"):
            twin.feed(table)
        return twin.cycle.alarmed

    # Feeding.

    def reader(self) -> RowReader:
        """A shortcut for single rows, valid until the next `feed`."""
        schema, settings = self.schema, self.settings
        return RowReader(
            self.engine,
            schema.names,
            schema.kinds,
            [
                Column(*each).text_reader()
                for each in zip(schema.names, schema.kinds, schema.text_rules, strict=True)
            ],
            read_stamp,
            self.level_names,
            allow_missing=self.settings.missing != "raise",
            allow_infinite=self.settings.kind != "mean",
            allow_extra="keys" in self.warned_of or not isinstance(settings.groups, str),
            allow_disorder="order" in self.warned_of,
        )

    def encode(self, table: Table) -> Encoded:
        rows_left, opening = self._warm_up_rows_left(), None
        if rows_left:
            earlier = self.recent.latest(self.position if rows_left <= table.n_rows else 0)
            opening = Opening(rows_left, earlier, self.level_names)
        return encode(table, self.schema, self.settings, opening)

    def feed(
        self,
        table: Table,
        trace: Trace | None = None,
        accepted: Callable[["Stream"], None] | None = None,
    ) -> Encoded:
        """Consume the rows, or raise and consume none. Return them as encoded.

        `accepted` is called once they are known to be good, before the first is consumed. A
        query has none, and may well look again at rows from the past.
        """
        encoded = self.encode(table)
        rows, schema, ignored = encoded.rows, encoded.schema, encoded.ignored_keys
        if not len(rows):
            return encoded
        memory = self.memory.widened(self.schema, schema)
        if encoded.earlier is not None:
            memory = Memory.of(encoded.earlier, self.position, memory.raw.window)
        first_reference = self._learn_ahead(memory, rows, schema)
        disorder = self._disorder(encoded, follows_on=accepted is not None)
        for message in encoded.doubts + disorder:
            warn(message)
        if ignored and "keys" not in self.warned_of:
            warn(
                f"Ignoring the keys {ignored[:5]}, and any others that were not in the learning "
                "sample. Fit again to watch them."
            )
        with DeferredInterrupts() as interrupts:
            if memory is not self.memory:
                self.reference = self.reference and self.reference.widened(self.schema, schema)
                self.memory = memory
            self.schema, unchanged = schema, schema == self.schema
            if not unchanged or self.engine.recent is not self.recent:
                self.rewire()
            self.level_names |= encoded.level_names
            if disorder:
                self.warned_of.add("order")
            if ignored:
                self.warned_of.add("keys")
            if accepted:
                accepted(self)
            self._consume(rows, interrupts, trace, first_reference)
        return encoded

    def feed_encoded(self, rows: Floats) -> None:
        """For rows that the reader has checked, under a settled schema."""
        first_reference = self._learn_ahead(self.memory, rows, self.schema)
        with DeferredInterrupts() as interrupts:
            self._consume(rows, interrupts, None, first_reference)

    def _learn_ahead(self, memory: Memory, rows: Floats, schema: Schema) -> Reference | None:
        """The first reference, if these rows complete it. An error here leaves all as it was."""
        rows_left = self._warm_up_rows_left()
        if not 0 < rows_left <= len(rows):
            return None
        sample = np.concatenate([memory.raw.since(0), rows[:rows_left]])
        return Reference.learn(sample, schema, self.settings, len(sample))

    def _consume(
        self,
        rows: Floats,
        interrupts: DeferredInterrupts,
        trace: Trace | None,
        first_reference: Reference | None,
    ) -> None:
        done = 0
        while done < len(rows):
            before_row(self)
            count, halted = self._run(rows[done:], trace, done)
            done += count
            if halted:
                split_ratio = after_row(self, first_reference)
                if trace is not None:
                    trace.amend(done - 1, split_ratio, alarmed=self.cycle.alarmed)
            interrupts.deliver(f"The monitor consumed the first {done} rows of the batch.")
        self.forget_rare_names()

    def _disorder(self, encoded: Encoded, *, follows_on: bool) -> list[str]:
        """A warning, if time steps back in these rows for the first time."""
        schema = encoded.schema
        if "order" in self.warned_of or not schema.clock:
            return []
        earlier = self.schema.widen(self.memory.raw.latest(int(follows_on)), schema)
        rows = np.vstack([earlier if encoded.earlier is None else encoded.earlier, encoded.rows])
        instants = schema.instants(rows)
        steps_back = np.count_nonzero(np.diff(instants[~np.isnan(instants)]) < 0)
        if not steps_back:
            return []
        return [
            f"The rows are not in time order: their time steps back {steps_back} time(s). "
            "The monitor takes them as they come. Sort them by time or, if clocks were put back, "
            "give a time zone."
        ]

    def _warm_up_rows_left(self) -> int:
        return self.settings.warm_up - self.position if self.reference is None else 0

    def _run(self, rows: Floats, trace: Trace | None, first: int) -> tuple[int, bool]:
        rows = rows[: 1 + _CHUNK // (1 + self.engine.n_channels)]
        if trace is None:
            return self.engine.run(rows)
        readings = np.empty((len(rows), len(self.engine.test_names)), READING)
        count, halted = self.engine.run(rows, readings)
        trace.record(first, self.engine.test_names, readings[:count])
        return count, halted

    # What the steps of the cycle share.

    def attend(self) -> None:
        """Deal with a single row that halted the engine."""
        after_row(self)
        self.forget_rare_names()

    def common_names(self) -> dict[float, str]:
        if not (self.schema.is_settled and self.level_names):
            return dict(self.level_names)  # Unsettled text has yet to be read.
        samples = [kept.latest(kept.size) for kept in (self.memory.raw, self.recent)]
        if self.reference:
            samples.append(self.reference.sketch)
        return common_names(self.level_names, samples, self.schema)

    def forget_rare_names(self) -> None:
        most_names = self.schema.kinds.count(CATEGORY) * self.recent.window // 2
        if self.reference and len(self.level_names) > most_names:
            common = self.common_names()
            self.level_names.clear()  # In place, since the reader adds to it.
            self.level_names |= common

    def rewire(self) -> None:
        """Bring the engine into line with the memory, the tests and the phase."""
        self.engine.store(self.recent, self.memory.raw, self.memory.seasons)
        self.engine.watch(each.channel() for each in self.watchers)
        self.steer()

    def steer(self) -> None:
        """Tell the engine where to halt next. At its own position, it is paused."""
        cycle = self.cycle
        estimate_due = not cycle.alarmed and any(probe.is_due for probe in self.probes)
        stop = min(cycle.next_review, cycle.horizon_end, next_upkeep(self, self.position + 1))
        self.engine.stop = self.position if estimate_due or cycle.restart_due else stop
        self.engine.alarmed = cycle.alarmed
