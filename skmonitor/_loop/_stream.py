"""Hold all the state of one monitor, and take its rows through to events.

    rows -> Reader -> History -> Makers -> Detectors -> signals -> Incidents -> events

Rows are kept first, and the detectors then catch up with them. They stop at each row where anything
else is to be done, and those rows depend on the data alone. So chunking cannot matter.

Ctrl-C or a signal handler may come between any two statements. So each piece of work either can be
done twice, or is a `step`, which is undone if it is cut short. The next `feed` then catches up.
"""

import math
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np

from .._arrivals import VOLUME, Volume, instant_on
from .._columns import Block, Reader, count_rows
from .._incidents import DriftEvent, Incidents, Signal
from .._segments import MOST_SEGMENTS
from .._series import BLOCK_ROWS, KEPT_ROWS, History, Name, Series
from .._typing import Floats, Integers
from ._agenda import Agenda, agenda_of
from ._checks import check_rows
from ._detectors import Detectors
from ._lockstep import Lockstep
from ._plan import choose_groups
from ._roster import Roster
from ._sample import empty_warning, sample_warning
from ._settings import Settings
from ._snapshot import Snapshot, restore, snapshot

_MOST_POPPED = 100


class Stream:
    """The state of a monitor, from `fit` or its first row on.

    Attributes
    ----------
    position : int
        The rows that the detectors have had, with those given to `fit`.
    events : list of DriftEvent
        Those that have not been popped.
    popped : list of DriftEvent
        The latest that have, for the report. `n_popped` counts them all.
    alarm : DriftEvent or None
        The event of the latest row or, if the monitor does not restart, its only one.
    warnings : list of str
        Messages that the monitor has yet to give.
    is_learned : bool
        Whether the first learning sample is complete.
    """

    def __init__(self, settings: Settings) -> None:
        self.settings, self.position = settings, 0
        self.reader = Reader(
            settings.feature_types,
            settings.missing,
            settings.on_bad_input,
            settings.warm_up,
            plain=settings.cusum_stands_alone,
            by=settings.by,
            of_mean=settings.of_mean,
        )
        if not isinstance(settings.groups, str):
            self.reader.used = set(chain(*settings.groups))
        self.history = History(max(KEPT_ROWS, settings.warm_up + settings.lags))
        self.detectors = Detectors(settings)
        self.incidents = Incidents(settings.rules, settings.is_cusum_only, settings.restarts)
        self.roster = Roster(settings, self.history, self.detectors, self.incidents)
        self.events: list[DriftEvent] = []
        self._fresh: list[DriftEvent] = []  # Those of a step, which join the others after it.
        self.popped: list[DriftEvent] = []
        self.n_popped = 0
        self.alarm: DriftEvent | None = None
        self.warnings: list[str] = []
        self.is_learned = self.is_paused = False
        self._warm_up_start: int | None = 0  # While all the groups wait for one learning sample.
        self._horizon_end = math.inf
        self._batch: tuple[Block, int] | None = None  # The accepted rows, and the first's position.
        self._agenda: dict[int, Agenda] = {}
        self._lane: Lockstep | None = None  # While it takes rows behind the stream's back.
        self._explained = self._attended = 0  # The positions up to which that is done.
        self._undo: Snapshot | None = None  # During a step.
        self._is_retry = False
        self.volume: Volume | None = None
        if settings.volume:
            levels = settings.alpha, settings.warning_alpha
            self.volume = Volume(settings.volume, *levels, settings.rules)
        self._volume_events: list[DriftEvent] = []  # Each waits for a row with no other event.

    @property
    def names(self) -> tuple[Name, ...]:
        """The features that a user may name."""
        return (*self.reader.names, VOLUME) if self.volume else self.reader.names

    @property
    def n_rows(self) -> int:
        """The rows consumed since `fit`, or since the start if there was none."""
        return self.position - self.incidents.offset

    @property
    def warm_up_end(self) -> float:
        """The position at which the sample that all groups wait for is complete, or infinity."""
        if self._warm_up_start is None:
            return math.inf
        end = self.history.end_of(None, self._warm_up_start, self.settings.warm_up)
        waits_until = self.roster.seasons.waits_until
        return max(end, waits_until, self.roster.makers.due) if waits_until else end

    def fit(self, X: Any) -> None:
        """Learn from a sample, before any other row."""
        block = self.reader.fit(X, sort=not self.settings.is_paper)
        n_rows = block.values.shape[1]
        if n_rows < self.settings.fewest_rows:
            raise ValueError(
                f"The fit sample is too short: {n_rows} sample(s), where at least "
                f"{self.settings.fewest_rows} rows are needed. Several hundred work well."
            )
        check_rows(self, self.reader, block, n_rows)
        self.history.append(block.values, block.times)
        if self.volume:
            self.volume.fit(self.history.times(0, n_rows), self.reader.clock)
        self.incidents.offset = self.history.older.origin = n_rows
        self._change_series([(series, True) for series in self.reader.series])
        self.place_at(n_rows)
        with self._making():
            self.roster.fit(n_rows)
        self._learn_groups(0, raises=True)
        self.warnings += [message for _, message in block.warnings]
        if not self.settings.is_paper:
            self.warnings += sample_warning(self.roster.series, self.history)
        self.history.make_room(0)

    def place_at(self, position: int) -> None:
        """Take it that all is done for the kept rows up to a position."""
        self.position = self._explained = self._attended = position

    def read(self, X: Any, is_one_row: bool = False) -> Block:
        """Accept some rows, which `feed` then consumes. If they are refused, nothing changes."""
        if self.is_paused and not self.reader.names:  # There is nothing to match them to yet.
            self.incidents.offset -= 1 if is_one_row else count_rows(X)
            return Block(np.empty((0, 0)))
        is_checked = not self.is_learned or self.settings.of_mean
        reader = self.reader.copy() if is_checked else self.reader
        block = reader.read_one(X) if is_one_row else reader.read(X)
        if is_checked:
            check_rows(self, reader, block, self.warm_up_end - self.position)
        self.reader, self._batch = reader, (block, self.history.end)
        return block

    def feed(
        self, traces: Floats | None = None, advanced: Callable[[int], None] | None = None
    ) -> None:
        """Consume the rows that have been accepted, or those that an interrupted call has left.

        `traces` gets the tests' readings at each row, and `advanced` is told of the rows done.
        """
        if self._undo:
            restore(self._undo)
            self._is_retry = True
        self._leave_lane()
        first = self.position
        while True:
            while self._attended < self.position or self.position < self.history.end:
                if self._attended == self.position:
                    self._run(None if traces is None else traces[self.position - first :])
                self._attend()
                if traces is not None and not np.isnan(traces[self.position - 1 - first, 0]):
                    traces[self.position - 1 - first, :2] = self.detectors.reading()
            if self._batch is None:
                break
            n_rows = self._keep(*self._batch)
            if advanced:
                advanced(n_rows)
        self._is_retry = False

    def step(self, action: Callable[..., None], *arguments: Any, of: Any = None) -> None:
        """Change the stream, or only the objects `of` it, such that `feed` undoes half a change.

        A step that fails a second time is left as it is, so that it cannot block every later row.
        """
        if of:
            self._undo = [(self, vars(self).copy()), *snapshot(*of)]
        else:
            self._undo = snapshot(self, shared=self.events)
        try:
            action(*arguments)
        except Exception:
            self._undo = None if self._is_retry else self._undo
            raise
        self._undo = None

    @contextmanager
    def between_steps(self) -> Iterator[None]:
        """Show the stream as it was before any step under way, for a signal handler to save."""
        present = restore(self._undo or [])
        try:
            self._count_lane()
            yield
        finally:
            restore(present)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_lane": None}

    def _keep(self, block: Block, first: int) -> int:
        """Move the next rows of the batch into the history, and return their number."""
        start, history = self.history.end - first, self.history
        rows = block.values[:, start : start + BLOCK_ROWS]
        times = None if block.times is None else block.times[start : start + BLOCK_ROWS]
        if not start:  # All that the previous batch had on its agenda is done.
            self._agenda = agenda_of(block, first)
        if not rows.shape[1]:
            self._batch = None
        elif self.volume:
            self.step(self._keep_and_count, rows, times, of=(history, self.volume))
        else:
            history.append(rows, times)
        return rows.shape[1]

    def _keep_and_count(self, rows: Floats, times: Integers | None) -> None:
        assert self.volume is not None
        self.history.append(rows, times)
        times = self.history.times(self.position, self.history.end)
        self._volume_events = self._volume_events + self.volume.feed(times, self.reader.clock)

    def _run(self, traces: Floats | None) -> None:
        """Feed kept rows to the detectors, up to the next row at which anything is to be done."""
        if self._must_prepare:
            self.step(self._prepare)
        self.roster.makers.fill(self.history, self.position)
        self._lane = self._aimed(self.history.end)
        self._lane.run(traces)
        self._leave_lane()

    @property
    def _must_prepare(self) -> bool:
        is_due = self.position in self._agenda or self.position >= self.warm_up_end
        return is_due or self.detectors.is_waiting

    def _prepare(self) -> None:
        """Do what was put off until the next row."""
        if self.position in self._agenda:
            self._change_series(self._agenda.pop(self.position).series_changes)
        self._end_warm_up()  # An alarm may come with a whole sample behind it.
        self._ready()

    def _ready(self) -> Lockstep:
        for group in () if self.settings.restarts else self.detectors.groups:
            group.detector.restarts = self.alarm is None  # A change passed over must not blind it.
        return self.detectors.ready()

    def _aimed(self, end: int) -> Lockstep:
        """Return the loop over rows, set to stop at `end` or where something is due before that."""
        stop = max(int(min(end, self._explaining_due, self._learning_due)), self.position + 1)
        lockstep, history = self._ready(), self.history
        lockstep.aim(history.matrix, self.position - history.start, stop - history.start)
        return lockstep

    @property
    def _explaining_due(self) -> float:
        """The next position at which there may be an event or a warning, with no signal."""
        dues = [self.incidents.next_due + 1, *self._agenda]
        dues += [maker.due for maker in (self.roster.relations, self.roster.segments) if maker]
        return min(dues + [event.index + 1 for event in self._volume_events[:1]])

    @property
    def _learning_due(self) -> float:
        """The next position at which there is something to learn."""
        baselines = self.roster.learning_until.values() if self.is_learned else ()
        return min(self.roster.makers.due, self.warm_up_end, self._horizon_end, *baselines)

    def _attend(self) -> None:
        """Explain the latest row's alarms, and do what is due after it."""
        if self._explained < self.position:
            signals = self.detectors.attend(self.history, self.position)
            if self.settings.restarts:
                self.alarm = None
            if (segments := self.roster.segments) and self.position >= segments.due:
                segments.look_for_late(self.history, self.position)
            if signals or self.position >= self._explaining_due:
                self.step(self._explain, signals)
        self._explained = self.position
        self._publish()
        self.detectors.release()
        if self.position >= self._learning_due:
            self.step(self._learn)
        self.warnings += self.detectors.pop_failures()
        self._attended = self.position

    def _explain(self, signals: list[Signal]) -> None:
        """Report what the latest row's signals and problems mean, or an event that has waited."""
        end = self._explained = self.position
        detectors, due = self.detectors, self._agenda.get(end) or Agenda()
        if self.settings.is_paper and self._warm_up_start is not None:
            signals = []  # The paper tests nothing in a learning sample.
        if self.roster.seasons.waits_until:  # Until a given season is out, its wave would alarm.
            signals = [each for each in signals if each.series[0].role != "value"]
        problems, due.problems = due.problems, []
        self.warnings += due.warnings
        due.warnings = []
        of_relations = [each for each in signals if each.series[0].role == "relation"]
        joint = self.roster.joint_changes(of_relations, end)
        signals = [each for each in signals if each.series[0].role != "relation"]
        if signals or problems or joint or end > self.incidents.next_due:
            event = self.incidents.process(
                signals, problems, self.history, detectors.inflation, end, joint
            )
            if event and self.alarm is None:
                self._report(event)
        is_free = self.alarm is None or not self.settings.restarts
        if is_free and self._volume_events and self._volume_events[0].index < end:
            self._report_volume(self._volume_events.pop(0), self.history.time_at(end - 1, end))
        if signals and self.settings.is_paper and self.settings.restarts:
            alarmed = (group for group in detectors.groups if group.detector.ratio > 1)
            starts = [group.own_start(self.history, end) for group in alarmed]
            self._begin_warm_up(max(starts or [signal.window_start for signal in signals]))
            self._attended = end  # It learns no sooner than at the next row.

    def _learn(self) -> None:
        """Have the makers, the groups and the baselines learn, if they are due."""
        if self.position >= self.roster.makers.due:
            with self._making():
                self.roster.remake(self.position)
        if self._attended < self.position:
            self._end_warm_up()
        if self.is_learned and self.roster.learning_until:
            self.roster.learn_baselines(self.position)
        if self.position >= self._horizon_end:
            self._horizon_end = math.inf
            self.warnings.append(
                f"The stream has passed horizon={self.settings.horizon} rows, so alpha no longer "
                "bounds the chance of a false alarm. Fit again, or use horizon=None."
            )

    def _publish(self) -> None:
        if self._fresh:
            self.events, self._fresh = self.events + self._fresh, []

    def _report(self, event: DriftEvent) -> None:
        """Give an event its times, and have the groups of its features learn anew."""
        change = event.change_point + self.incidents.offset
        time, change_time = (
            self.reader.time_of(self.history.time_at(each, self.position))
            for each in (self.position - 1, max(change, 0))
        )
        # The first rows' dates may have been taken for the time, before they proved to be none.
        self.alarm = replace(event, time=time, change_time=None if time is None else change_time)
        self._fresh.append(self.alarm)
        if self.settings.restarts and not self.settings.is_paper:
            changes = [each for each in event.changes if each.kind != "schema"]
            changed = [each.feature for each in changes if each.segment is None]
            self.detectors.restart_groups(changed, change, self.history, self.position)

    def _report_volume(self, event: DriftEvent, instant: int) -> None:
        """Report an event of the volume at the latest row, unless the only event has been."""
        if self.settings.restarts or self.alarm is None:
            index = max(self.n_rows - 1, 0)
            change = min(max(event.change_point - self.incidents.offset, 0), index)
            time, since = map(self.reader.time_of, (instant, event.change_time))
            self.alarm = replace(
                event, index=index, change_point=change, time=time, change_time=since
            )
            self._fresh.append(self.alarm)

    # Learning.

    def _change_series(self, changes: list[tuple[Series, bool]]) -> None:
        """Start and stop watching series, from the next row on."""
        if changes:
            with suppress(ValueError):  # Until the warm-up ends, a feature may be yet to come.
                self.incidents.set_rules(self.settings.rules.for_features(self.names))
        self.roster.change(changes, self.position)

    @contextmanager
    def _making(self) -> Iterator[None]:
        """Give the makers what they need of the reader, and warn of what they find."""
        segments = self.roster.segments
        self.roster.seasons.zone = self.reader.clock.zone if self.reader.clock else None
        was_full = segments and segments.is_full
        yield
        if segments and segments.is_full and not was_full:
            self.warnings.append(
                f"by={self.settings.by!r} has more than {MOST_SEGMENTS} segments. The rest are "
                "watched together. Choose a coarser column, or use a monitor for each segment."
            )

    def _begin_warm_up(self, start: int) -> None:
        """Have all the groups wait for `warm_up` rows from a position on, and then be chosen."""
        self._warm_up_start = start
        self.detectors.halt_groups()

    def _end_warm_up(self) -> None:
        """Learn from the latest `warm_up` rows, if the groups have waited for that many."""
        if self.position >= self.warm_up_end:
            kept = self.history.unpaused(self.position - self.history.n_kept, self.position)
            self._learn_groups(int(kept[-self.settings.warm_up :][0]), raises=False)

    def _learn_groups(self, start: int, raises: bool) -> None:
        """Choose the groups, and fit the paper's detectors to the rows from a position on."""
        sample = self.history.excerpt(start, self.position)
        if not self.is_learned:
            self.warnings += empty_warning(self.roster.series, self.reader, sample)
        self.is_learned, self._warm_up_start = True, None
        if self.settings.horizon is not None:
            self._horizon_end = self.position + self.settings.horizon + 1
        groups = choose_groups(self.roster.series, self.reader.names, sample, self.settings)
        self.detectors.learn_groups(groups, self.history, start, self.position, raises)
        for series, regime in self.incidents.regimes.items():
            if regime.start > start and series.segment is None and not self.settings.is_paper:
                # Rows before a change in the warm-up are no part of the reference.
                names = [series.feature] if regime.lagging and self.settings.restarts else []
                self.detectors.restart_groups(names, regime.start, self.history, self.position)
        failures = self.detectors.pop_failures()
        self.warnings += failures
        if failures and self.settings.is_paper:
            self._begin_warm_up(self.position)

    # What the user may ask for between rows.

    def advance(self, time: Any) -> None:
        """Take it that no further row has come up to a time."""
        if self.volume is None:
            raise ValueError("advance is for a monitor of the volume. Set volume=True.")
        instant = instant_on(self.reader.clock, time)
        events, self._volume_events = self._volume_events + self.volume.advance(instant), []
        for event in events:
            self._report_volume(event, instant)
        self._publish()

    def pop_events(self) -> list[DriftEvent]:
        """Return the events, and keep only the latest of them for the report."""
        events, self.events = self.events, []
        self.popped = [*self.popped, *events][-_MOST_POPPED:]
        self.n_popped += len(events)
        return events

    def relearn(self, features: Collection[Name]) -> None:
        """Have some features learn a new reference and baseline, from the next row on."""
        if self.volume and VOLUME in features:
            self.volume.relearn()
        if (self.settings.is_paper or not self.is_learned) and {*features} != {VOLUME}:
            features = self.names
            self._begin_warm_up(self.position)
        else:
            self.detectors.relearn_groups(features)
        self.roster.relearn(features, self.position)
        self.reader.forget_problems(None if set(features) >= {*self.reader.names} else features)
        if self.alarm and (self.settings.restarts or set(features) >= {*self.alarm.features}):
            self.alarm = None

    def pause(self, features: Collection[Name] | None) -> None:
        """Count rows and pass over these features in them, or over all if None."""
        if self.volume and (features is None or self.settings.is_paper or VOLUME in features):
            self.volume.pause()
        if features is None or self.settings.is_paper:
            features = self.reader.names
            if not self.is_paused:
                self.history.pauses.setdefault(None, []).append((self.position, math.inf))
            self.is_paused = True
        for name in set(features) - self.reader.paused:
            self.history.pauses.setdefault(name, []).append((self.position, math.inf))
        self.reader.paused = self.reader.paused | set(features)
        self.detectors.pause(self.reader.paused)

    def resume(self) -> None:
        """End every pause."""
        oldest = self.position - self.history.n_kept
        for name, pauses in self.history.pauses.items():
            ended = [(first, min(last, self.position)) for first, last in pauses]
            self.history.pauses[name] = [each for each in ended if each[1] > oldest]
        # When each baseline is due must be worked out again.
        self.roster.learning_until = dict.fromkeys(self.roster.learning_until, self.position)
        self.is_paused, self.reader.paused = False, set()
        self.detectors.pause(())
        if self.volume:
            self.volume.resume()

    # The loop over rows works behind the stream's back, until a row needs attention.

    def open_lane(self) -> Lockstep | None:
        """Return the loop over rows, if `update` may pass the next ones straight to it."""
        history = self.history
        if self.volume or (self.alarm and self.settings.restarts) or self._must_prepare:
            return None
        if history.end == history.start + history.matrix.shape[1]:
            history.make_room(0)
        self._lane = lane = self._aimed(history.start + history.matrix.shape[1])
        lane.names = self.reader.names if self.reader.takes_plain_numbers else ()
        makers = self.roster.makers.makers  # Even an idle one may follow the time or a pause.
        lane.fills = [each.fill for each in makers if not (lane.names and each.is_idle)]
        lane.is_alarmed = self.alarm is not None
        return lane

    def keep_row(self, x: Any) -> bool:
        """Put an ordinary row where the lane takes its next. Any other is left, with False."""
        self._count_lane()
        if (parsed := self.reader.parse_row(x)) is None:
            return False
        self.history.append_row(*parsed)
        return True

    def _count_lane(self) -> None:
        """Catch up with the loop's position. Doing so twice does no harm."""
        if self._lane is not None:
            history = self.history
            self.position = history.start + self._lane.column
            if history.end < self.position:
                history.end = self.position
            self.reader.skip_to(history.end)

    def _leave_lane(self) -> None:
        self._count_lane()
        self._lane = None
