"""Watch the ratio of the rows that came to those expected, and explain its alarms.

Each value is the log of that ratio in a stretch of intervals. A stretch lasts until enough rows are
expected, so a night or a weekend may be one value, and the series has no season.
"""

import math
from collections import deque
from statistics import median
from typing import NamedTuple

import numpy as np

from .._incidents._comparison import Comparison
from .._incidents._rules import Rule
from .._multiscale import Alarm, MultiscaleDetector
from .._typing import Floats

_KEPT, _LATEST = 2048, 12  # Stretches: to explain an alarm, and to tell the present level.
_CLEAR = 2.0  # With fewer standard errors, the rows only come more or less evenly.
_GOLDEN_SECTION = (math.sqrt(5) - 1) / 2


class Stretch(NamedTuple):
    """Some adjacent intervals, with the number of the first and the position of its first row."""

    first: int
    position: int
    length: int = 0
    rows: int = 0
    expected: float = 0.0


class Move(NamedTuple):
    """A change of level. `was` and `now` are the rows expected and seen in an interval since."""

    first: Stretch
    was: float
    now: float
    effect: float
    recovered: bool
    alarm: Alarm


class Level:
    """A multiscale detector on the stretches, with the latest of them.

    Attributes
    ----------
    is_drifted : bool
        Whether a change has left the level away from its baseline.
    """

    def __init__(self, detector: MultiscaleDetector, rule: Rule, sample: list[Stretch]) -> None:
        self._rule, self._kept = rule, deque(sample, _KEPT)
        self.restart(detector.fit([_log_ratio(each, i) for i, each in enumerate(sample)]))

    def restart(self, detector: MultiscaleDetector) -> None:
        """Take the values of another detector as the baseline."""
        self.detector, self.is_drifted = detector, False
        self._baseline: float | None = None  # The ratio before the first change.
        self._start, self._earliest = 0, detector.position  # Of the regime, and of a change in it.
        self._alarm: Alarm | None = None  # One whose change is too small so far,
        self._before: list[Stretch] = []  # and the stretches before the first such change.

    @property
    def latest(self) -> float:
        """The rows of late, over those expected."""
        stretches = (self._kept[-1 - i] for i in range(_LATEST))
        return median(each.rows / each.expected for each in stretches)

    def add(self, stretch: Stretch) -> Move | None:
        """Consume a stretch, and return the change that it shows, if that is to be reported."""
        self._kept.append(stretch)
        self.detector.update(_log_ratio(stretch, self.detector.position))
        if self.detector.drift_detected and (alarm := self.detector.alarm):
            self._alarm = alarm
            self._earliest = self._date(alarm)
            self._before = self._before or self._between(self._start, self._earliest)
        elif self.detector.position % _LATEST:  # A small change may become sure, but only slowly.
            return None
        return self._judge(self._alarm) if self._alarm else None

    def _between(self, start: int, end: int) -> list[Stretch]:
        oldest = self.detector.position - len(self._kept)
        return list(self._kept)[max(start - oldest, 0) : end - oldest]

    def _date(self, alarm: Alarm) -> int:
        """Return the position of the split with the greatest contrast, near the alarm's window."""
        end = self.detector.position
        values = np.array([_log_ratio(each, 0) for each in self._between(self._start, end)])
        longest = min(4 * alarm.window, end - self._earliest, len(values) - 1)
        lengths = np.arange(1, longest + 1)
        sums = (values - values.mean())[::-1].cumsum()[:longest]
        return end - 1 - int(np.argmax(sums**2 / (lengths * (len(values) - lengths))))

    def _judge(self, alarm: Alarm) -> Move | None:
        """Compare the stretches since the change with those before it, and apply the rule."""
        before, after = self._before, self._between(self._earliest, self.detector.position)
        (rows, expected), (new_rows, new_expected) = _counts(before), _counts(after)
        was, now = rows.sum() / expected.sum(), new_rows.sum() / new_expected.sum()
        variance = np.sum((rows - was * expected) ** 2) / expected.sum()
        error = math.sqrt(variance * (1 / expected.sum() + 1 / new_expected.sum()))
        usual = new_expected.sum() / sum(each.length for each in after)  # Rows in an interval.
        table = Comparison(rows / expected, new_rows / new_expected, is_category=False)
        rule, sure_move = self._rule, abs(now - was) - _CLEAR * error
        if sure_move <= 0:
            self._alarm, self._before = None, []
            return None
        if sure_move * usual < rule.least_move(was * usual, 0) or not rule.has_effect(table, 1):
            return None
        self._baseline = self._baseline or was
        is_back = abs(math.log(now / self._baseline)) < abs(math.log(now / was)) / 2
        recovered, self.is_drifted = self.is_drifted and is_back, not is_back
        self._start, self._alarm, self._before = self._earliest, None, []
        if rule.ignores("up" if now > was else "down"):
            return None
        return Move(after[0], was * usual, now * usual, table.distance, recovered, alarm)


def _counts(stretches: list[Stretch]) -> Floats:
    return np.array([(each.rows, each.expected) for each in stretches]).T


def _log_ratio(stretch: Stretch, position: int) -> float:
    """Return a stretch's value. Up to a row is added, so that no two values tie."""
    dither = position * _GOLDEN_SECTION % 1
    return math.log((stretch.rows + 0.5 + dither) / (stretch.expected + 1))
