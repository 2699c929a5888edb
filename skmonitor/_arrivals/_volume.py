"""Count rows by the interval in which they came, and report silences and changes of level.

A row's time is the median of its own and its neighbours', so a few strays are outvoted. The clock
only goes forward, and a late row counts when it comes, unless many rows show the clock to be wrong.
"""

import math
from dataclasses import replace
from datetime import timedelta
from itertools import groupby
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .._columns._times import NO_TIME, Clock
from .._incidents import DriftEvent, Rules
from .._incidents._rules import Rule
from .._multiscale import MultiscaleDetector
from .._typing import Integers
from ._events import VOLUME, event_of_move, event_of_return, event_of_silence
from ._intervals import DAY, QUARTER, Intervals
from ._level import Level
from ._sample import MOST_INTERVALS, filled, first_width, learn, spans_of, widened
from ._tally import Tally
from ._week import Span

VOLUME_PART = 0.1  # Of alpha. Half is for the level, and half for silences.
_NEIGHBOURS = 3  # On each side of a row.
_MANY_ROWS = 100  # If so many on end are over a day behind the clock, it is set back.
# With no `fit` it learns for so many days or, if that is sooner, so many of the user's intervals.
_LEARNING_DAYS, _LEARNING_INTERVALS = 3, 200
_FEWEST_STRETCHES = 20
_KEPT_SPANS = 8 * 7 * 96  # For checkpoints: eight weeks of quarter hours.
_MICROSECOND = timedelta(microseconds=1)
# It learns again when its days have grown by one part in so many. So must its spans, or by the
# second number, since a feed with a row a day would otherwise spend its time in learning.
_NEW_PART, _NEW_SPANS = 8, 56


class Volume:
    """The monitor of the feature "(volume)". It needs only the rows' times.

    Parameters
    ----------
    interval : timedelta or True
        True lets it choose.
    alpha, warning_alpha : float
        Those of the whole monitor.
    rules : Rules
        Only those that name it apply.

    Attributes
    ----------
    intervals, tally, level
        None until a row has a time; the last two, until it has learned.
    is_silent : bool
        Whether a silence is under way.
    """

    def __init__(
        self, interval: timedelta | bool, alpha: float, warning_alpha: float, rules: Rules
    ) -> None:
        self._width = None if isinstance(interval, bool) else interval // _MICROSECOND * 1000
        self._alpha, self._warning_alpha = alpha * VOLUME_PART / 2, warning_alpha * VOLUME_PART / 2
        named = {key: each for key, each in vars(rules).items() if isinstance(each, dict)}
        self._rule = Rule(**{key: each[VOLUME] for key, each in named.items() if VOLUME in each})
        self.intervals: Intervals | None = None
        self.tally: Tally | None = None
        self.level: Level | None = None
        self.is_silent = self.is_paused = False
        self._times = np.empty(0, np.int64)  # The last counted rows', and those not yet counted.
        self._position = 0  # Of the next row to come.
        self._now, self._rows, self._first_row = NO_TIME, 0, 0  # The interval that is under way.
        self._gap_start = 0  # The first interval that is to be observed, and has not been.
        self._gap_due = 0.0  # The rows that were due from then on, when that was last tested.
        self._awaits_time = True  # Whether the time up to the next known one is left out.
        self._n_behind = 0
        self._sample: list[Span] = []
        self._n_new = 0  # Its latest spans, which the week will take all at once.
        self._learning_due, self._spans_due = 0, _FEWEST_STRETCHES
        self._events: list[DriftEvent] = []

    @property
    def is_drifted(self) -> bool:
        """Whether it is silent, or away from its baseline."""
        return self.is_silent or (self.level is not None and self.level.is_drifted)

    @property
    def p_value(self) -> float:
        """The least alpha of the monitor at which the level would have raised an alarm."""
        return min(self.level.detector.p_value / (VOLUME_PART / 2), 1) if self.level else 1.0

    @property
    def is_warning(self) -> bool:
        """Whether the level's detector is above its threshold for `warning_alpha`."""
        return self.level is not None and self.level.detector.warning_detected

    def fit(self, times: Integers, clock: Clock | None) -> None:
        """Learn from the times of a sample, before any others."""
        inner = np.sort(times[times != NO_TIME])[_NEIGHBOURS:-_NEIGHBOURS]
        if clock and len(inner):
            self.intervals = Intervals(self._width or first_width(inner), clock)
        self.feed(times, clock, learns=False)
        self._begin()

    def feed(self, times: Integers, clock: Clock | None, learns: bool = True) -> list[DriftEvent]:
        """Consume the times of the next rows. Return events whose `index` is a position."""
        self._position += len(times)
        times = np.append(self._times, times)
        timed = np.maximum.accumulate(np.arange(len(times)) * (times != NO_TIME))
        times = times[timed]  # A row with no time follows the one before it at once.
        times = times[times != NO_TIME]
        self._times, events = times[-2 * _NEIGHBOURS :], []
        if clock is None or len(times) <= 2 * _NEIGHBOURS:
            return []
        self.intervals = self.intervals or Intervals(self._width or QUARTER, clock)
        medians = np.sort(sliding_window_view(times, 2 * _NEIGHBOURS + 1))[:, _NEIGHBOURS]
        position = self._position - _NEIGHBOURS - len(medians)
        # Rows that share a cell share an interval, whatever its zone, and are counted at once.
        cell = math.gcd(self.intervals.width, QUARTER)
        for _, run in groupby(medians.tolist(), lambda instant: instant // cell):
            instants = list(run)
            self._count(instants[0], len(instants), position, learns)
            events += self._pop_events(position + _NEIGHBOURS)
            position += len(instants)
        return events

    def advance(self, instant: int) -> list[DriftEvent]:
        """Take it that no further row has come up to an instant, and return the events."""
        if self.intervals is None:
            return []
        waiting = np.minimum(self._times[_NEIGHBOURS:], instant).tolist()
        for position, each in enumerate(waiting, self._position - len(waiting)):
            self._count(each, 1, position, learns=True)
        self._times = np.full(_NEIGHBOURS, instant)
        self._move(instant, self._position, learns=True)
        self._awaits_time = False  # A timer shows when a pause ends.
        return self._pop_events(self._position - 1)

    def pause(self) -> None:
        """Leave the time out, until `resume`."""
        if not self.is_paused:
            self.is_paused, self._awaits_time, self.is_silent = True, True, False

    def resume(self) -> None:
        """End a pause at the latest `advance` in it or, if there was none, at the next time."""
        if self.is_paused:
            self.is_paused, self._times = False, self._times[:_NEIGHBOURS]

    def relearn(self) -> None:
        """Take the coming level as the baseline. The week stays."""
        if self.level and self.tally:
            self.level.restart(self._new_detector())
            self.tally.stretch = None

    def summary(self) -> dict[str, Any]:
        """Return in plain data what `restore` needs. Checkpoints hold it: keep its fields."""
        level = self.level and {"since": self.level.since, "is_drifted": self.level.is_drifted}
        return {
            "width": self.intervals and self.intervals.width,
            "spans": np.array(self._sample, np.int64).reshape(-1, 3),
            "under_way": (self._gap_start, self._now, self._rows),
            "times": self._times,
            "level": level,
            "is_silent": self.is_silent,
            "is_paused": self.is_paused,
            "awaits_time": self._awaits_time,
        }

    def restore(self, summary: dict[str, Any], clock: Clock | None, position: int) -> None:
        """Learn from a `summary`, and go on with the row at this position."""
        self._position, self._times = position, summary["times"]
        self._gap_start, self._now, self._rows = summary["under_way"]
        self.is_silent, self.is_paused = summary["is_silent"], summary["is_paused"]
        self._awaits_time, self._first_row = summary["awaits_time"], position - self._rows
        self._sample = [(first, last, rows) for first, last, rows in summary["spans"].tolist()]
        if not (summary["width"] and clock):
            return
        self.intervals = Intervals(summary["width"], clock)
        if not (summary["level"] and self._sample):
            return
        tally, stretches = learn(self.intervals, filled(self._sample), self._alpha)
        if not stretches:
            return
        shift = self._first_row - stretches[-1].position - stretches[-1].rows
        stretches = [each._replace(position=each.position + shift) for each in stretches]
        n_before = sum(each.first < summary["level"]["since"] for each in stretches)
        n_first = n_before if n_before >= _FEWEST_STRETCHES else len(stretches)
        level = Level(self._new_detector(), self._rule, stretches[:n_first], self.intervals.width)
        if n_first == n_before and not summary["level"]["is_drifted"]:
            level.restart(self._new_detector())
        for stretch in stretches[n_first:]:  # It finds the reported change again, in silence.
            level.add(stretch)
        self.tally, self.level = tally, level

    def _pop_events(self, position: int) -> list[DriftEvent]:
        events, self._events = self._events, []
        return [replace(event, index=position) for event in events]

    def _new_detector(self) -> MultiscaleDetector:
        return MultiscaleDetector(self._alpha, warning_alpha=self._warning_alpha)

    # Counting.

    def _count(self, instant: int, n_rows: int, position: int, learns: bool) -> None:
        """Count some rows of one instant, the first of which has this position."""
        self._move(instant, position, learns)
        assert self.intervals
        if self.tally and self.is_silent:
            self._end_silence(self.tally, position)
        self._rows += n_rows
        is_behind = instant < self.intervals.start_of(self._now - 1) - DAY
        self._n_behind = self._n_behind + n_rows if is_behind and not self.is_paused else 0
        if self._n_behind >= _MANY_ROWS:
            self._skip_to(self.intervals.number_of(instant))
            self._sample = [span for span in self._sample if span[1] < self._now]
            self._learning_due = self._n_behind = self._n_new = 0
            self._spans_due = _FEWEST_STRETCHES

    def _skip_to(self, number: int) -> None:
        """Go to an interval, and observe nothing until it is over, since it is not whole."""
        self._now, self._gap_start, self._rows = number, number + 1, 0
        if self.tally:
            self.tally.stretch = None

    def _move(self, instant: int, position: int, learns: bool) -> None:
        """Bring the clock to an instant: end the interval under way, and test the gap after it."""
        assert self.intervals
        number = self.intervals.number_of(instant)
        if self.is_paused or self._awaits_time:
            self._skip_to(max(number, self._now))
            self._awaits_time = self.is_paused and self._awaits_time
        if number <= self._now:
            return
        if self._rows and self._now >= self._gap_start:
            self._end_interval()
        self._now, self._rows, self._first_row = number, 0, position
        if self.tally is None:
            if learns and self._has_waited():
                self._begin()
        elif self._gap_start < number and not self.is_silent:
            self._test_gap(self.tally, position)

    def _end_interval(self) -> None:
        """Observe the interval under way, which has rows, and the ordinary gap before it."""
        first, last, self._gap_start = self._gap_start, self._now, self._now + 1
        self._sample.append((first, last, self._rows))
        del self._sample[: -(_KEPT_SPANS if self.tally else MOST_INTERVALS + 1)]
        if not (self.tally and self.level):
            return
        week = self.tally.week
        if first < last:
            self.tally.note_gap(last, self._gap_due)
        stretch = self.tally.add(first, last, self._rows, self._first_row)
        if stretch and (move := self.level.add(stretch)):
            self._events.append(event_of_move(move, week.intervals))
        self._n_new += 1
        if self._n_new < min(len(self._sample) // _NEW_PART, _NEW_SPANS):
            return
        week.observe(self._sample[-self._n_new :])
        self._n_new = 0
        if last >= self._learning_due:
            week.learn()
            n_days = max(len(week.days) // _NEW_PART, 1)
            self._learning_due = last + n_days * DAY // week.intervals.width

    # Silences.

    def _test_gap(self, tally: Tally, position: int) -> None:
        assert self.level
        first, level, intervals = self._gap_start, self.level.latest, tally.week.intervals
        due, limit = level * tally.due(first, self._now), tally.limit(first, level)
        self._gap_due, self.is_silent = due, due > limit
        if self.is_silent and not self._rule.ignores("down"):
            since, length = (position, intervals.start_of(first)), self._now - first
            self._events.append(event_of_silence(since, length, intervals.width, due, limit))

    def _end_silence(self, tally: Tally, position: int) -> None:
        assert self.level
        intervals = tally.week.intervals
        first, now, level = self._gap_start, self._now, self.level.latest
        tally.note_gap(now, level * tally.due(first, now))
        self.is_silent = False
        self._skip_to(now)
        if not self._rule.ignores("down"):
            since = position, intervals.start_of(now)
            duration, usual = (now - first) * intervals.width, level * tally.week.mean
            self._events.append(event_of_return(since, duration, usual, self.is_drifted))

    # Learning.

    def _has_waited(self) -> bool:
        """Tell whether the first sample is long enough to be tried, or tried again."""
        assert self.intervals
        wanted = _LEARNING_DAYS * DAY // self.intervals.width
        wanted = min(wanted, _LEARNING_INTERVALS if self._width else MOST_INTERVALS)
        age = self._now - self._sample[0][1] if len(self._sample) >= self._spans_due else -1
        if age < wanted or self._now < self._learning_due:
            return False
        # A feed may be too sparse ever to be learned, so each try waits for more time and rows.
        self._learning_due = self._now + min(age, MOST_INTERVALS) // 2
        self._spans_due = min(len(self._sample) * 5 // 4, MOST_INTERVALS)
        return True

    def _begin(self) -> None:
        """Start watching, if the sample gives enough stretches."""
        if self.intervals is None or len(self._sample) < _FEWEST_STRETCHES:
            return
        intervals, counts = self.intervals, filled(self._sample)
        if not self._width and intervals.width == QUARTER:
            intervals, counts = widened(intervals, counts)
        if sum(map(bool, counts.values())) < _FEWEST_STRETCHES:
            return
        tally, stretches = learn(intervals, counts, self._alpha)
        if len(stretches) < _FEWEST_STRETCHES:
            return
        if intervals != self.intervals:
            self._skip_to(intervals.number_of(self.intervals.start_of(self._now)))
        self.level = Level(self._new_detector(), self._rule, stretches, intervals.width)
        self.intervals, self.tally, self._sample = intervals, tally, spans_of(counts)
        self._learning_due = self._now + DAY // intervals.width
