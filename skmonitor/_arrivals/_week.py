"""Learn how many rows to expect: a factor for each day of the week, times a shape within the day.

Days are grouped as all alike, as weekdays and weekends, or by their names. The factor and the shape
each take the grouping that best predicts every known day from the others.
"""

import numpy as np

from .._typing import Floats, Integers
from ._intervals import DAY, QUARTER, Intervals

_KEPT_DAYS = 56
_GROUPINGS = np.array([[0] * 7, [0, 0, 1, 1, 0, 0, 0], range(7)])  # From Thursday, as 1970 began.
# A finer grouping must do so many times better. Factors are judged on few numbers, shapes on many.
_FACTOR_PRICE, _SHAPE_PRICE = 1.1, 1.01

Span = tuple[int, int, int]  # A gap's first interval, the next one with rows, and their number.


class Week:
    """The rows that are expected in each interval, at the level of the first sample.

    Parameters
    ----------
    intervals : Intervals
    counts : dict
        The first sample: the rows in each interval that was observed, by its number.

    Attributes
    ----------
    mean : float
        The rows in an average interval.
    """

    def __init__(self, intervals: Intervals, counts: dict[int, int]) -> None:
        self.intervals, self._slot = intervals, min(max(intervals.width, QUARTER), DAY)
        self._n_slots = -(-DAY // self._slot)
        # By day, the rows in each slot of the day, and the intervals that they came in.
        self.days: dict[int, Floats] = {}
        rows = np.array(list(counts.values()))
        self._add(np.array(list(counts)), rows, np.ones_like(rows))
        self.mean = self._first_mean = sum(counts.values()) / len(counts)
        self._rates = np.full((7, self._n_slots), self.mean)
        self._first_days = np.array(list(self.days)) % 7
        self.held_out = self.learn()  # Each day of the sample, as predicted from the others.

    @property
    def period(self) -> int:
        """The days after which it repeats: 7 or 1, or 0 if it is flat."""
        return 7 if np.ptp(self._rates, axis=0).any() else int(np.ptp(self._rates) > 0)

    def expected(self, numbers: Integers) -> Floats:
        """Return the rows that are expected in each of some intervals, which are in order."""
        days, times = self.intervals.local_times(numbers)
        slots = times // self._slot
        rates = self._rates.take(days % 7 * self._n_slots + slots)
        for day in self.held_out.keys() & days.tolist() if self.held_out else ():
            rates = np.where(days == day, self.held_out[day][slots], rates)
        return rates

    def observe(self, spans: list[Span]) -> None:
        """Note some intervals' rows, and the gap before each. Other times teach nothing."""
        width, step = self.intervals.width, max(self.intervals.width, QUARTER)
        first, last, rows = np.array(spans).T
        first = np.maximum(first, last - (_KEPT_DAYS + 1) * max(DAY, width) // width)
        # A span's intervals that begin in one quarter of an hour share a slot, and are one piece.
        n_pieces = last * width // step - first * width // step + 1
        to_go = n_pieces.cumsum().repeat(n_pieces) - np.arange(n_pieces.sum()) - 1
        first, last, rows = np.repeat([first, last, rows], n_pieces, axis=1)
        starts = (last * width // step - to_go) * step
        numbers = np.maximum(-(-starts // width), first)
        ends = np.where(to_go, np.roll(numbers, -1), last + 1)
        self._add(numbers, rows * (to_go == 0), ends - numbers)

    def _add(self, numbers: Integers, rows: Integers, seen: Integers) -> None:
        days, times = self.intervals.local_times(numbers)
        distinct, n_slots = np.unique(days), self._n_slots
        cells = distinct.searchsorted(days) * n_slots + times // self._slot
        sums = np.array([np.bincount(cells, x, len(distinct) * n_slots) for x in (rows, seen)])
        for place, day in enumerate(distinct.tolist()):
            self.days[day] = sums.reshape(2, -1, n_slots)[:, place] + self.days.get(day, 0)

    def learn(self) -> dict[int, Floats]:
        """Learn from the latest days, if two have rows. Return each one's held-out prediction."""
        days = np.array(sorted(self.days)[-_KEPT_DAYS:])
        self.days = {day: self.days[day] for day in days.tolist()}
        rows, seen = np.stack(list(self.days.values()), axis=1)
        usual = rows.sum(axis=0) / np.maximum(seen.sum(axis=0), 1)
        covered = seen @ usual
        is_known = covered > covered.max() / 2
        totals = rows[is_known].sum(axis=1) / covered[is_known]  # Over those of a usual day.
        if np.count_nonzero(totals) < 2:
            return {}
        week_to_come = (days[-1] // 7 + 1) * 7 + np.arange(7)
        targets = np.append(days, week_to_come)
        rates = _predicted(rows[is_known], seen[is_known], totals, days[is_known], targets)
        # Only the pattern is learned. The level stays, so that a change of it remains one.
        if not (level := rates[-7:][self._first_days].mean()):
            return {}
        rates *= self._first_mean / level
        self._rates, self.mean = rates[-7:], float(rates[-7:].mean())
        return dict(zip(days.tolist(), rates, strict=False))


def _predicted(
    rows: Floats, seen: Floats, totals: Floats, days: Integers, targets: Integers
) -> Floats:
    """Return the rates in each slot of the target days, from the other known days like each."""
    levels = np.ones(len(days))
    if len(days) >= 7:  # The mean of the week round each day, so a new level is no pattern.
        levels = np.pad(np.convolve(totals, np.ones(7) / 7, "valid"), 3, "edge") + 1e-9
    sizes, is_known = totals / levels, np.isin(targets, days)
    # A day with a huge batch weighs no more than an ordinary one.
    weights = 1 / np.maximum(totals / np.median(totals[totals > 0]), 1)
    exposure = seen * totals[:, None]
    peers, shapes = [], [np.full((len(targets), rows.shape[1]), rows.sum() / exposure.sum())]
    is_peer = is_other = targets[:, None] != days
    for groups in _GROUPINGS:
        is_alike = is_other & (groups[targets % 7, None] == groups[days % 7])
        is_peer = np.where(is_alike.any(axis=1, keepdims=True), is_alike, is_peer)
        peers.append(np.where(is_peer, sizes, np.nan))
        sums, exposed = (is_peer * weights @ each for each in (rows, exposure))
        shapes.append(np.divide(sums, exposed, out=shapes[-1].copy(), where=exposed > 0))
    factors = np.nanmedian(peers, axis=2)
    factor = factors[_best([each[is_known] for each in factors], sizes, _FACTOR_PRICE)]
    shape = shapes[_best([each[is_known] * exposure for each in shapes], rows, _SHAPE_PRICE)]
    return factor[:, None] * shape


def _best(predictions: list[Floats], counts: Floats, price: float) -> int:
    """Return the place of the nearest prediction, by square roots, which steady the variance."""
    distances = [np.abs(np.sqrt(each) - np.sqrt(counts)).sum() for each in predictions]
    return int(np.argmin(distances * price ** np.arange(len(distances))))
