"""All of a monitor's state, and the loop that feeds it rows."""

import copy
import dataclasses
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np

from .._common import Floats, deferred_interrupts, warn
from .._engine import READING, Engine, RecentRows, RowReader
from .._input import Schema, Table, encode, level_key
from .._learning import WINDOW, Probe, Reference, diagnose, p_value
from .._settings import Settings
from ._attribution import explain
from ._events import DriftEvent
from ._phase import Cycle, Phase
from ._trace import Trace

# Rows times channels in one call to the engine: some tens of milliseconds, for Ctrl-C's sake.
_CHUNK = 2**16


@dataclass
class Stream:
    settings: Settings
    recent: RecentRows
    schema: Schema = field(default_factory=Schema)
    reference: Reference | None = None  # The latest. It outlives a restart until the next.
    cycle: Cycle = field(default_factory=Cycle)
    events: list[DriftEvent] = field(default_factory=list)
    warned_of_keys: bool = False

    def __post_init__(self) -> None:
        self.engine = Engine(self.recent)
        self._rewire()

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), tuple(getattr(self, each.name) for each in dataclasses.fields(self))

    @classmethod
    def unfitted(cls, settings: Settings) -> Self:
        return cls(settings, _recent_rows(np.empty((0, 0)), settings, 0))

    @classmethod
    def fitted(cls, settings: Settings, table: Table) -> Self:
        rows, schema, _ = encode(table, Schema(), settings, table.n_rows)
        reference = Reference.learn(rows, schema, settings, 0)
        if not settings.paper and (message := diagnose(rows, schema, reference.columns)):
            warn(message)
        stream = cls(settings, _recent_rows(rows, settings, 0), schema)
        stream._watch(reference)
        return stream

    # Queries.

    @property
    def position(self) -> int:
        return self.recent.position

    @property
    def probes(self) -> list[Probe]:
        """Those that are being fed."""
        return [] if self.reference is None or self.cycle.learning else self.reference.probes

    def cusum_reading(self) -> tuple[float, float]:
        """The statistic and threshold of the group nearest its threshold."""
        reading = self.engine.readings().get("cusum")
        if reading is None:
            return np.nan, np.nan
        return float(reading["statistic"]), float(reading["threshold"])

    def p_value(self) -> float:
        return min((p_value(test) for probe in self.probes for test in probe.tests), default=1.0)

    def change_candidates(self) -> Floats:
        """The positions so far that a later event could give as its change point."""
        positions = (probe.sums.history.positions for probe in self.probes)
        return np.concatenate([np.empty(0), *positions])

    def would_alarm(self, table: Table) -> bool:
        row = self.encode(table)[0][0]
        if self.reference is None:
            return False
        stream = self
        if self.engine.stop == self.position:
            stream = copy.deepcopy(self)
            stream._before_row()
        return stream.cycle.alarmed or stream.engine.would_alarm(row)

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
                if halted:
                    self.after_row(first_reference)
                done += count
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
        rows = rows[: 1 + _CHUNK // (1 + len(self.probes))]
        if trace is None:
            return self.engine.run(rows)
        readings = np.empty((len(rows), len(self.engine.test_names)), READING)
        count, halted = self.engine.run(rows, readings)
        trace.record(first, self.engine.test_names, readings[:count])
        return count, halted

    # The cycle.

    def after_row(self, first_reference: Reference | None = None) -> None:
        """Deal with the row that halted the engine.

        What would change this row's readings waits for the next row, in `_before_row`.
        """
        if self.cycle.phase is Phase.WARMING_UP and first_reference:
            self._watch(first_reference)
        elif self.cycle.learning:
            self._learn_again()
        elif self.engine.found_change and not self.cycle.alarmed:
            self._raise_alarm()
        if self.position == self.cycle.horizon_end:
            self.cycle.pass_horizon()
            self._steer()
            warn(
                f"The stream has passed horizon={self.settings.horizon} rows, so alpha no longer "
                "bounds the chance of a false alarm. Fit again, or use horizon=None."
            )
        self._steer()

    def _before_row(self) -> None:
        if self.engine.stop > self.position:
            return
        if self.cycle.phase is Phase.ALARMED:
            self.cycle.restart(self.cycle.regime_start)
            self._rewire()
            if self.engine.stop <= self.position:
                self._learn_again()
        else:
            rows = np.asfortranarray(self.recent.latest(self.recent.size))
            for probe in self.probes:
                if probe.is_due:
                    values = probe.recent_values(rows, self.position)
                    probe.estimate_again(values, self.settings.covariance)
        self._steer()

    def _raise_alarm(self) -> None:
        paper_estimate = self.settings.detector == "cusum"
        event, regime_start = explain(
            self.recent, self.probes, self.schema.names, paper_estimate=paper_estimate
        )
        self.events.append(event)
        self.cycle.alarm(regime_start, self.settings.on_drift)

    def _learn_again(self) -> None:
        warm_up = self.settings.warm_up
        try:
            rows = self.recent.latest(warm_up)
            self._watch(Reference.learn(rows, self.schema, self.settings, self.position))
        except ValueError as error:
            # An error here would stop the stream for good, so the next stretch is tried instead.
            self.cycle.restart(self.position)
            self._steer()
            warn(f"Could not learn after the change; trying the next {warm_up} rows. {error}")

    def _watch(self, reference: Reference) -> None:
        self.reference = reference
        self.cycle.learned(self.position, self.settings.horizon)
        self._rewire()

    def _rewire(self) -> None:
        self.engine.watch(probe.channel() for probe in self.probes)
        self._steer()

    def _steer(self) -> None:
        """Tell the engine what the phase asks of it. A stop at its own position pauses it."""
        cycle = self.cycle
        if cycle.learning:
            stop = cycle.regime_start + self.settings.warm_up
        elif cycle.phase is Phase.ALARMED or (
            cycle.phase is Phase.WATCHING and any(probe.is_due for probe in self.probes)
        ):
            stop = self.position
        else:
            stop = cycle.horizon_end
        self.engine.stop, self.engine.alarmed = stop, cycle.alarmed


def _recent_rows(rows: Floats, settings: Settings, position: int) -> RecentRows:
    window = max(WINDOW, settings.warm_up)
    return RecentRows(rows=rows[-window:], window=window, position=position)
