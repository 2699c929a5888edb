"""Turn categories into codes, and keep the names of those that are common enough to be quoted."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from hashlib import blake2b
from typing import Any

import numpy as np

from .._typing import Floats, Integers

_PERIOD = 1024  # The rows between reviews. The first ones come sooner: at 16, 32, 64, ... rows.
_ROWS_PER_OCCURRENCE = 400  # So a name lasts while its category has had 0.25% of the rows.
_BASELINE_SHARE = 0.005
_LONGEST_NAME = 80
_BOOLS = {"True": True, "False": False}


def code_of(text: str) -> float:
    """Return the 53-bit hash that stands for a text. Checkpoints hold these: do not change it."""
    marked = ("n" if text.isdecimal() else "t") + text
    digest = blake2b(marked.encode("utf-8", "surrogatepass"), digest_size=8).digest()
    return float(int.from_bytes(digest) >> 11)


@dataclass
class _Label:
    text: str
    start: int  # The position from which it may be quoted.
    end: float  # The position from which it may not, unless it is common again by then.


class Labels:
    """The names of a series' common categories. Call it with a code to get a name, or None.

    A category is common once it has come 3 times in the last 1,024 to 2,048 rows, and once more for
    every 16 distinct categories there. So a new payment method is named at once, and none of a few
    hundred addresses ever is. Of the others, only codes are kept.

    Rows come with their position, so none is counted twice if a read is interrupted and repeated.

    Parameters
    ----------
    position : int
        That of the series' first row.
    """

    def __init__(self, position: int) -> None:
        self._first = self._end = position
        self._due = position + 16
        self._needed = 3
        self._codes = np.zeros(2 * _PERIOD)  # Those of the previous period, then of this one.
        self._n_previous = self._n_codes = 0
        self._labels: dict[float, _Label] = {}
        self._expired: list[tuple[float, _Label]] = []  # Alarms in the latest batch may need them.

    def __call__(self, code: float, position: int | None = None) -> str | None:
        """Return a code's name. With a position in the latest batch, answer as of that row."""
        labels = [label for each, label in self._expired if each == code]
        if position is not None:
            labels = [label for label in labels if position < label.end]
        label = labels[0] if labels else self._labels.get(code)
        return label.text if label and (position is None or position >= label.start) else None

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_expired": []}

    def add(self, codes: Floats, position: int, text_at: Callable[[int], str]) -> None:
        """Count the codes of the rows from a position on. `text_at` returns the name in one."""
        self._review_if_due()
        while (row := self._end - position) < len(codes):
            part, before = codes[row : row + self._due - self._end], self._n_codes
            window = self._codes[: before + len(part)]
            window[before:] = part
            distinct, counts = _count(window)
            for code in set(distinct[counts >= self._needed].tolist()) - self._labels.keys():
                rows = (window == code).nonzero()[0][self._needed - 1 :] - before
                for first in rows[rows >= 0][:1].tolist():
                    self._name(code, text_at(row + first), self._end + first)
            self._n_codes, self._end = len(window), self._end + len(part)
            self._review_if_due()

    def add_one(
        self, code: float, position: int, text_of: Callable[..., str], *arguments: Any
    ) -> None:
        """Do the same for a batch of one row, whose name is `text_of(*arguments)`."""
        self._review_if_due()
        if position < self._end:
            return
        self._expired, n_codes = [], self._n_codes + 1
        self._codes[n_codes - 1] = code
        is_unnamed = code not in self._labels
        if is_unnamed and np.count_nonzero(self._codes[:n_codes] == code) >= self._needed:
            self._name(code, text_of(*arguments), self._end)
        self._n_codes, self._end = n_codes, self._end + 1
        self._review_if_due()

    def start_batch(self, position: int) -> None:
        """Forget the names that expired before a batch that starts at this position."""
        self._expired = [each for each in self._expired if each[1].end > position]

    def keep_baseline(self, codes: Floats, position: int) -> None:
        """Keep for good the names that are common in the sample that ends here, and no others."""
        if position < self._end:
            return
        for label in self._labels.values():
            label.end = self._end
        self._keep_common(codes)
        self._expire()

    def _keep_common(self, codes: Floats) -> None:
        distinct, counts = _count(codes)
        for code in distinct[counts >= _BASELINE_SHARE * counts.sum()].tolist():
            if label := self._labels.get(code):
                label.end = math.inf

    def _name(self, code: float, text: str, position: int) -> None:
        if len(text) > _LONGEST_NAME:
            text = text[: _LONGEST_NAME - 3] + "..."
        self._labels[code] = _Label(text, position, position)

    def _review_if_due(self) -> None:
        """If a period of rows is over, renew the common categories' names, and start another."""
        if self._end < self._due:
            return
        distinct, counts = _count(self._codes[: self._n_codes])
        is_common = counts >= self._needed
        ends = self._end + _ROWS_PER_OCCURRENCE * counts[is_common]
        for code, end in zip(distinct[is_common].tolist(), ends.tolist(), strict=True):
            if (label := self._labels.get(code)) and label.end < end:
                label.end = end
        self._expire()
        needed, n_latest = self._needed_among(len(distinct)), self._n_codes - self._n_previous
        codes = np.roll(self._codes, -self._n_previous)
        due = self._end + min(self._end - self._first, _PERIOD)
        # Nothing is called from here on, so an interrupt finds all of this done, or none.
        self._needed, self._codes, self._due = needed, codes, due
        self._n_previous = self._n_codes = n_latest

    def _needed_among(self, n_categories: int) -> int:
        return 3 + n_categories // 16

    def _expire(self) -> None:
        for code in [code for code, label in self._labels.items() if label.end <= self._end]:
            label = self._labels[code]
            self._expired.append((code, _Label(label.text, label.start, self._end)))
            del self._labels[code]


class SegmentLabels(Labels):
    """The names in the `by` column. The user has asked for them, so 3 rows are always enough.

    Parameters
    ----------
    position : int
    are_numbers : bool
        Whether the values came as numbers or bools, and not as text.
    """

    def __init__(self, position: int, are_numbers: bool) -> None:
        super().__init__(position)
        self.are_numbers = are_numbers

    def segment_name(self, code: float, position: int) -> str | float | None:
        """Return a code's name as of a position, in the type in which it came."""
        text = self(code, position)
        if text is None or not self.are_numbers:
            return text
        for convert in _BOOLS.__getitem__, int, float:
            with suppress(KeyError, ValueError):
                return convert(text)
        return text

    def keep_baseline(self, codes: Floats, position: int) -> None:
        """Keep for good the names that are common in the learning sample, and drop none."""
        self._keep_common(codes)

    def _needed_among(self, n_categories: int) -> int:
        return 3


def _count(codes: Floats) -> tuple[Floats, Integers]:
    """Return the distinct codes and their counts, as `np.unique` does in twice the time."""
    codes = np.sort(codes[codes == codes])
    is_edge = np.ones(len(codes) + 1, bool)
    is_edge[1:-1] = codes[1:] != codes[:-1]
    (edges,) = is_edge.nonzero()
    return codes[edges[:-1]], edges[1:] - edges[:-1]
