"""All of a monitor's state, and the loop that hands rows to its watches."""

import copy
import dataclasses
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple, Self

import numpy as np

from .._common import NEVER, Floats, Name, silenced, warn
from .._engine import READING, TEST_NAMES, Backup, Engine, RowReader, Unforked, Uninterrupted
from .._events import DriftEvent, EventContext, EventQueue, WatchFinding, common_names
from .._input import (
    TEXT,
    TIME,
    UNDECIDED,
    BadInput,
    Encoded,
    Opening,
    Schema,
    Table,
    Times,
    encode,
    keys_in,
    read_stamp,
    stamp_on,
    text_reader,
    with_numbers_read,
)
from .._noise import share_noise
from .._reference import WINDOW
from .._regime import Phase, usual_window
from .._relations import FEWEST_ROWS, Derivation, RelatedFeatures, Relations
from .._segments import Segments, Sieve
from .._settings import VOLUME, Settings
from .._volume import Volume
from .._watch import Contained, Watch, Watches, failure_warning, features_text, share_records
from ._chronicle import Chronicle
from ._health import health_of
from ._log import Log
from ._notices import on_order, on_rows, on_sample, on_segments, on_watches, untold
from ._trace import Trace
from ._warm_up import WarmUpSample, WarmUpTests

# Rows times channels in one call to the engine: some tens of milliseconds, for Ctrl-C's sake.
_CHUNK = 2**19
_TRACED_CHUNK = 2**16  # Such rows are slower, and each call makes room for all their readings.
_FEWEST_ROWS = 128  # Among many features, fewer would each take longer.
# How often to sort out which old stamps, and which names of levels, to keep.
_TIDYING_ROWS = WINDOW // 2


class CusumReading(NamedTuple):
    statistic: float
    threshold: float


@dataclass
class _Batch:
    """What goes with some rows while they are consumed."""

    first_watches: Watches | None  # If the rows complete the warm-up.
    trace: Trace | None = None
    advanced: Callable[[int], None] | None = None
    backup: Backup = field(default_factory=Backup)
    done: int = 0  # How many have been.
    bad_input: list[BadInput] = field(default_factory=list)  # That which has yet to be told.


@dataclass
class Stream:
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
        self.outbox: deque[DriftEvent] | None = None  # If there is one, it gets each event too.
        self._rewire()

    def __reduce__(self) -> tuple[Any, ...]:
        fields = tuple(getattr(self, each.name) for each in dataclasses.fields(self))
        return type(self), fields, {"torn_by": self.torn_by}

    @classmethod
    def unfitted(cls, settings: Settings) -> Self:
        return cls(settings, Log.of(np.empty((0, 0)), 0, usual_window(settings)))

    @classmethod
    def fitted(cls, settings: Settings, table: Table) -> Self:
        encoded = encode(table, Schema(), settings, Opening(table.n_rows, is_whole=True))
        rows, schema = encoded.rows, encoded.schema
        if schema.clock and not settings.paper:
            rows = _in_time_order(rows, schema.instants(rows))
        watches = Watches.after(rows, 0, schema, settings, is_live=False)
        log = Log.of(schema.stamps(rows), 0, len(rows))
        for watch in watches:
            watch.fit_seasons(log.local_times)
        relations = Relations.among(watches, settings)
        adjusted = (
            RelatedFeatures(watches, list(schema.watchable)).latest(len(rows))
            if relations
            else rows
        )
        faults = {name: fault for watch in watches for name, fault in watch.fit().items()}
        share_noise([watch.noise for watch in watches if watch.assignment.owns_features])
        share_records([watch.step_guards for watch in watches])
        if relations:
            relations.fit(adjusted, watches, schema, settings)
        if schema.clock:
            log = log.keeping_stamps_of(watches.ends_of_baselines())
        stream = cls(settings, _fitting(log, watches), schema, watches, relations=relations)
        stream.level_names = encoded.level_names
        stream._begin_further_series(rows, is_fit=True)
        stream._forget_rare_names()
        notices = on_sample(encoded, rows, watches, faults, settings) | on_segments(stream.segments)
        if texts := untold(notices, set()):
            stream.warned_of = {"health", *texts} - {"text"}
            warn(" ".join(texts.values()))
        return stream

    def with_settings(self, settings: Settings) -> Self:
        """For a period that is given late. It takes over the watches."""
        for watch in self.watches:
            # By then all its kept rows have their times.
            watch.progress.hasten_review(self.position + watch.memory.raw.window)
            watch.follow(self.schema, settings)
        return dataclasses.replace(self, settings=settings)

    def with_times(self, times: Times) -> Self:
        """For a stream with no clock. `times` end at its latest row, and cover all it keeps."""
        schema = dataclasses.replace(self.schema, clock=times.clock)
        return dataclasses.replace(self, schema=schema, log=self.log.stamped(times.stamps))

    def twin(self) -> Self:
        """A copy to try rows on. It has no events, so that its cost does not grow with them."""
        return copy.deepcopy(self, {id(self.events): [], id(self.chronicle.popped): []})

    def relearn(self, columns: list[int], *, volume_too: bool = False) -> None:
        """The first warm-up is one for all features, and begins again."""
        with Uninterrupted(), self._changing():
            if columns and not self.watches:
                self.warm_up_tests = WarmUpTests()
                self._take_up(self.schema, self.log.rows[:0])
            self.watches.relearn(columns)
            self.queue.withdraw({self.schema.names[column] for column in columns})
            if self.segments:
                self.segments.relearn(columns)
            if self.volume and volume_too:
                self.volume.relearn()
            if self.relations:
                self.relations.broken.drop(columns)
                self.relations.follow(self.watches)
            holding = any(watch.progress.phase is Phase.HOLDING for watch in self.watches)
            has_broken_links = self.relations and self.relations.broken.kept
            if self.settings.on_drift == "continue" and not (holding or has_broken_links):
                self.queue.clear_alarm()
            self._finish([], [])

    def pause(self, features: list[Name] | None) -> None:
        with Uninterrupted(), self._changing():
            self.is_paused |= features is None
            if features:
                self.queue.quote_now(set(features), self.context())
                self.paused_features.update(features)
            self._pause_series()
            self._rewire()
            self._finish([], [])

    def _pause_series(self) -> None:
        columns = self._paused_columns
        paused = self.watches.sharing(columns)
        for watch in paused:
            with Contained(watch.start_over):
                watch.pause(self.log.local_times)
        if paused:  # One that has just restarted may have a new season.
            self.log = _fitting(self.log, self.watches)
        if self.segments:
            self.segments.pause(columns)
        if self.relations:
            self.relations.broken.drop(columns)
            self.relations.follow(paused)
        if self.volume and (self.is_paused or VOLUME in self.paused_features):
            self.volume.attend(self._uncounted_times(self.volume), self.context(), self.queue)
            self.volume.pause()

    def resume(self) -> None:
        columns = self._paused_columns
        with Uninterrupted(), self._changing():
            self.is_paused, self.paused_features = False, set()
            if self.segments:
                self.segments.resume(self.watches)
            for watch in self.watches:
                watch.resume()
            if self.relations and columns:
                self.relations.expect_newcomers(self.position)
            if self.volume:
                self.volume.resume(self.position)
            self._rewire()
            if columns and not self.watches:
                self.relearn(columns)

    @property
    def _paused_columns(self) -> list[int]:
        return [c for c, name in enumerate(self.schema.names) if name in self.paused_features]

    def advance(self, time: Any) -> list[DriftEvent]:
        """No row has come up to this time. Return the events that this raises."""
        if not self.settings.volume:
            raise ValueError("advance is for a monitor of the volume. Set volume=True.")
        clock, known = self.schema.clock, len(self.events)
        stamp = stamp_on(clock, time)
        if self.volume is None or self.volume.is_paused or clock is None:
            return []
        with Uninterrupted(), self._changing():
            self._before_row()
            context, uncounted = self.context(), self._uncounted_times(self.volume)
            self.volume.attend(uncounted, context, self.queue)
            self.volume.advance(stamp[0], context, self.queue)
            context = context._replace(times_of=lambda rows: [clock.label(stamp)] * len(rows))
            self._release(context, VOLUME)
            self._finish([], [])
        return self.events[known:]

    def forgo_report(self) -> None:
        """For a monitor that nobody can ask for one, and whose state is often saved."""
        if self.chronicle.shrink():
            self._rewire()

    def pop_events(self) -> list[DriftEvent]:
        events, self.events = self.events, []
        self.chronicle.remember(events)
        return events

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

    @property
    def _watches_of_segments(self) -> Iterable[Watch]:
        return self.segments.watches if self.segments else ()

    def drifted_columns(self) -> set[int]:
        """Those that a change has left away from their baselines, or out of their relations."""
        if not self.watches:
            warm_up_sample = self._warm_up_sample() if self.warm_up_tests.changes else None
            return {
                c
                for c in self.warm_up_tests.changes
                if warm_up_sample and warm_up_sample.has_drifted(c)
            }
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

    def _old_change_candidates(self) -> Floats:
        of_segments = self.segments.change_candidates() if self.segments else np.empty(0)
        return np.append(self.watches.old_change_candidates(), of_segments)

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

    def would_alarm(self, table: Table) -> bool:
        encoded = self.encode(table)
        is_routine = self._engine.stop > self.position + 1 and encoded.schema == self.schema
        is_routine &= self.schema.is_settled and not (encoded.bad_input or self.is_paused)
        if is_routine and (self.alarmed or not self._engine.would_alarm(encoded.rows[0])):
            return self.alarmed
        twin = self.twin()  # More than the engine has a say in this row.
        with silenced():
            twin.feed(table)
        return twin.alarmed

    # Feeding.

    def reader(self) -> RowReader:
        """A shortcut for single rows, valid until the next `feed`."""
        schema, settings = self.schema, self.settings
        kinds = "".join(
            schema.text_rules[c] if schema.is_packed(c) else kind
            for c, kind in enumerate(schema.kinds)
        )
        are_keys_told = "keys" in self.warned_of and not settings.reports_bad_input
        return RowReader(
            self._engine,
            schema.names,
            kinds if schema.clock else kinds.replace(TIME, UNDECIDED),
            list(map(text_reader, schema.kinds, schema.text_rules)),
            partial(read_stamp, schema.clock),
            self.level_names,
            allow_missing=self.settings.missing != "raise",
            allow_infinite=self.settings.kind != "mean",
            allow_extra=are_keys_told or not isinstance(settings.groups, str),
            declines_all=self.is_paused or not schema.is_settled,
            allow_disorder="order" in self.warned_of,
        )

    def encode(self, table: Table) -> Encoded:
        rows_left, opening = self.warm_up_rows_left(), None
        if rows_left:
            earlier = self.log.recent.latest(self.position if rows_left <= table.n_rows else 0)
            opening = Opening(rows_left, earlier, self.level_names)
        return encode(table, self.schema, self.settings, opening, self._is_spare)

    def _is_spare(self, column: int) -> bool:
        """Ids have always been free to go."""
        watching = self.watches.watching(column)
        return bool(watching) and (
            self.schema.text_rules[column] == TEXT
            or health_of(self.schema.kinds[column], watching[0]).state == "unwatched"
        )

    def feed(self, table: Table) -> Encoded:
        """For a query. Consume the rows, or raise and consume none. Return them as encoded."""
        return self.feed_checked(self.encode(table))

    def feed_checked(
        self,
        encoded: Encoded,
        trace: Trace | None = None,
        accepted: Callable[["Stream"], None] | None = None,
        advanced: Callable[[int], None] | None = None,
    ) -> Encoded:
        """The same, for what `encode` has just given.

        `accepted` is called once the rows are known to be good, before the first is consumed. A
        query has none, and may well look again at rows from the past. `advanced` is told of each
        number of rows that has been consumed.
        """
        if not len(encoded.rows):
            return encoded
        if self.is_paused:
            self._skip(len(encoded.rows), advanced)
            return encoded
        batch = _Batch(self._learn_ahead(encoded), trace, advanced)
        batch.bad_input = self.queue.untold(encoded.bad_input)
        notices = self._notices(encoded, is_query=accepted is None)
        for message in [*encoded.doubts, *notices.values()]:
            warn(message)
        with Uninterrupted() as interrupts:
            self.level_names |= encoded.level_names
            self.warned_of.update(notices)
            for stage in self._stages(encoded):
                self._take_up(stage.schema, stage.earlier)
                if accepted:
                    accepted(self)
                self._consume(stage.rows, batch, interrupts)
        return encoded

    def _skip(self, n_rows: int, advanced: Callable[[int], None] | None) -> None:
        with Uninterrupted(), self._changing():
            self._before_row()
            self.log = self.log.skipping(n_rows)
        if advanced:
            advanced(n_rows)

    def feed_encoded(self, rows: Floats) -> None:
        """For rows that the reader has checked, under a settled schema."""
        batch = _Batch(self._learn_ahead(Encoded(rows, self.schema)))
        with Uninterrupted() as interrupts:
            self._consume(rows, batch, interrupts)

    def attend(self) -> None:
        """Deal with a single row that halted the engine."""
        with self._changing():
            self._after_row()
        self._forget_rare_names()

    @contextmanager
    def _changing(self) -> Iterator[None]:
        try:
            yield
        except Warning:  # They are given last.
            raise
        except BaseException as error:
            self.torn_by = repr(error)
            raise

    def _notices(self, encoded: Encoded, *, is_query: bool) -> dict[str, str]:
        notices, schema = on_rows(encoded, self.schema), encoded.schema
        if schema.clock and "order" not in self.warned_of:
            earlier = np.empty(0)
            if encoded.earlier is not None:
                earlier = schema.instants(encoded.earlier)
            elif self.schema.clock and not is_query:
                earlier = self.log.latest_instants(1)
            notices["order"] = on_order(np.append(earlier, schema.instants(encoded.rows)), schema)
        return untold(notices, self.warned_of)

    def _stages(self, encoded: Encoded) -> list[Encoded]:
        """The warm-up's tests get text unsettled, so that later rows have no say in their work."""
        early = encoded.unsettled
        if early is None or encoded.earlier is None or not len(early.rows):
            return [encoded]
        settled, rest = np.split(encoded.rows, [len(early.rows)])
        earlier = np.vstack([encoded.earlier, settled])
        return [early, dataclasses.replace(encoded, rows=rest, earlier=earlier)]

    def _take_up(self, schema: Schema, kept_rows: Floats | None) -> None:
        """The schema that some rows bring and, if they are read anew, the rows before them."""
        if kept_rows is not None:
            self.log = self.log.with_rows(kept_rows)
        elif schema != self.schema:
            self.log.widen(self.schema, schema)
        else:
            return
        self.schema = schema
        for watch in self.watches:
            watch.follow(schema, self.settings)
        if self.segments:
            self.segments.follow(schema, self.settings)
        self._rewire()

    def _learn_ahead(self, encoded: Encoded) -> Watches | None:
        """The watches, if these rows complete the warm-up. An error here leaves all as it was."""
        rows_left, earlier = self.warm_up_rows_left(), encoded.earlier
        if not 0 < rows_left <= len(encoded.rows):
            return None
        if earlier is None:
            earlier = self.schema.widen(self.log.rows, encoded.schema)
        sample = np.concatenate([earlier, encoded.rows[:rows_left]])
        schema = encoded.sample_schema or encoded.schema
        end = self.position + rows_left
        with Unforked():
            return Watches.after(sample, end, schema, self.settings, is_live=True)

    def warm_up_rows_left(self) -> int:
        return 0 if self.watches else self.settings.warm_up - self.log.recent.size

    def _consume(self, rows: Floats, batch: _Batch, interrupts: Uninterrupted) -> None:
        while len(rows):
            with self._changing():
                count = self._advance(rows, batch)
            rows = rows[count:]
            batch.done += count
            if batch.advanced:
                batch.advanced(count)
            interrupts.pause(
                f"The monitor consumed the first {batch.done} rows of the batch. "
                "Their events are in events_."
            )
        self._forget_rare_names()

    def _advance(self, rows: Floats, batch: _Batch) -> int:
        """Consume some of the rows, and say how many."""
        self._before_row()
        end = batch.bad_input[0].row + 1 - batch.done if batch.bad_input else len(rows)
        count, halted = self._run(rows[:end], batch)
        bad_input = [each for each in batch.bad_input if each.row < batch.done + count]
        if halted or bad_input:
            if batch.first_watches and not (self.watches or self.warm_up_rows_left()):
                self._begin(batch.first_watches)
            if bad_input:
                self.queue.add_bad_input(bad_input, self.context())
                batch.bad_input = batch.bad_input[len(bad_input) :]
            ratios = self._after_row(is_traced=batch.trace is not None)
            if batch.trace is not None:
                row = batch.done + count - 1
                batch.trace.amend(row, ratios, self.cusum_reading(), alarmed=self.alarmed)
        return count

    def _run(self, rows: Floats, batch: _Batch) -> tuple[int, bool]:
        trace = batch.trace
        chunk = _CHUNK if trace is None else _TRACED_CHUNK
        rows = rows[: max(chunk // (1 + self._engine.n_channels), _FEWEST_ROWS)]
        if not self.schema.is_settled:
            # The warm-up's tests read the first part, and the log keeps the rest.
            rows = rows[: self.warm_up_rows_left()]
            rows = np.hstack([with_numbers_read(rows, self.schema, self.level_names), rows])
        if trace is None:
            return self._engine.run(rows, backup=batch.backup)
        readings = np.empty((len(rows), len(TEST_NAMES)), READING)
        count, halted = self._engine.run(rows, readings)
        trace.record(batch.done, readings[:count])
        return count, halted

    # Between rows.

    def _begin(self, watches: Watches) -> None:
        rows = self.log.rows
        self.watches, self.log = watches, self.log.with_rows(self.schema.stamps(rows))
        for watch in watches:  # Later rows of the batch may have shown more types.
            watch.follow(self.schema, self.settings)
        is_holding = self.alarmed and self.settings.on_drift == "continue"
        changes = {} if is_holding else self.warm_up_tests.changes
        self.warm_up_tests = WarmUpTests()
        for watch in watches.sharing(changes):
            with Contained(watch.start_over):
                watch.take_over(
                    {own: changes.get(c, []) for own, c in enumerate(watch.assignment.columns)}
                )
        self.relations = Relations.among(watches, self.settings)
        self._begin_further_series(rows, is_fit=False)
        if self.paused_features:
            self._forget_paused_rows()

    def _forget_paused_rows(self) -> None:
        """The first warm-up has kept them. Their features will learn once they are resumed."""
        columns = self._paused_columns
        self.watches.relearn(columns)
        if self.segments:
            self.segments.relearn(columns)
        self._pause_series()
        self._rewire()

    def _begin_further_series(self, rows: Floats, *, is_fit: bool) -> None:
        """Those of the segments and the volume, from the first learning sample."""
        schema, settings = self.schema, self.settings
        if settings.by is not None:
            names = self.level_names
            self.segments = Segments.after(rows, self.watches, schema, names, is_fit=is_fit)
        if settings.volume:
            times = schema.local_times(rows)
            self.volume = Volume.after(times, self.position, settings, is_fit=is_fit)
        self._rewire()

    def _before_row(self) -> None:
        if self._engine.stop > self.position:
            return
        if self.settings.on_drift == "restart":
            self.queue.clear_alarm()
        stopped = self._stopped_watches()
        for watch in stopped:
            with Contained(watch.start_over):
                watch.prepare(self.log.local_times)
        if self.relations:
            with Contained(self._start_relations_over):
                self.relations.follow(stopped)
                self.relations.prepare(self.position, self.watches, self.schema, self.settings)
        self._finish(stopped, [])

    def _after_row(self, *, is_traced: bool = False) -> dict[str, float]:
        """Deal with the row that halted the engine. Return the ratios that it did not read."""
        if not self.watches:
            return self._after_early_row(is_traced=is_traced)
        stopped, times = self._stopped_watches(), self.log.local_times
        learners = [watch for watch in stopped if watch.progress.learning]
        outcomes = []
        for watch in stopped:
            with Contained(watch.start_over):
                outcomes.append((watch, watch.attend(times)))
        split_ratios = [
            outcome.split_ratio for _, outcome in outcomes if outcome.split_ratio is not None
        ]
        ratios = {"split": max(split_ratios)} if split_ratios else {}
        context = self.context(is_traced=is_traced)
        if sieve := (segments := self._active_segments) and Sieve(segments, context, self.queue):
            context = sieve.context
        findings = [
            WatchFinding(watch, outcome.finding) for watch, outcome in outcomes if outcome.finding
        ]
        with Contained(partial(self._give_up_alarms, findings)):
            self.queue.add(findings, context)
        if self.relations:
            with Contained(self._start_relations_over):
                self.relations.follow(stopped)
                self.relations.attend(context, self.queue)
        with Contained(partial(self._give_up_alarms, [])):
            if sieve:
                sieve.attend()
            if self.volume:
                self.volume.attend(self._uncounted_times(self.volume), context, self.queue)
            ratios |= self._release(context)
        if sieve:
            self._settle_segments(sieve)
        for watch in stopped:
            with Contained(watch.start_over):
                watch.settle(times)
        if self.schema.clock and self.position == self._next_tidying(self.position):
            dated = np.append(self._old_change_candidates(), self.watches.ends_of_baselines())
            self.log = self.log.keeping_stamps_of(dated)
        told = self.warned_of
        of_watches = on_watches(stopped, learners, self.settings, told)
        notices = untold(of_watches | on_segments(self.segments), told)
        told.update(notices)
        self._finish(stopped, list(notices.values()))
        return ratios

    def _settle_segments(self, sieve: Sieve) -> None:
        self._warnings += sieve.settle()
        if sieve.latest.is_pool:
            self.segments = sieve.segments.with_newcomers(
                self.watches, self.schema, self.level_names
            )
        if self.segments is not sieve.segments:
            self._rewire()

    def _uncounted_times(self, volume: Volume) -> Floats:
        return self.log.recent.since(volume.position)[:, 0]

    def _after_early_row(self, *, is_traced: bool) -> dict[str, float]:
        warm_up_sample, ratios = self._warm_up_sample(), {}
        findings: list[WatchFinding] = []
        with Contained(partial(self._give_up_alarms, findings)):
            findings += self.warm_up_tests.findings(warm_up_sample, self._engine.stopped())
            if findings or self.queue.next_due <= self.position:
                context = warm_up_sample.context(is_traced=is_traced)
                self.queue.add(findings, context)
                ratios = self._release(context)
        if self.warm_up_tests.follow(warm_up_sample):
            self._rewire()
        self._finish([], [])
        return ratios

    def _give_up_alarms(self, findings: list[WatchFinding], error: Exception) -> None:
        """Those that have no event yet are told in a warning."""
        names = [name for watch, _ in findings for name in watch.schema.names]
        names += [name for episode in self.queue.episodes for name in episode.features]
        self.queue.withdraw(set(names))
        for watch, finding in findings:
            watch.conclude(finding.regime_start)
        consequence = f"No event tells of the change in {features_text(names) or 'a feature'}."
        task = f"Describing an alarm at row {self.position - 1}"
        self._warnings.append(failure_warning(task, error, consequence))

    def _start_relations_over(self, error: Exception) -> None:
        self.relations = Relations(start=self.position, due=self.position + FEWEST_ROWS)
        consequence = "They are learned anew. Each feature is still watched."
        self._warnings.append(failure_warning("Watching the relations", error, consequence))

    def _warm_up_sample(self) -> WarmUpSample:
        return WarmUpSample(
            self.warm_up_tests, self.schema, self.log, self.level_names, self.settings
        )

    def _release(self, context: EventContext, part: str | None = None) -> dict[str, float]:
        """Record the row's event, if one is due, and return the ratio behind it."""
        released = self.queue.release(context, part)
        if released is None:
            return {}
        event, cause = released
        self.events.append(event)
        if self.outbox is not None:
            self.outbox.append(event)
        return {cause.test: cause.ratio}

    def _stopped_watches(self) -> list[Watch]:
        return [self.watches[number] for number in self._engine.stopped()] if self.watches else []

    def _finish(self, stopped: list[Watch], messages: list[str]) -> None:
        """Follow what these watches have done."""
        if any(watch.needs_of_times != self._needs[id(watch)] for watch in stopped):
            self.log = _fitting(self.log, self.watches)
            self._rewire()
        elif self._derivation is not self._wired_derivation:
            self._rewire()
        else:
            self._steer()
        of_watches = (message for watch in stopped for message in watch.take_warnings())
        own, self._warnings = (
            self._warnings + (self.volume.take_warnings() if self.volume else []),
            [],
        )
        for message in dict.fromkeys([*of_watches, *own, *messages]):
            warn(message)  # Last, since a filter may turn a warning into an error.

    def _next_tidying(self, position: int) -> int:
        if self.watches and (self.schema.clock or self.schema.named):
            return position + -position % _TIDYING_ROWS
        return NEVER

    def _forget_rare_names(self) -> None:
        most_names = len(self.schema.named) * self.log.recent.window // 2
        if self.watches and len(self.level_names) > most_names:
            common = self.common_names()
            self.level_names.clear()  # In place, since the reader adds to it.
            self.level_names |= common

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


def _fitting(log: Log, watches: Watches) -> Log:
    """With the times that the watches need: as many as their rows and, for a season, all known."""
    windows, paces = zip(*(watch.needs_of_times for watch in watches), strict=True)
    log = log.resized(max(windows))
    return log.with_times_filled_in() if any(paces) else log


def _in_time_order(rows: Floats, instants: Floats) -> Floats:
    """A row with no time keeps its place."""
    (timed,) = np.nonzero(~np.isnan(instants))
    order = np.arange(len(rows))
    order[timed] = timed[np.argsort(instants[timed], kind="stable")]
    return rows[order]
