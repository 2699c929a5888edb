"""All of a monitor's state, what can be read of it, and how the engine is wired to it."""

import copy
import dataclasses
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple, Self

import numpy as np

from .._common import NEVER, Floats, Name
from .._engine import Engine
from .._events import DriftEvent, EventContext, EventQueue, common_names
from .._input import Encoded, Schema, keys_in
from .._reference import WINDOW
from .._relations import Derivation, Relations
from .._segments import Segments
from .._settings import Settings
from .._volume import Volume
from .._watch import Watch, Watches
from ._chronicle import Chronicle
from ._log import Log
from ._warm_up import WarmUpSample, WarmUpTests

# How often to sort out which old stamps, and which names of levels, to keep.
_TIDYING_ROWS = WINDOW // 2


class CusumReading(NamedTuple):
    statistic: float
    threshold: float


@dataclass
class StreamState:
    settings: Settings
    log: Log
    schema: Schema = field(default_factory=Schema)
    watches: Watches = field(default_factory=Watches)
    warm_up_tests: WarmUpTests = field(default_factory=WarmUpTests)  # Until there are watches.
    relations: Relations | None = None
    queue: EventQueue = field(default_factory=EventQueue)
    level_names: dict[float, str] = field(default_factory=dict)
    events: list[DriftEvent] = field(default_factory=list)
    warned_of: set[str] = field(default_factory=set)  # Topics, each of which gets one warning.
    segments: Segments | None = None
    volume: Volume | None = None
    is_paused: bool = False  # As a whole. Its rows are then skipped.
    paused_features: set[Name] = field(default_factory=set)  # The volume may be among them.
    chronicle: Chronicle = field(default_factory=Chronicle)

    def __post_init__(self) -> None:
        self._engine = Engine()
        self.torn_by: str | None = None  # An error that came in the middle of a row.
        self._warnings: list[str] = []  # To be given once the row is done.
        self._rewire()

    def __reduce__(self) -> tuple[Any, ...]:
        fields = tuple(getattr(self, each.name) for each in dataclasses.fields(self))
        return type(self), fields, {"torn_by": self.torn_by}

    def twin(self) -> Self:
        """A copy to try rows on. It has no events, so that its cost does not grow with them."""
        return copy.deepcopy(self, {id(self.events): [], id(self.chronicle.popped): []})

    # Queries.

    @property
    def position(self) -> int:
        return self.log.position

    @property
    def n_rows(self) -> int:
        """Paused ones too. It is the next row's number in an event."""
        return self.position + self.log.skips.total

    @property
    def alarmed(self) -> bool:
        return self.queue.alarmed

    @property
    def learning(self) -> bool:
        """Whether any feature is."""
        owners = (watch for watch in self.watches if watch.assignment.owns_features)
        return not self.watches or any(w.progress.learning and not w.anchors for w in owners)

    def warm_up_rows_left(self) -> int:
        return 0 if self.watches else self.settings.warm_up - self.log.recent.size

    def as_settled(self, encoded: Encoded) -> Encoded:
        """Its latest rows, with text read as if the first warm-up ended now."""
        if self.schema.is_settled:
            return encoded
        warm_up_sample = self._warm_up_sample()
        rows = warm_up_sample.rows[len(warm_up_sample.rows) - len(encoded.rows) :]
        return Encoded(rows, warm_up_sample.schema, level_names=warm_up_sample.level_names)

    def sampled_rows(self) -> tuple[Encoded, np.ndarray]:
        """Those for its report, and their positions."""
        if sample := self.chronicle.sample:
            return Encoded(
                sample.rows, self.schema, level_names=self.common_names()
            ), sample.positions
        kept = self.as_settled(Encoded(self.log.rows, self.schema, level_names=self.level_names))
        return kept, np.arange(self.position - len(kept.rows), self.position)

    def cusum_reading(self) -> CusumReading:
        """That of the group nearest its threshold."""
        reading = self._engine.readings()["cusum"]
        return CusumReading(float(reading["statistic"]), float(reading["threshold"]))

    def p_value(self) -> float:
        watchers = [*self.watches, *self._watches_of_segments, self.relations, self.volume]
        return min([self.queue.p_value, *(each.p_value() for each in watchers if each)])

    def drifted_columns(self) -> set[int]:
        """Those that a change has left away from their baselines, or out of their relations."""
        if not self.watches:
            if not self.warm_up_tests.changes:
                return set()
            return set(filter(self._warm_up_sample().has_drifted, self.warm_up_tests.changes))
        watching = (
            (c, watched) for c in self.schema.watchable for watched in self.watches.watching(c)
        )
        alone = {column for column, (watch, own) in watching if watch.has_drifted(own)}
        return alone | self.relations.broken.columns(self.watches) if self.relations else alone

    def context(self, *, is_traced: bool = False) -> EventContext:
        if not self.watches:
            return self._warm_up_sample().context(is_traced=is_traced)
        times = self.times_of, self.log.local_times
        context = EventContext(
            self.position, self.schema, self.watches, self.level_names, *times, is_traced
        )
        return context._replace(
            label_of=partial(self.log.label_of, self.schema.clock),
            row_number=self.log.skips.number_of,
        )

    def times_of(self, positions: list[int]) -> list[Any]:
        return self.log.times_of(positions, self.schema.clock)

    def change_candidates(self) -> Floats:
        """The rows so far that a later event could give as its change point, or follow."""
        kept = np.arange(self.position - self.log.recent.size, self.position + 1)
        of_volume = self.volume.change_candidates() if self.volume else np.empty(0)
        of_queue = np.array(self.queue.positions())
        positions = np.concatenate([kept, self._old_change_candidates(), of_volume, of_queue])
        return self.log.skips.numbers_of(positions)

    def common_names(self) -> dict[float, str]:
        if not (self.schema.is_settled and self.level_names):
            return dict(self.level_names)  # Unsettled text has yet to be read.
        if self.watches:
            watches = Watches([*self.watches, *self._watches_of_segments])
            sampled = (
                keys_in(self.chronicle.sample.rows, self.schema) if self.chronicle.sample else []
            )
            return common_names(self.level_names, [*watches.samples_of_levels(), *sampled])
        return common_names(self.level_names, keys_in(self.log.rows, self.schema))

    def _old_change_candidates(self) -> Floats:
        of_segments = self.segments.change_candidates() if self.segments else np.empty(0)
        return np.append(self.watches.old_change_candidates(), of_segments)

    @property
    def _watches_of_segments(self) -> Iterable[Watch]:
        return self.segments.watches if self.segments else ()

    @property
    def _paused_columns(self) -> list[int]:
        return [c for c, name in enumerate(self.schema.names) if name in self.paused_features]

    def _warm_up_sample(self) -> WarmUpSample:
        return WarmUpSample(
            self.warm_up_tests, self.schema, self.log, self.level_names, self.settings
        )

    # The engine.

    def _next_tidying(self, position: int) -> int:
        if self.watches and (self.schema.clock or self.schema.named):
            return position + -position % _TIDYING_ROWS
        return NEVER

    @property
    def _active_segments(self) -> Segments | None:
        is_paused = self.segments and self.watches.watch_of(self.segments.column).progress.paused
        return None if is_paused else self.segments

    @property
    def _derivation(self) -> Derivation | None:
        return self.relations.derivation if self.relations else None

    def _rewire(self) -> None:
        self._needs = {id(watch): watch.needs_of_times for watch in self.watches}
        pace = next((pace for _, pace in self._needs.values() if pace), 0.0)
        for watch in self.watches if self.log.skips.total else ():
            watch.allow_for(self.log.skips)
        self.warm_up_tests.paused = set(self._paused_columns)
        circuits = [watch.circuit for watch in self.watches]
        circuits = circuits or self.warm_up_tests.circuits(
            self.schema, self.log, self.level_names, self.settings
        )
        self._wired_derivation = derivation = self._derivation
        deriver, derived = (derivation.deriver, derivation.circuits) if derivation else (None, [])
        segments = self._active_segments
        router = segments.router_after(self.watches, self.schema) if segments else None
        width = self.schema.width + len(self.schema.names) * (not self.schema.is_settled)
        self._open_chronicle()
        sample = self.chronicle.sample
        self._engine.wire(width, self.log.recent, circuits, pace, deriver, derived, router, sample)
        self._steer()

    def _open_chronicle(self) -> None:
        if self.watches and not self.chronicle.sample:
            n_rows = min(self.position, *(watch.memory.raw.size for watch in self.watches))
            values = self.watches.latest_rows(n_rows, len(self.schema.names))
            self.chronicle.begin(np.hstack([values, self.log.recent.latest(n_rows)]), self.position)
        self.chronicle.widen(self.schema.width)

    def _steer(self) -> None:
        rows_left = self.warm_up_rows_left()
        stop = self.position + rows_left if rows_left else self._next_tidying(self.position + 1)
        stop = min(stop, max(self.queue.next_due, self.position + 1))
        if self.relations:
            stop = min(stop, self.relations.stop(self.position))
        alarm_ends = self.alarmed and self.settings.on_drift == "restart"
        self._engine.deadline = self.volume.deadline if self.volume else np.inf
        self._engine.steer(self.position if alarm_ends else stop, self.alarmed)
