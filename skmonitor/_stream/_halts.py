"""What a stream does between rows: from its watches' findings to events, restarts and warnings."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial

import numpy as np

from .._common import Floats, warn
from .._events import EventContext, WatchFinding
from .._relations import FEWEST_ROWS, Relations
from .._segments import Sieve
from .._volume import Volume
from .._watch import Contained, Watch, Watches, failure_warning, features_text
from ._log import Log
from ._notices import on_segments, on_watches, untold
from ._state import StreamState


class HaltingStream(StreamState):
    """Call `_before_row` when the engine is at its stop, and `_after_row` when it has halted."""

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
        outcomes, least_dispersion = [], self._heed_live_order(stopped)
        for watch in stopped:
            with Contained(watch.start_over):
                outcomes.append((watch, watch.attend(times, least_dispersion)))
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

    def _heed_live_order(self, stopped: list[Watch]) -> float:
        """At the first alarm among these. Return the dispersion that the features share."""
        for watch in stopped if len(self.watches) > 1 else ():
            with Contained(watch.start_over):
                if (change := watch.suspected_change()) is not None:
                    return self.watches.heed_live_order(change)
        return 1.0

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
        task = f"Describing an alarm at row {self.n_rows - 1}"
        self._warnings.append(failure_warning(task, error, consequence))

    def _start_relations_over(self, error: Exception) -> None:
        self.relations = Relations(start=self.position, due=self.position + FEWEST_ROWS)
        consequence = "They are learned anew. Each feature is still watched."
        self._warnings.append(failure_warning("Watching the relations", error, consequence))

    def _release(self, context: EventContext, part: str | None = None) -> dict[str, float]:
        """Record the row's event, if one is due, and return the ratio behind it."""
        released = self.queue.release(context, part)
        if released is None:
            return {}
        event, cause = released
        self.events.append(event)
        return {cause.test: cause.ratio}

    def _stopped_watches(self) -> list[Watch]:
        return [self.watches[number] for number in self._engine.stopped()] if self.watches else []

    def _finish(self, stopped: list[Watch], messages: list[str]) -> None:
        """Follow what these watches have done."""
        if any(watch.needs_of_times != self._needs[id(watch)] for watch in stopped):
            self.log = fitting_log(self.log, self.watches)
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

    def _forget_rare_names(self) -> None:
        most_names = len(self.schema.named) * self.log.recent.window // 2
        if self.watches and len(self.level_names) > most_names:
            common = self.common_names()
            self.level_names.clear()  # In place, since the reader adds to it.
            self.level_names |= common


def fitting_log(log: Log, watches: Watches) -> Log:
    """With the times that the watches need: as many as their rows and, for a season, all known."""
    windows, paces = zip(*(watch.needs_of_times for watch in watches), strict=True)
    log = log.resized(max(windows))
    return log.with_times_filled_in() if any(paces) else log
