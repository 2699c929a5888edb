"""The learn, monitor, restart cycle. A stream is all of a monitor's state."""

import copy
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np

from .._common import Floats, deferred_interrupts, warn
from .._engine import Engine, RowReader
from .._input import Schema, Table, encode, level_key
from .._learning import NEVER, WINDOW, Probe, build_probes, diagnose, plan_probes
from .._settings import Settings
from ._attribution import ROW, explain
from ._events import DriftEvent

# Rows times channels in one call to the engine: some tens of milliseconds, for Ctrl-C's sake.
_CHUNK = 2**16

Reference = tuple[tuple[tuple[int, ...], ...], list[Probe]]


@dataclass
class Stream:
    settings: Settings
    engine: Engine
    schema: Schema = field(default_factory=Schema)
    # The latest reference. It outlives a restart until the next one is learned.
    groups: tuple[tuple[int, ...], ...] = ()
    probes: list[Probe] = field(default_factory=list)
    learning: bool = True
    events: list[DriftEvent] = field(default_factory=list)
    restart_from: int = 0
    warned_of_keys: bool = False
    warned_of_horizon: bool = False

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

    @classmethod
    def unfitted(cls, settings: Settings) -> Self:
        return cls(settings, _engine(np.empty((0, 0)), settings, 0))

    @classmethod
    def fitted(cls, settings: Settings, table: Table) -> Self:
        rows, schema, _ = encode(table, Schema(), settings, table.n_rows)
        groups, probes = _learn(rows, schema, settings, 0)
        watched = sorted({c for group in groups for c in group})
        if not settings.paper and (message := diagnose(rows, schema, watched)):
            warn(message)
        stream = cls(settings, _engine(rows, settings, 0), schema)
        stream._watch((groups, probes))
        return stream

    @property
    def has_learned(self) -> bool:
        return bool(self.groups)

    def group_probes(self) -> list[Probe | None]:
        """Each group's own probe; None if all its values were constant or missing."""
        remaining = [probe for probe in reversed(self.probes) if probe.role == "group"]
        return [
            remaining.pop() if remaining and set(remaining[-1].view.columns) <= set(group) else None
            for group in self.groups
        ]

    def change_candidates(self) -> Floats:
        """The positions so far that a later event could give as its change point."""
        rows = (channel.cusum.entries()[:, ROW] for channel in self.engine.channels)
        return np.concatenate([np.empty(0), *rows])

    def encode(self, table: Table) -> tuple[Floats, Schema, list[Any]]:
        open_rows = 0 if self.has_learned else self.engine.stop - self.engine.position
        return encode(table, self.schema, self.settings, open_rows)

    def feed(
        self,
        table: Table,
        trace: Floats | None = None,
        accepted: Callable[["Stream"], None] = lambda stream: None,
    ) -> Floats:
        """Consume the rows, or raise and consume none. Return them as encoded.

        `accepted` is called once they are known to be good, before the first is consumed.
        """
        rows, schema, ignored = self.encode(table)
        if not len(rows):
            return rows
        engine, start = self.engine, self.engine.position
        if len(schema.names) > engine.width:
            earlier = np.full((start, len(schema.names)), np.nan)
            earlier[:, : engine.width] = engine.recent(start)
            engine = _engine(earlier, self.settings, start)
        reference = None
        if not self.has_learned and start + len(rows) >= engine.stop:
            sample = np.vstack([engine.recent(start), rows[: engine.stop - start]])
            reference = _learn(sample, schema, self.settings, engine.stop)
        if ignored and not self.warned_of_keys:
            warn(
                f"Ignoring the keys {ignored[:5]}, and any others that were not in the learning "
                "sample. Fit again to watch them."
            )
        with deferred_interrupts() as allow_interrupt:
            self.engine, self.schema = engine, schema
            self.warned_of_keys |= bool(ignored)
            accepted(self)
            done = 0
            while done < len(rows):
                done += self._run(rows[done:], None if trace is None else trace[done:], reference)
                allow_interrupt(f"The monitor consumed the first {done} rows of the batch.")
        return rows

    def _run(self, rows: Floats, trace: Floats | None, first_reference: Reference | None) -> int:
        """Consume some of the rows, and return how many."""
        self._prepare()
        count, halted = self.engine.run(rows[: 1 + _CHUNK // (1 + len(self.probes))], trace)
        if halted and first_reference and not self.has_learned:
            self._watch(first_reference)
        elif halted:
            self.attend()
        return count

    def attend(self) -> None:
        """Deal with the row that halted the engine.

        What would change this row's readings waits for the next row, in `_prepare`.
        """
        engine, settings = self.engine, self.settings
        if self.learning:
            self._learn_again()
            return
        recorded = bool(self.events) and settings.on_drift == "continue"
        if engine.alarmed and not recorded:
            event, self.restart_from = explain(
                engine, self.probes, self.schema.names, paper_estimate=settings.detector == "cusum"
            )
            self.events.append(event)
        engine.paused = not engine.alarmed or settings.on_drift == "restart"
        if engine.position == engine.stop:
            engine.stop, self.warned_of_horizon = NEVER, True
            warn(
                f"The stream has passed horizon={settings.horizon} rows, so alpha no longer bounds "
                "the chance of a false alarm. Fit again, or use horizon=None."
            )

    def would_alarm(self, table: Table) -> bool:
        row = self.encode(table)[0][0]
        if not self.has_learned:
            return False
        if self.engine.paused:
            twin = copy.deepcopy(self)
            twin._prepare()
            return twin.engine.would_alarm(row)
        return self.engine.alarmed or self.engine.would_alarm(row)

    def _prepare(self) -> None:
        engine = self.engine
        if not engine.paused:
            return
        engine.paused = False
        if engine.alarmed:
            engine.watch(())
            self.learning = True
            engine.stop = self.restart_from + self.settings.warm_up
            if engine.stop <= engine.position:
                self._learn_again()
            return
        due = [p for p in self.probes if p.channel.count >= p.channel.due and not p.channel.dormant]
        recent = np.asfortranarray(engine.recent(NEVER if due else 0))
        for probe in due:
            probe.estimate_again(probe.recent_values(engine, recent), self.settings.covariance)

    def _learn_again(self) -> None:
        engine, settings = self.engine, self.settings
        # An error here would stop the stream for good, so the next stretch is tried instead.
        engine.stop = engine.position + settings.warm_up
        try:
            rows = engine.recent(settings.warm_up)
            self._watch(_learn(rows, self.schema, settings, engine.position))
        except ValueError as error:
            warn(
                f"Could not learn after the change; trying the next {settings.warm_up} rows. "
                f"{error}"
            )

    def _watch(self, reference: Reference) -> None:
        self.groups, self.probes = reference
        self.engine.watch(probe.channel for probe in self.probes)
        self.learning = False
        horizon = None if self.warned_of_horizon else self.settings.horizon
        self.engine.stop = NEVER if horizon is None else self.engine.position + horizon + 1


def _engine(rows: Floats, settings: Settings, position: int) -> Engine:
    window = max(WINDOW, settings.warm_up)
    return Engine(recent=rows[-window:], window=window, position=position, stop=settings.warm_up)


def _learn(rows: Floats, schema: Schema, settings: Settings, position: int) -> Reference:
    groups, plans = plan_probes(rows, schema, settings)
    return groups, build_probes(plans, rows, settings, position)
