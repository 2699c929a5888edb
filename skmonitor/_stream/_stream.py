"""How a stream begins, and what its user may tell it apart from rows."""

import dataclasses
from typing import Any, Self

import numpy as np

from .._common import Floats, Name, warn
from .._engine import Uninterrupted
from .._events import DriftEvent
from .._input import Opening, Schema, Table, Times, encode, stamp_on
from .._noise import share_noise
from .._regime import Phase, usual_window
from .._relations import RelatedFeatures, Relations
from .._settings import VOLUME, Settings
from .._watch import Watches, share_records
from ._feeding import FedStream
from ._halts import fitting_log
from ._log import Log
from ._notices import on_sample, on_segments, untold
from ._warm_up import WarmUpTests


class Stream(FedStream):
    """Its base classes each add one job to the state: the halts, the beginning and the feeding."""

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
        stream = cls(settings, fitting_log(log, watches), schema, watches, relations=relations)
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

    def relearn(self, columns: list[int], *, volume_too: bool = False) -> None:
        """The first warm-up is one for all features, and begins again."""
        with Uninterrupted(), self._changing():
            if columns and not self.watches:
                self.warm_up_tests = WarmUpTests()
                self._take_up(self.schema, self.log.rows[:0])
            self.watches.relearn(columns)
            names = {self.schema.names[column] for column in columns}
            self.queue.withdraw(names | {VOLUME} if volume_too else names)
            if self.segments:
                self.segments.relearn(columns)
            if self.volume and volume_too:
                self.volume.relearn()
            if self.relations:
                self.relations.broken.drop(columns)
                self.relations.follow(self.watches)
            if self.settings.on_drift == "continue" and not self._has_standing_change():
                self.queue.clear_alarm()
            self._finish([], [])

    def _has_standing_change(self) -> bool:
        """Under "continue", whether any that was found has yet to be relearned."""
        # A paused watch that was relearned is only marked as outdated.
        progresses = (watch.progress for watch in self.watches if not watch.progress.is_outdated)
        return (
            any(progress.phase is Phase.HOLDING for progress in progresses)
            or bool(self.relations and self.relations.broken.kept)
            or any(name in (*self.schema.names, VOLUME) for name in self.queue.standing)
        )

    def pause(self, features: list[Name] | None) -> None:
        with Uninterrupted(), self._changing():
            self.is_paused |= features is None
            if features:
                self.queue.quote_now(set(features), self.context())
                self.paused_features.update(features)
            self._pause_series()
            self._rewire()
            self._finish([], [])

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


def _in_time_order(rows: Floats, instants: Floats) -> Floats:
    """A row with no time keeps its place."""
    (timed,) = np.nonzero(~np.isnan(instants))
    order = np.arange(len(rows))
    order[timed] = timed[np.argsort(instants[timed], kind="stable")]
    return rows[order]
