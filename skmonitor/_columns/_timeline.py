"""Choose which dates are the stream's time, and check that it runs forward."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from .._series import Name
from .._typing import Integers
from ._times import NO_TIME

_LAST_REVIEW = 512  # The time is chosen anew after 1, 2, 4, ... live rows, up to so many.
_FEWEST_STEPS = 10  # Fewer dates say little of their order.
_LONGEST_ABSENCE = 20  # After so many rows on end with no time, the user is warned.
_IF_NOT_THE_TIME = (
    "If these dates do not say when the rows came, drop them, or give their column the type "
    '"number" or "ignore" in feature_types.'
)


def is_in_order(instants: Integers, earlier: int | None = None) -> bool:
    """Return whether dates run forward, if only roughly. `earlier` is a median of earlier ones."""
    dates = instants[instants != NO_TIME]
    n_rises, n_falls = np.sum(dates[1:] > dates[:-1]), np.sum(dates[1:] < dates[:-1])
    if 4 * n_falls <= n_rises:
        return True
    # Rows that arrive a little late step back often, but the later half is still later.
    first, second = np.array_split(dates, 2)
    advances = np.mean(second > _median(first)) >= 0.9 and np.mean(first < _median(second)) >= 0.9
    return bool(advances or (earlier is not None and np.mean(dates > earlier) >= 0.9))


def is_reversed(instants: Integers) -> bool:
    """Return whether dates clearly run backward."""
    dates = instants[instants != NO_TIME]
    return bool(
        np.sum(dates[1:] < dates[:-1]) >= _FEWEST_STEPS * (1 + np.sum(dates[1:] > dates[:-1]))
    )


def time_order(instants: Integers) -> Integers | None:
    """Return the rows in time order, or None if they are. One with no time follows the last."""
    rows = np.arange(len(instants))
    latest_timed = np.maximum.accumulate(np.where(instants == NO_TIME, 0, rows))
    order = np.argsort(instants[latest_timed], kind="stable")
    return None if (order == rows).all() else order


def _median(dates: Integers) -> int:
    return int(np.sort(dates)[len(dates) // 2])


Dates = dict[Name | None, Integers]  # Instants by column. The key None is the index.


@dataclass
class Timeline:
    """The choice of the stream's time among its columns of dates and its index.

    A declared column is the time. Otherwise it is the first column that is in order and at least
    half as full as any other, or else the index. The `fit` sample makes the first choice, and the
    first live rows revise it. Attributes are replaced and never altered, so a shallow copy is safe.
    """

    declared: Name | None = None
    names: Sequence[Name] = ()  # Those of all features, whose order breaks ties.
    has_time: bool = False
    name: Name | None = None  # That of the time, or None for the index.
    n_rows: int = 0  # The live rows so far.
    sample: Dates = field(default_factory=dict)  # Their dates, until the last review.
    fit_medians: dict[Name | None, int] = field(default_factory=dict)
    latest: int = NO_TIME
    n_absent: int = 0  # The latest rows that have had no time.
    is_paused: bool = False  # Whether the time's column is, so that its absence is no news.
    warned: frozenset[str] = frozenset()

    def fit(self, dates: Dates) -> None:
        """Choose the time from a `fit` sample, which may run in either direction."""
        self._choose(
            {name: each[::-1] if is_reversed(each) else each for name, each in dates.items()}
        )
        if self.has_time:
            instants = dates[self.name]
            self.fit_medians = {self.name: _median(instants[instants != NO_TIME])}

    def read(self, dates: Dates, n_rows: int) -> Iterator[tuple[int, int, list[tuple[int, str]]]]:
        """Take live rows in stretches that each have one choice of time.

        Yields each stretch's first row, the row after its last, and its warnings by row.
        """
        self._refuse_reversed(dates)
        start = 0
        while start < n_rows:
            # A review comes with the row that makes the count a power of 2, and applies to it.
            count = self.n_rows + 1
            is_open = count <= _LAST_REVIEW and (dates or self.sample or self.has_time)
            end = min(start + 2 ** count.bit_length() - count, n_rows) if is_open else n_rows
            warnings = []
            if is_open:
                self._keep(dates, start, end)
                if count.bit_count() == 1:
                    warnings = [(start, message) for message in self._review(count)]
            self.n_rows += end - start
            if self.has_time:
                instants = dates.get(self.name, np.full(n_rows, NO_TIME))[start:end]
                warnings += [(start + row, message) for row, message in self._check(instants)]
            yield start, end, warnings
            start = end

    def read_one(self, dates: dict[Name | None, int]) -> bool:
        """Take one row, which the caller counts. Return False if it needs a review or a warning."""
        count, instant = self.n_rows + 1, dates.get(self.name, NO_TIME)
        is_open = count <= _LAST_REVIEW and (dates or self.sample or self.has_time)
        if is_open and count.bit_count() == 1:
            return False
        if self.has_time:
            is_absent = instant == NO_TIME and not self.is_paused
            if is_absent and self.n_absent + 1 == _LONGEST_ABSENCE:
                return False
            if NO_TIME < instant < self.latest and "order" not in self.warned:
                return False
            self.n_absent = self.n_absent + 1 if is_absent else 0
            self.latest = self.latest if instant == NO_TIME else instant
        if is_open:
            self._keep({name: np.array([each]) for name, each in dates.items()}, 0, 1)
        return True

    def _keep(self, dates: Dates, start: int, end: int) -> None:
        """Add these rows to the sample."""
        none = np.full(max(self.n_rows, end), NO_TIME)
        self.sample = {
            name: np.concatenate(
                [self.sample.get(name, none[: self.n_rows]), dates.get(name, none)[start:end]]
            )
            for name in dates | self.sample
        }

    def _review(self, count: int) -> list[str]:
        before = self.has_time, self.name
        sample = {name: instants[:count] for name, instants in self.sample.items()}
        if not self.has_time or np.any(sample.get(self.name, NO_TIME) != NO_TIME):
            self._choose(sample)  # A time that has gone is not replaced by another date.
        if (self.has_time, self.name) != before:
            self.latest, self.n_absent = NO_TIME, 0
        if count < _LAST_REVIEW:
            return []
        self.sample = {}
        return [
            f"The dates in {name!r} come in no order, so they are not used as the rows' time. If "
            'they should be, give the column the type "time" in feature_types.'
            for name in self.fit_medians
            if name is not None and name != self.name
        ]

    def _choose(self, dates: Dates) -> None:
        counts = {
            name: count
            for name, instants in dates.items()
            if (count := np.sum(instants != NO_TIME))
            and (self.declared in (None, name))
            and (name in (None, self.declared) or is_in_order(instants, self.fit_medians.get(name)))
        }
        names = [name for name, count in counts.items() if 2 * count >= max(counts.values())]
        order = [*self.fit_medians, *self.names, None]
        self.has_time, self.name = bool(names), min(names, key=order.index, default=None)

    def _check(self, instants: Integers) -> Iterator[tuple[int, str]]:
        """Yield the warnings for a time that steps back or has gone, each at most once."""
        source = "the index" if self.name is None else repr(self.name)
        rows = np.flatnonzero(instants != NO_TIME)
        dates = np.append(self.latest, instants[rows])
        falls = rows[dates[1:] < dates[:-1]]
        # Until then, the dates may yet prove to be an attribute.
        falls = falls[self.n_rows - len(instants) + falls >= 2 * _FEWEST_STEPS]
        if len(falls) and "order" not in self.warned:
            self.warned |= {"order"}
            message = f"The rows are not in time order: {source} steps back. They are not sorted."
            yield int(falls[0]), f"{message} {_IF_NOT_THE_TIME}"
        excused = np.arange(len(instants)) if self.is_paused else rows
        edges = np.concatenate([[-1 - self.n_absent], excused, [len(instants)]])
        absences = edges[:-1][np.diff(edges) > _LONGEST_ABSENCE] + _LONGEST_ABSENCE
        if len(absences) and "absent" not in self.warned:
            self.warned |= {"absent"}
            message = f"The rows' time, {source}, has been missing for {_LONGEST_ABSENCE} rows."
            yield int(absences[0]), f"{message} Events have no time until it is back."
        self.latest, self.n_absent = int(dates[-1]), int(edges[-1] - edges[-2] - 1)

    def _refuse_reversed(self, dates: Dates) -> None:
        if self.has_time or self.declared is not None:
            dates = {name: dates[name] for name in dates.keys() & {self.name, self.declared}}
        names = [name for name, instants in dates.items() if is_reversed(instants)]
        if names and not any(is_in_order(instants) for instants in dates.values()):
            source = "the index" if names[0] is None else repr(names[0])
            raise ValueError(
                f"The rows come newest first, by {source}. Sort them by time. {_IF_NOT_THE_TIME}"
            )
