"""How well each row would do as the first of a change."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from .._common import Floats
from .._regime import Series, Summary
from .._statistics import cuts_of
from ._comparison import Comparison

# On the chi-square scale. The true change point falls this far short of the best in about one case
# in two hundred.
_PLAUSIBLE_SHORTFALL = 12.0
# With less evidence than this anywhere, the cells do not show the change: it is in a tail, say.
_TELLING = 2 * _PLAUSIBLE_SHORTFALL
# However plain a change is, it may reach some features a few rows before others.
_SLACK_ROWS = 4


@dataclass(frozen=True)
class Span:
    """Some stream positions, with both ends."""

    earliest: int
    latest: int

    @classmethod
    def round(cls, change: int, end: int) -> "Span":
        """A change point's error grows in step with the delay of its alarm."""
        return cls(change, change).widened((end - change) // 2)

    def __contains__(self, position: int) -> bool:
        return self.earliest <= position <= self.latest

    @property
    def width(self) -> int:
        return self.latest - self.earliest

    def widened(self, rows: int) -> "Span":
        return Span(self.earliest - rows, self.latest + rows)

    def overlaps(self, other: "Span") -> bool:
        return self.earliest <= other.latest and other.earliest <= self.latest


@dataclass(frozen=True)
class Timing:
    first: int  # A stream position.
    evidence: Floats  # For a change at that position, and at each later one.

    @classmethod
    def of(cls, rows: Floats, first: int, comparisons: list[Comparison]) -> Self:
        """From the series that changed, in these rows."""
        summaries = (Summary(_with_sharper_cuts(each), rows) for each in comparisons)
        return cls(first, sum((each.evidence_by_row() for each in summaries), np.zeros(len(rows))))

    @property
    def likeliest(self) -> int:
        return self.first + int(self.evidence.argmax())

    @property
    def is_telling(self) -> bool:
        return bool(self.evidence.max(initial=0) >= _TELLING)

    @property
    def plausible(self) -> Span:
        (rows,) = np.nonzero(self.evidence >= self.evidence.max() - _PLAUSIBLE_SHORTFALL)
        return Span(self.first + int(rows[0]), self.first + int(rows[-1])).widened(_SLACK_ROWS)

    def pooled_with(self, others: list["Timing"]) -> Self:
        """The others have a say among the positions that it finds plausible."""
        positions, span = self._positions(), self.plausible
        more = sum(np.interp(positions, o._positions(), o.evidence, 0, 0) for o in others)
        inside = (span.earliest <= positions) & (positions <= span.latest)
        return replace(self, evidence=self.evidence + inside * more)

    def _positions(self) -> np.ndarray:
        return self.first + np.arange(len(self.evidence))


def _with_sharper_cuts(comparison: Comparison) -> Series:
    """The usual cells cannot tell a huge jump from the largest of the ordinary values."""
    before, after = comparison.samples
    if not (comparison.series.ordered and len(after)):
        return comparison.series
    quartiles = np.sort(after).take([(len(after) - 1) * quarters // 4 for quarters in (1, 3)])
    cuts = np.sort(np.concatenate([cuts_of(np.sort(np.concatenate([before, after]))), quartiles]))
    return comparison.series._replace(cuts=cuts)
