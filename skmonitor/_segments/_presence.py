"""Tell when a segment has gone. No detector of its values could, since it then has none."""

import copy
import math
from dataclasses import dataclass

import numpy as np

from .._incidents import Date, FeatureChange, JointChange, Rows, Signal, quoted, share_texts
from .._series import Segment
from .._typing import Floats

_OVER_LONGEST = 3  # Rows may come in bursts, so an absence must be so many times the longest wait.


@dataclass
class Presence:
    """The waits between one segment's rows, counted in rows that name any segment.

    Were the rows independent, the waits would be geometric. The n-th would then pass
    `log(2 n^2 / alpha)` times their mean with a chance of about `alpha / (2 n^2)`.
    """

    segment: Segment
    code: float
    alpha: float
    end: int  # The position up to which the rows are counted.
    last: int = 0  # That of its latest row.
    absence: int = 0  # The rows since then.
    n_waits: int = 0
    total: int = 0  # Of the waits,
    longest: int = 0  # and the longest.
    is_away: bool = True  # Until it first comes, and once an absence is reported or excused.

    @property
    def limit(self) -> float:
        """The longest absence that is ordinary."""
        if self.is_away or not self.n_waits:
            return math.inf
        by_chance = self.total / self.n_waits * math.log(2 * self.n_waits**2 / self.alpha)
        return math.ceil(max(by_chance, _OVER_LONGEST * self.longest))

    @property
    def due(self) -> float:
        """The earliest position by which it may have gone."""
        return self.end + self.limit + 1 - self.absence

    def count(self, codes: Floats) -> None:
        """Take the `by` column's codes, from the position `end` on."""
        counted = copy.copy(self)  # So that an interruption leaves nothing half counted.
        counted.end += len(codes)
        if len(rows := np.flatnonzero(codes == self.code)):
            counted.last = self.end + int(rows[-1])
        codes = codes[codes == codes]
        counted.absence += len(codes)
        if len(places := np.flatnonzero(codes == self.code)):
            waits = np.diff(places, prepend=-1 - self.absence)[int(self.is_away) :]
            counted.n_waits += len(waits)
            counted.total += int(waits.sum())
            counted.longest = int(waits.max(initial=self.longest))
            counted.absence, counted.is_away = len(codes) - 1 - int(places[-1]), False
        self.__dict__ = counted.__dict__

    def departure(self, rows: Rows) -> JointChange:
        """Describe an absence that has passed its limit."""
        by, name = self.segment.by, self.segment.name
        change = max(self.last + 1, rows.offset)
        signal = Signal((by,), rows.end - 1, change, "absence", None, self.absence, self.limit)
        before, self.is_away = rows.sample(by, rows.start, change) == self.code, True
        share = float(before.mean()) if before.any() else self.n_waits / self.total
        absent = f"has had no {quoted(str(name))} for {self.absence:,} rows"
        description = FeatureChange(
            by.feature,
            "levels",
            share,
            {str(name): share},
            {str(name): 0.0},
            (1 - share) ** self.absence,
            segment=name,
            _words=f"{absent}, against {share_texts(share, 0)[0]} of rows before",
            _by=by.feature,
            _is_breakage=True,
            _bounds=(self.code, self.code),
            _rows=rows.indexes(rows.start, change, rows.end),
        )
        date = Date(change, change, change + self.longest)
        return JointChange(date, rows.start, signal, [description])
