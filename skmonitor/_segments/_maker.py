"""Choose the segments that are watched alone, and make each feature's series in each of them."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from .._incidents import JointChange, Rows
from .._series import KEPT_ROWS, History, Segment, SegmentLabels, Series
from .._typing import Floats
from ._presence import Presence

POOL = "(others)"
SEGMENTS_PART = 0.3  # Of alpha, with the part for saying that a segment has gone.
_PRESENCE_PART = 0.02
MOST_SEGMENTS = 256
_FEWEST_ROWS = 20  # Among the kept ones, for a segment to be watched alone.
_HARMONIC_SUM = sum(1 / (1 + place) for place in range(MOST_SEGMENTS + 1))


def part_of_segment(segment: Segment) -> float:
    """Return the part of alpha that the series of a segment have together."""
    return (SEGMENTS_PART - _PRESENCE_PART) * _part_of_place(segment.place)


def _part_of_place(place: int) -> float:
    """Return the part of the segments' alpha that goes with a place.

    The parts are fixed and add up to 1, so segments may come and go for ever. The first places have
    most, and go to the largest segments. The pool has the last.
    """
    return 1 / (place or MOST_SEGMENTS + 1) / _HARMONIC_SUM


class Segments:
    """The maker of the series of features within segments.

    It fills one line, which gives each row the place of its segment. A segment's series reads its
    feature's own line, in the rows of that place. Small segments share the place of the pool.

    Parameters
    ----------
    alpha : float
        That of the monitor.

    Attributes
    ----------
    watched : dict of Presence
        By code, the segments that are watched alone.
    pool : Segment or None
        None until the column has had a value.
    series : list of Series
        Those that it makes.
    is_full : bool
        Whether a segment has had to stay in the pool for want of a place.
    """

    def __init__(self, alpha: float) -> None:
        self.alpha = alpha
        self.watched: dict[float, Presence] = {}
        self.pool: Segment | None = None
        self.series: list[Series] = []
        self.is_full = False
        self.due = math.inf  # The position by which a segment will have gone, unless it comes.

    @property
    def is_idle(self) -> bool:
        """Whether it has no line to fill."""
        return self.pool is None

    @property
    def all(self) -> list[Segment]:
        """The segments that are watched alone, and then the pool."""
        return [*(each.segment for each in self.watched.values()), *filter(None, [self.pool])]

    def forget(self, series: Series) -> None:
        """Make no more series of one that is no longer read."""
        self.series = [each for each in self.series if each.whole != series]

    def fill(self, history: History, start: int, end: int) -> None:
        """Write the places of the rows at these positions."""
        if self.pool:
            codes = history.line(self.pool.by.line, start, end).tolist()
            places = [each.segment.place if each else 0 for each in map(self.watched.get, codes)]
            history.line(self.pool.line, start, end)[:] = places

    def learn(
        self, history: History, start: int, end: int, changes: Mapping[Series, int], is_fit: bool
    ) -> list[Series]:
        """Learn from the rows at these positions, and return the series that are made anew."""
        sources = [each.source for each in changes if each.role != "sum"]
        by = next((each for each in sources if isinstance(each.label, SegmentLabels)), None)
        if by is None:
            return []
        is_first = self.pool is None
        self.pool = self.pool or Segment(POOL, 0, history.add_line(), by)
        has_chosen = self._choose(self.pool, history, start, end)
        if is_first or has_chosen:
            self.fill(history, start, end)
        for presence in self.watched.values():
            presence.count(history.values(by, presence.end, end))
            presence.is_away |= presence.absence > presence.limit  # It went before it was chosen.
        self._set_due()
        sources = [each for each in sources if each.feature != by.feature]
        # The pool is not what it was if a segment has left it.
        known = {each for each in self.series if not (has_chosen and each.segment == self.pool)}
        self.series = [replace(each, segment=segment) for segment in self.all for each in sources]
        return [each for each in self.series if each not in known]

    def look_for_late(self, history: History, end: int) -> None:
        """Count the rows of the segments that are due. Only those that have gone then still are."""
        for presence in self.watched.values():
            if presence.due <= end:
                presence.count(history.values(presence.segment.by, presence.end, end))
        self._set_due()

    def departures(self, rows: Rows) -> list[JointChange]:
        """Return a change for each segment that has now been absent for too long."""
        changes = [each.departure(rows) for each in self.watched.values() if each.due <= rows.end]
        self._set_due()
        return changes

    def relearn(self, position: int) -> None:
        """Take it that any segment has gone on purpose, unless it comes again."""
        for presence in self.watched.values():
            presence.end, presence.is_away = position, True
        self._set_due()

    def _set_due(self) -> None:
        self.due = min((each.due for each in self.watched.values()), default=math.inf)

    def _choose(self, pool: Segment, history: History, start: int, end: int) -> bool:
        """Give places to the segments that have grown large enough, and tell whether any has."""
        labels, codes = pool.by.label, history.line(pool.by.line, start, end)
        assert isinstance(labels, SegmentLabels)
        present = set(codes[-KEPT_ROWS:].tolist())
        free = sorted({*range(1, MOST_SEGMENTS + 1)} - {each.place for each in self.all})
        gone = [code for code in self.watched if code not in present]
        n_chosen = 0
        for code in _large(codes):
            if code in self.watched or (name := labels.segment_name(code, end - 1)) is None:
                continue
            if not (free or gone):
                self.is_full = True
                break
            place = free.pop(0) if free else self.watched.pop(gone.pop(0)).segment.place
            alpha = self.alpha * _PRESENCE_PART * _part_of_place(place)
            self.watched[code] = Presence(pool._replace(name=name, place=place), code, alpha, start)
            n_chosen += 1
        return n_chosen > 0


def _large(codes: Floats) -> list[float]:
    """Return the codes that have enough rows to be watched alone, the commonest first."""
    distinct, counts = np.unique(codes[codes == codes], return_counts=True)
    order = np.argsort(-counts, kind="stable")
    return list(distinct[order][counts[order] >= _FEWEST_ROWS].tolist())
