"""All of a monitor's state, and the loop that feeds it rows."""

import copy
import dataclasses
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from .._common import Floats, deferred_interrupts, warn
from .._engine import READING, Engine, RecentRows, RowReader
from .._input import Schema, Table, encode, level_key, stamp_of
from .._learning import Guard, Probe, Reference, p_value
from .._settings import Settings
from ._events import DriftEvent
from ._memory import Memory
from ._phase import Cycle, Phase
from ._regime import Regime
from ._steps import after_row, before_row, fit, next_upkeep
from ._trace import Trace

# Rows times channels in one call to the engine: some tens of milliseconds, for Ctrl-C's sake.
_CHUNK = 2**16


@dataclass
class Stream:
    settings: Settings
    memory: Memory
    cycle: Cycle
    schema: Schema = field(default_factory=Schema)
    reference: Reference | None = None  # The latest. It outlives a restart until the next.
    guards: list[Guard] = field(default_factory=list)
    split_p_value: float = 1.0  # The lowest since the last restart.
    events: list[DriftEvent] = field(default_factory=list)
    warned_of_keys: bool = False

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
        rows, schema, _ = encode(table, Schema(), settings, table.n_rows)
        stream = replace(cls.unfitted(settings), schema=schema)
        fit(stream, rows)
        return stream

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
        return np.append(kept, self.old_change_candidates())

    def old_change_candidates(self) -> Floats:
        """Those that can outlast the recent rows."""
        return np.concatenate([np.empty(0), *(each.sums.history.positions for each in self.probes)])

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
            stamp_of,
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
        memory = self.memory.widened(self.schema, schema)
        # The first reference is learned ahead, so that an error in it leaves all as it was.
        first_reference, rows_left = None, self._warm_up_rows_left()
        if 0 < rows_left <= len(rows):
            sample = np.vstack([memory.raw.since(0), rows[:rows_left]])
            first_reference = Reference.learn(sample, schema, self.settings, len(sample))
        if ignored and not self.warned_of_keys:
            warn(
                f"Ignoring the keys {ignored[:5]}, and any others that were not in the learning "
                "sample. Fit again to watch them."
            )
        with deferred_interrupts() as allow_interrupt:
            self.schema = schema
            if memory is not self.memory:
                self.memory = memory
                self.rewire()
            self.warned_of_keys |= bool(ignored)
            accepted(self)
            done = 0
            while done < len(rows):
                before_row(self)
                count, halted = self._run(rows[done:], trace, done)
                done += count
                if halted:
                    split_ratio = after_row(self, first_reference)
                    if trace is not None and split_ratio is not None:
                        trace.ratios_of("split")[done - 1] = split_ratio
                allow_interrupt(f"The monitor consumed the first {done} rows of the batch.")
        return rows

    def _warm_up_rows_left(self) -> int:
        return self.settings.warm_up - self.position if self.reference is None else 0

    def _run(self, rows: Floats, trace: Trace | None, first: int) -> tuple[int, bool]:
        rows = rows[: 1 + _CHUNK // (1 + len(self.watchers))]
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
