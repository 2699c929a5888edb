"""The watch over the volume: when it learns, ends a stretch, and finds a silence."""

import math
from dataclasses import dataclass
from datetime import timedelta
from typing import Self

import numpy as np

from .._common import Floats
from .._events import Entry, EventContext, EventQueue
from .._input import MICROSECOND
from .._settings import VOLUME, Settings
from ._arrivals import DAY, HOUR, MINUTE, QUARTER_HOUR, SECOND, Arrivals, Counts
from ._expectation import Expectation, learn_expectation
from ._series import FEWEST_STRETCHES, RatioSeries, Stretch
from ._silences import fewest_missed, ordinary_gap, rows_due
from ._wording import entry_of_move, entry_of_return, entry_of_silence

# With no `fit` it learns from so many days or, if that is sooner, so many of the user's intervals.
LEARNING_DAYS, _LEARNING_INTERVALS = 3, 200
_FEWEST_INTERVALS = 48  # In a `fit` sample, if the interval is to be chosen.
# The chosen interval is an hour, unless a quarter of one is worth so many independent rows.
_BUSY_QUARTER = 4
# A stretch lasts until so many rows are expected, and this part of an average interval's.
_FEWEST_EXPECTED, _PART_OF_INTERVAL = 1.5, 0.5
_NEW_PART = 1 / 8  # Of the days that it knows, before it learns the week again.
# If so many rows in a row are this far behind the clock, the clock is wrong.
_MANY_ROWS, _FAR_BEHIND = 256, 2 * DAY
_RELEARNING_DAYS = 21  # After that, before the new rows replace the week that it knows.


@dataclass
class Volume:
    """The engine is to halt once the rows have reached its `deadline`, and before the log forgets
    one that has not been counted. Then call `attend`."""

    arrivals: Arrivals
    position: int  # Of the next row to count.
    expectation: Expectation | None = None  # Its level stays that of the baseline.
    series: RatioSeries | None = None
    learning_due: float = -math.inf  # A time.
    stretch_start: int = 0  # An interval's number,
    stretch_position: int = 0  # and the position of the first row from then on.
    silent_from: int | None = None  # The first interval of a silence that has been told.
    is_paused: bool = False
    awaits_time: bool = False  # After a pause, which lasts until a later time is known.

    def __post_init__(self) -> None:
        self._news: list[tuple[Entry, int, float]] = []  # Each with its change point and time.
        self._find_stretch_end()

    @classmethod
    def after(cls, times: Floats, position: int, settings: Settings, *, is_fit: bool) -> Self:
        """From the first learning sample, which ends at `position`."""
        volume = cls(Arrivals(Counts(_first_interval(times, settings, is_fit=is_fit))), position)
        volume.arrivals.add(_without_early_strays(times))
        if volume.arrivals.has_rows:
            volume._begin(settings, is_fit=is_fit)
        return volume

    @property
    def interval(self) -> float:
        return self.arrivals.intervals.width

    @property
    def deadline(self) -> float:
        if self.is_paused or self.awaits_time:
            return math.inf if self.is_paused else math.nextafter(self.arrivals.clock, math.inf)
        if self.expectation is None:
            return self.learning_due
        return -math.inf if self.silent_from is not None else self._stretch_end * self.interval

    @property
    def has_drifted(self) -> bool:
        is_away = self.series is not None and self.series.watch.has_drifted(0)
        return is_away or self.silent_from is not None

    def p_value(self) -> float:
        return self.series.watch.p_value() if self.series else 1.0

    def change_candidates(self) -> Floats:
        of_series = self.series.change_candidates() if self.series else np.empty(0)
        return np.append(of_series, self.stretch_position)

    def take_warnings(self) -> list[str]:
        return self.series.watch.take_warnings() if self.series else []

    def relearn(self) -> None:
        if self.series:
            self.series.watch.relearn([0])

    def pause(self) -> None:
        """Once it has counted all the rows."""
        self.arrivals.advance(self.arrivals.clock)
        self.is_paused, self.awaits_time, self.silent_from = True, True, None

    def resume(self, position: int) -> None:
        if self.is_paused:
            self.is_paused, self.position = False, position

    def attend(self, times: Floats, context: EventContext, queue: EventQueue) -> None:
        """With the times of the rows that it has not counted."""
        if self.is_paused:
            return
        paused_at = self.arrivals.clock
        behind = times[-_MANY_ROWS:] < self.arrivals.clock - _FAR_BEHIND
        if np.count_nonzero(behind) == _MANY_ROWS:
            self.arrivals = Arrivals(Counts(self.interval))
            self.arrivals.add(times[-_MANY_ROWS:])
            self.position, self.silent_from = context.position, None
            self.learning_due = self.arrivals.clock + _RELEARNING_DAYS * DAY * bool(self.series)
            self._start_stretch(self._now + 1)
            return
        self.arrivals.add(times)
        self.position = context.position
        self._end_pause(paused_at)
        self._look(context, queue)

    def advance(self, time: float, context: EventContext, queue: EventQueue) -> None:
        """Once it has counted all the rows."""
        if self.is_paused:
            return
        paused_at = self.arrivals.clock
        self.arrivals.advance(time)
        self._end_pause(paused_at)
        self._look(context, queue)

    def _end_pause(self, start: float) -> None:
        """The rows that were due stand in for those of the pause, so that it teaches nothing."""
        arrivals, counts = self.arrivals, self.arrivals.intervals
        if not (self.awaits_time and arrivals.clock > start):
            return
        self.awaits_time = False
        if start == -math.inf:
            return
        if self.expectation and self.series:
            usual = self.expectation.scaled_to(self.series.level * self.expectation.rows_a_day)
        else:
            elapsed = max(start - counts.first * counts.width, counts.width)
            usual = Expectation.flat(counts.values.sum() * DAY / elapsed)
        for each in counts, arrivals.quarters:
            edges = np.clip(
                np.arange(each.first, each.end + 1.0) * each.width, start, arrivals.clock
            )
            each.values = each.values + usual.between(edges[:-1], edges[1:])
        self._start_stretch(self._now + 1)

    @property
    def _now(self) -> int:
        """The interval that is under way."""
        return self.arrivals.intervals.number_of(self.arrivals.clock)

    @property
    def _least_expected(self) -> float:
        assert self.expectation is not None
        return _least_expected(self.expectation, self.interval)

    def _find_stretch_end(self) -> None:
        start, expectation = self.stretch_start, self.expectation
        self._stretch_end = _end_of_stretch(start, expectation, self.interval) if expectation else 0

    def _position_at(self, interval: int) -> int:
        """Of the first row in it or after it."""
        counts = self.arrivals.intervals
        counted = self.position - len(self.arrivals.unconfirmed)
        return counted - round(counts.total(interval, counts.end))

    def _start_stretch(self, interval: int) -> None:
        self.stretch_start, self.stretch_position = interval, self._position_at(interval)
        self._find_stretch_end()

    # Learning.

    def _begin(self, settings: Settings, *, is_fit: bool) -> None:
        """If it has seen enough."""
        arrivals, is_given = self.arrivals, isinstance(settings.volume, timedelta)
        counts, start = arrivals.intervals, arrivals.intervals.first * self.interval
        wanted = min(
            LEARNING_DAYS * DAY, _LEARNING_INTERVALS * self.interval if is_given else math.inf
        )
        self.learning_due = max(start + wanted, arrivals.clock + min(wanted / 8, HOUR))
        if not is_fit and arrivals.clock < start + wanted:
            return
        if not is_given and counts.width == QUARTER_HOUR:
            counts = counts.coarsened(_fitting_interval(counts))
        now = counts.number_of(arrivals.clock)
        # The first interval is seldom whole.
        rows, n_intervals = counts.total(counts.first + 1, now), now - counts.first - 1
        if not rows:
            return
        flat = Expectation.flat(rows / n_intervals * DAY / counts.width)
        shapes = learn_expectation(arrivals.quarters, counts.width, arrivals.clock) or (flat, flat)
        to_come, held_out = (each.scaled_to(flat.rows_a_day) for each in shapes)
        stretches = _stretches_of(counts, now, held_out, self.position)
        if len(stretches) >= FEWEST_STRETCHES:
            arrivals.intervals, self.expectation = counts, to_come
            self.series = RatioSeries.after(stretches, settings)
            self._start_stretch(round(stretches[-1].end / counts.width))
            self._put_off_learning()

    def _learn_again(self) -> None:
        assert self.expectation is not None
        arrivals = self.arrivals
        if shapes := learn_expectation(arrivals.quarters, self.interval, arrivals.clock):
            self.expectation = shapes[0].scaled_to(self.expectation.rows_a_day)
        self._put_off_learning()

    def _put_off_learning(self) -> None:
        n_days = len(self.arrivals.quarters.values) * QUARTER_HOUR / DAY
        self.learning_due = (self.arrivals.clock // DAY + max(_NEW_PART * n_days // 1, 1)) * DAY

    # Watching.

    def _look(self, context: EventContext, queue: EventQueue) -> None:
        if not self.arrivals.has_rows or self.arrivals.clock < self.deadline:
            return
        if self.series is None:
            self._begin(context.watches[0].settings, is_fit=False)
            return
        if self.silent_from is None and not self._finds_silence(self.series):
            self._end_stretch(self.series, context)
        if self.silent_from is not None:
            self._await_return(self.series, self.silent_from)
        for entry, position, time in self._news:
            change = min(max(position, 0), max(context.position - 1, 0))
            queue.add_apart(VOLUME, [entry], change, context, context.label_of(time))
        self._news = []

    def _finds_silence(self, series: RatioSeries) -> bool:
        """Just before the interval that is under way."""
        assert self.expectation is not None
        counts, now = self.arrivals.intervals, self._now
        if counts.total(now - 1, now):
            return False
        filled = np.flatnonzero(counts.values[:-1])
        first = counts.first + int(filled[-1]) + 1 if len(filled) else self.stretch_start
        start, end, level = first * self.interval, now * self.interval, series.level
        missed = level * float(rows_due(start, end, self.expectation))
        limit = max(fewest_missed(series.watch.settings.alpha), level * self._least_expected)
        if missed <= limit or series.watch.assignment.directions == ("increase",):
            return False
        limit = max(limit, level * ordinary_gap(counts, first, self.expectation))
        if missed > limit:
            position, self.silent_from = self._position_at(first), first
            entry = entry_of_silence(end - start, missed, limit, self.interval, position)
            self._news.append((entry, position, start))
        return missed > limit

    def _await_return(self, series: RatioSeries, silent_from: int) -> None:
        assert self.expectation is not None
        counts = self.arrivals.intervals
        if not counts.total(silent_from, counts.end):
            return
        offset = max(silent_from - counts.first, 0)
        back = counts.first + offset + int(np.flatnonzero(counts.values[offset:])[0])
        start, position = back * self.interval, self._position_at(back)
        usual = series.level * float(self.expectation.between(start, start + self.interval))
        duration, recovered = (back - silent_from) * self.interval, not series.watch.has_drifted(0)
        entry = entry_of_return(duration, usual, position, recovered=recovered)
        self._news.append((entry, position, start))
        self.silent_from = None
        self._start_stretch(self._now + 1)  # The present interval is not whole.

    def _end_stretch(self, series: RatioSeries, context: EventContext) -> None:
        """One with no rows goes on, so that a gap gives one value however often it is looked at."""
        assert self.expectation is not None
        rows = self.arrivals.intervals.total(self.stretch_start, self._now)
        if not rows and not self.arrivals.intervals.values[-1]:
            return
        start, end = self.stretch_start * self.interval, self._now * self.interval
        expected = float(self.expectation.between(start, end))
        if move := series.add(Stretch(start, end, self.stretch_position, rows, expected), context):
            entry = entry_of_move(move, self.interval)
            self._news.append((entry, int(move.first.position), move.first.start))
        if self.arrivals.clock >= self.learning_due:
            self._learn_again()
        self._start_stretch(self._now)


def _without_early_strays(times: Floats) -> Floats:
    """Sorted, a sample begins with any stray time from long ago."""
    timed = times[~np.isnan(times)]
    return np.maximum(times, np.median(timed[:5])) if len(timed) else times


def _first_interval(times: Floats, settings: Settings, *, is_fit: bool) -> float:
    """One that is to be chosen is made longer, once the rows have shown their pace."""
    if isinstance(settings.volume, timedelta):
        return settings.volume / MICROSECOND
    timed = np.sort(times[~np.isnan(times)])[2:-2]
    span = timed[-1] - timed[0] if is_fit and len(timed) else math.inf
    fitting = (each for each in (QUARTER_HOUR, MINUTE, SECOND) if span >= _FEWEST_INTERVALS * each)
    return next(fitting, QUARTER_HOUR)


def _fitting_interval(quarters: Counts) -> float:
    starts = (quarters.first + np.flatnonzero(quarters.values)) * QUARTER_HOUR
    if not (starts % DAY).any():  # The rows are dated by the day.
        return DAY
    is_brief = len(quarters.values) * QUARTER_HOUR < _FEWEST_INTERVALS * HOUR
    mean, variance = (
        quarters.values.mean(),
        np.sum(np.diff(quarters.values) ** 2) / 2 / len(quarters.values),
    )
    is_busy = mean >= _BUSY_QUARTER * max(variance / mean, 1)
    return QUARTER_HOUR if is_brief or is_busy else HOUR


def _least_expected(expectation: Expectation, interval: float) -> float:
    return max(_FEWEST_EXPECTED, _PART_OF_INTERVAL * expectation.rows_a_day * interval / DAY)


def _end_of_stretch(start: int, expectation: Expectation, interval: float) -> int:
    enough_at = expectation.time_of(_least_expected(expectation, interval), start * interval)
    return max(math.ceil(enough_at / interval - 1e-6), start + 1)


def _stretches_of(
    counts: Counts, now: int, expectation: Expectation, position: int
) -> list[Stretch]:
    """Those of its whole intervals, divided as they would have been had the rows come live."""
    filled = counts.first + np.flatnonzero(counts.values)
    found, start = [], counts.first + 1
    while (place := filled.searchsorted(_end_of_stretch(start, expectation, counts.width))) < len(
        filled
    ):
        end = min(int(filled[place]), now)
        times = start * counts.width, end * counts.width
        first_row = position - counts.total(start, counts.end)
        expected = float(expectation.between(*times))
        found.append(Stretch(*times, first_row, counts.total(start, end), expected))
        start = end
    return found
