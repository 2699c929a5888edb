"""Columns of a table whose changes mean nothing: counters, and ids that have been dropped."""

from enum import Enum, auto

import numpy as np

from .._common import Floats
from .._engine import present_values
from .._input import CATEGORY, are_ids
from ._regime import Regime

_FEWEST_ROWS, _FEWEST_RISES = 32, 8
_LONGEST_REST = 0.25  # Of the rows. A constant that steps up now and then is no counter.
_OVER_LONGEST = 5  # A counter has stopped after this many times its longest rest.
_FEWEST_GAPS = 3


class Idleness(Enum):
    COUNTER = auto()
    DROPPED = auto()
    UNSURE = auto()  # The live rows have only risen, but they are few.


def idleness_of(regime: Regime) -> Idleness | None:
    """Of any of the watch's columns."""
    if not regime.assignment.may_idle:
        return None
    rows, kinds = regime.memory.raw.latest(regime.memory.raw.size), regime.schema.kinds
    found = (_idleness(rows[:, c], kinds[c], regime.position) for c in regime.assignment.may_idle)
    return next(filter(None, found), None)


def _idleness(column: Floats, kind: str, n_live: int) -> Idleness | None:
    """The rows before the last `n_live` are those of `fit`, which may have had any order."""
    values, live = present_values(column), present_values(column[max(len(column) - n_live, 0) :])
    is_gone = not len(present_values(column[-_FEWEST_GAPS:]))
    if kind == CATEGORY:
        return Idleness.DROPPED if is_gone and are_ids(values) else None
    if _keeps_rising(live if len(live) >= _FEWEST_ROWS else values):
        return Idleness.DROPPED if is_gone else Idleness.COUNTER
    is_young = 1 < n_live < _FEWEST_ROWS and len(live) > 1
    return Idleness.UNSURE if is_young and _has_risen(live) else None


def _has_risen(values: Floats) -> bool:
    earlier, later = values[:-1], values[1:]
    return bool((later >= earlier).all() and (later > earlier).mean() > _LONGEST_REST)


def _keeps_rising(values: Floats) -> bool:
    """It may have been reset once, a while ago."""
    has_fallen = values[1:] < values[:-1]
    if len(values) < _FEWEST_ROWS or np.count_nonzero(has_fallen) > 1:
        return False
    falls, rises = np.flatnonzero(has_fallen), np.flatnonzero(values[1:] > values[:-1])
    if len(rises) < _FEWEST_RISES:
        return False
    if len(falls) and not _FEWEST_ROWS <= falls[0] < len(values) - _FEWEST_ROWS:
        return False
    longest_rest, latest_rest = np.diff(rises, prepend=0).max(), len(values) - rises[-1]
    has_stopped = latest_rest >= max(_OVER_LONGEST * longest_rest, _FEWEST_ROWS)
    return not has_stopped and max(longest_rest, latest_rest) <= _LONGEST_REST * len(values)
