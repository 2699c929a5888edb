"""Whether some empty intervals are a silence, by the rows that were due in them."""

import math

import numpy as np

from .._common import Floats
from .._reference import VOLUME_SHARE
from ._arrivals import DAY, HOUR, Counts
from ._expectation import Expectation

# Independent rows leave a gap in which n were due with a chance of exp(-n). This many such chances
# share the silences' part of alpha.
_CHANCES = 1e6
# Real rows come in crowds. So a silence must be so many times the longest earlier one, leaving out
# a few that may have been outages.
_OVER_RECORD, _OUTAGES = 3, 2
# Clocks go forward by an hour early on a Sunday, which was the fourth day of 1970.
_SUNDAY, _SMALL_HOURS = 3 * DAY, 4 * HOUR


def fewest_missed(alpha: float) -> float:
    return math.log(_CHANCES / (alpha * VOLUME_SHARE / 2))


def rows_due(start: Floats | float, end: Floats | float, expectation: Expectation) -> Floats:
    may_be_skipped = (start - _SUNDAY) % (7 * DAY) < _SMALL_HOURS
    return expectation.between(np.minimum(start + HOUR * may_be_skipped, end), end)


def ordinary_gap(counts: Counts, end: int, expectation: Expectation) -> float:
    """The most rows that could be due in a gap like those before this interval."""
    filled = counts.first + np.flatnonzero(counts.values[: max(end - counts.first, 0)]).astype(
        float
    )
    due = rows_due((filled[:-1] + 1) * counts.width, filled[1:] * counts.width, expectation)
    return _OVER_RECORD * float(np.sort(due)[-_OUTAGES - 1]) if len(due) > _OUTAGES else 0.0
