"""Watch the ratio of the rows that came to those expected, and explain its alarms.

Each value is the log of that ratio in a stretch of intervals. A stretch lasts until enough rows are
expected, so a night or a weekend may be one value, and the series has no season.

Ranks are slow to confirm a halving in a feed whose rows come in crowds. So the mean of the latest
values is tested too, for such large moves alone. Its margin was set on simulations and real feeds.
"""

import math
from collections import deque
from itertools import islice
from statistics import median
from typing import NamedTuple

import numpy as np
from scipy.special import stdtr

from .._incidents._comparison import Comparison
from .._incidents._rules import Rule
from .._multiscale import Alarm, MultiscaleDetector
from .._typing import Floats
from ._intervals import DAY

_KEPT, _LATEST = 2048, 12  # Stretches: to explain an alarm, and to tell the present level.
# A leap is a move by a factor of 2, and by so many standard deviations of earlier windows.
_LEAP_WINDOWS, _LEAP_MARGIN, _FEWEST_WINDOWS = (16, 32, 64), 4.5, 12
_LEAP_DAYS = 3  # Shorter windows would take an odd day for a leap.
_CONTEXT = 6  # An alarm is explained by the stretches of so many windows.
_CLEAR = 3.0  # With fewer standard errors, the rows only come more or less evenly.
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

    Parameters
    ----------
    detector : MultiscaleDetector
        A new one, which is fitted to the `sample`.
    rule : Rule
    sample : list of Stretch
    width : int
        That of an interval.

    Attributes
    ----------
    is_drifted : bool
        Whether a change has left the level away from its baseline.
    """

    def __init__(
        self, detector: MultiscaleDetector, rule: Rule, sample: list[Stretch], width: int
    ) -> None:
        self._shortest = _LEAP_DAYS * DAY // width  # In intervals.
        self._rule, self._kept = rule, deque(sample, _KEPT)
        self._values = np.array([_log_ratio(each, place) for place, each in enumerate(sample)])
        self.restart(detector.fit(self._values))
        self._baseline: float | None = _ratio(*_counts(sample))[0]

    def restart(self, detector: MultiscaleDetector) -> None:
        """Take the values of another detector as the baseline."""
        self.detector, self.is_drifted = detector, False
        self._baseline = None  # It will be the ratio before the first change.
        self._start, self._earliest = 0, detector.position  # Of the regime, and of a change in it.
        self._alarm: Alarm | None = None  # One whose change is too small so far,
        self._before: list[Stretch] = []  # and the stretches before the first such change.

    @property
    def latest(self) -> float:
        """The rows of late, over those expected. It follows a fall at once, and a rise slowly."""
        ratios = [each.rows / each.expected for each in islice(reversed(self._kept), 8 * _LATEST)]
        return min(median(ratios[:_LATEST]), median(ratios))

    @property
    def since(self) -> int:
        """The first interval of its latest regime, or of the kept stretches if that is later."""
        kept = self._between(self._start, self.detector.position)
        return kept[0].first if kept else self._kept[-1].first + self._kept[-1].length

    def add(self, stretch: Stretch) -> Move | None:
        """Consume a stretch, and return the change that it shows, if that is to be reported."""
        self._kept.append(stretch)
        self._values = np.append(self._values, _log_ratio(stretch, self.detector.position))[-_KEPT:]
        self.detector.update(self._values[-1])
        if alarm := self.detector.alarm if self.detector.drift_detected else self._leap():
            self._alarm = alarm
            start = max(self._start, self.detector.position - _CONTEXT * max(alarm.window, _LATEST))
            self._earliest = self._date(alarm, start)
            self._before = self._before or self._between(start, self._earliest)
        elif self.detector.position % _LATEST:  # A small change may become sure, but only slowly.
            return None
        return self._judge(self._alarm) if self._alarm else None

    def _leap(self) -> Alarm | None:
        """Compare a few windows of the latest values with up to four as long before them."""
        end, values = self.detector.position, self._values
        if end % 4:
            return None
        for window in _LEAP_WINDOWS:
            n_windows, n_before = len(values) // window - 1, (end - self._start) // window - 1
            if n_windows < _FEWEST_WINDOWS or n_before < 2:
                break
            if self._kept[-1].first - self._kept[-window].first < self._shortest:
                continue
            means = values[len(values) % window :].reshape(-1, window).mean(axis=1)
            move = means[-1] - means[:-1][-min(n_before, 4) :].mean()
            spread = math.sqrt(np.mean(np.diff(means[:-1]) ** 2) / 2)
            if (ratio := abs(move) / max(_LEAP_MARGIN * spread, math.log(2))) > 1:
                p_value = 2 * stdtr(n_windows - 1, -ratio * _LEAP_MARGIN)
                return Alarm(end - 1, "location", window, move > 0, float(ratio), float(p_value))
        return None

    def _between(self, start: int, end: int) -> list[Stretch]:
        oldest = self.detector.position - len(self._kept)
        return list(self._kept)[max(start - oldest, 0) : end - oldest]

    def _date(self, alarm: Alarm, start: int) -> int:
        """Return the position of the split with the greatest contrast, near the alarm's window."""
        end = self.detector.position
        values = self._values[start - end :]
        longest = min(4 * alarm.window, end - self._earliest, len(values) - 1)
        lengths = np.arange(1, longest + 1)
        sums = (values - values.mean())[::-1].cumsum()[:longest]
        return end - 1 - int(np.argmax(sums**2 / (lengths * (len(values) - lengths))))

    def _judge(self, alarm: Alarm) -> Move | None:
        """Compare the stretches since the change with those before it, and apply the rule."""
        before, after = self._before, self._between(self._earliest, self.detector.position)
        (rows, expected), (new_rows, new_expected) = _counts(before), _counts(after)
        (was, old_error), (now, new_error) = _ratio(rows, expected), _ratio(new_rows, new_expected)
        usual = float(new_expected.sum()) / sum(each.length for each in after)  # In an interval.
        table = Comparison(rows / expected, new_rows / new_expected, is_category=False)
        rule, sure_move = self._rule, abs(now - was) - _CLEAR * math.hypot(old_error, new_error)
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


def _ratio(rows: Floats, expected: Floats) -> tuple[float, float]:
    """Return the ratio of the totals, and its standard error were the stretches independent."""
    ratio = rows.sum() / expected.sum()
    return float(ratio), float(np.linalg.norm(rows - ratio * expected) / expected.sum())


def _log_ratio(stretch: Stretch, position: int) -> float:
    """Return a stretch's value. Up to a row is added, so that no two values tie."""
    dither = position * _GOLDEN_SECTION % 1
    return math.log((stretch.rows + 0.5 + dither) / (stretch.expected + 1))
