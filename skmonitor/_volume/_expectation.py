"""How the rows usually fall over a week: a factor for each day, times a shape within the day."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from .._common import Floats, Integers, cached_property
from ._arrivals import DAY, HOUR, Counts

# Which days may be alike, by their number in the week. 1970 began on a Thursday.
_GROUPINGS = np.array([[0] * 7, [0, 0, 1, 1, 0, 0, 0], range(7)])
_FEWEST_DAYS = 2
_PRICE_OF_DETAIL = 1.1  # Few days judge the factors, so a finer grouping must do clearly better.


@dataclass(frozen=True)
class Expectation:
    """The rows in each slot of some whole weeks from `origin` on. They repeat."""

    origin: float
    slot: float
    rows: Floats

    @classmethod
    def flat(cls, rows_a_day: float) -> Self:
        return cls(0, DAY, np.full(7, rows_a_day))

    @cached_property
    def rows_a_day(self) -> float:
        return float(self.rows.mean() * DAY / self.slot)

    @property
    def period(self) -> float:
        """A week or a day; 0 if it is flat."""
        days = self.rows.reshape(-1, round(DAY / self.slot))
        is_daily, is_flat = (np.allclose(days, first) for first in (days[0], days[0, 0]))
        return 0 if is_flat else DAY if is_daily else 7 * DAY

    def scaled_to(self, rows_a_day: float) -> Self:
        return type(self)(self.origin, self.slot, self.rows * rows_a_day / self.rows_a_day)

    def between(self, start: Floats | float, end: Floats | float) -> Floats:
        return self._by(end) - self._by(start)

    def time_of(self, n_rows: float, start: float) -> float:
        """The first by which so many more are expected."""
        laps, rest = divmod(float(self._by(start)) + n_rows, self._running[-1])
        slot = max(int(self._running.searchsorted(rest)) - 1, 0)
        within = (rest - self._running[slot]) / (self.rows[slot] or 1)
        return self.origin + (laps * len(self.rows) + slot + within) * self.slot

    @cached_property
    def _running(self) -> Floats:
        return np.append(0, self.rows.cumsum())

    def _by(self, time: Floats | float) -> Floats:
        slots, within = divmod((time - self.origin) / self.slot, 1)
        laps, slot = divmod(np.int64(slots), len(self.rows))
        return laps * self._running[-1] + self._running[slot] + within * self.rows[slot]


def learn_expectation(
    quarters: Counts, interval: float, now: float
) -> tuple[Expectation, Expectation] | None:
    """That of any week, and that of each day so far from the others alone. Only their shapes count.

    None if there are too few whole days with rows.
    """
    slot = DAY if interval >= DAY else HOUR if interval >= HOUR else quarters.width
    # A day that lacks under an hour counts as whole.
    days = np.arange(
        math.ceil((quarters.first * quarters.width - HOUR) / DAY), math.floor((now + HOUR) / DAY)
    )
    if len(days) < _FEWEST_DAYS:
        return None
    counts = _by_day(quarters.coarsened(slot), days)
    levels = _levels(counts.sum(axis=1))
    counts, known = counts[levels > 0] / levels[levels > 0, None], days[levels > 0]
    if len(known) < _FEWEST_DAYS:
        return None
    # The days so far, made up to whole weeks, and then a week to come.
    targets = days[0] + np.arange(7 * math.ceil(len(days) / 7) + 7)
    expected = _predicted(counts, known, targets)
    if not expected[-7:].any():
        return None
    weeks = expected[-7:].ravel(), expected[:-7].ravel()
    to_come, held_out = (Expectation(days[0] * DAY, slot, rows) for rows in weeks)
    return to_come, held_out


def _by_day(counts: Counts, days: Integers) -> Floats:
    n_slots = round(DAY / counts.width)
    places = days[:, None] * n_slots + np.arange(n_slots) - counts.first
    is_kept = (places >= 0) & (places < len(counts.values))
    return counts.values[places * is_kept] * is_kept


def _levels(totals: Floats) -> Floats:
    """The mean of the week round each day, so that a change of level leaves the shape alone."""
    if len(totals) < 7:
        return np.full(len(totals), totals.mean())
    return np.pad(np.convolve(totals, np.ones(7) / 7, "valid"), 3, "edge")


def _predicted(counts: Floats, days: Integers, targets: Integers) -> Floats:
    """Each target day from the days like it, but for itself. How alike they must be is chosen by
    how well that foretells the known days."""
    totals, is_known = counts.sum(axis=1), np.isin(targets, days)
    # A day with a huge batch weighs no more than an ordinary one.
    capped = counts / np.maximum(totals / np.median(totals[totals > 0]), 1)[:, None]
    is_peer = is_other = targets[:, None] != days
    factors, shapes = [], [np.full((len(targets), counts.shape[1]), 1 / counts.shape[1])]
    for groups in _GROUPINGS:
        is_alike = is_other & (groups[targets % 7, None] == groups[days % 7])
        is_peer = np.where(is_alike.any(axis=1, keepdims=True), is_alike, is_peer)
        factors.append(np.nanmedian(np.where(is_peer, totals, np.nan), axis=1))
        sums = is_peer @ capped
        sizes = sums.sum(axis=1, keepdims=True)
        shapes.append(np.where(sizes > 0, sums / np.maximum(sizes, 1e-300), shapes[-1]))
    distances = [_distance(each[is_known], totals) for each in factors]
    factor = factors[int(np.argmin(distances * _PRICE_OF_DETAIL ** np.arange(len(factors))))]
    shape = min(shapes, key=lambda each: _distance(each[is_known] * totals[:, None], counts))
    return factor[:, None] * shape


def _distance(expected: Floats, counts: Floats) -> float:
    """Between their roots, which steadies the variance of counts."""
    return float(np.abs(np.sqrt(expected) - np.sqrt(counts)).sum())
