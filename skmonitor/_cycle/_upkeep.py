"""Chores that fall between reviews, and never raise an alarm."""

import math
from typing import TYPE_CHECKING

from .._common import NEVER
from .._input import CATEGORY
from .._learning import WINDOW
from .._seasons import may_have_season
from ._phase import Phase

if TYPE_CHECKING:
    from ._stream import Stream

# A review of more columns than this would hold up one row for long. So the rows before it, at most
# _MOST_SCOUTING_ROWS, each rule out a season in some of the columns.
_WIDE = 50
_MOST_SCOUTING_ROWS = 8


def next_upkeep(stream: "Stream", position: int) -> int:
    """The first position, from this one on, that has a chore."""
    scouting = _scouting_positions(stream)
    next_scouting = max(position, scouting.start) if position < scouting.stop else NEVER
    return min(_next_tidying(stream, position), next_scouting)


def keep_up(stream: "Stream") -> None:
    if stream.position == _next_tidying(stream, stream.position):
        _tidy(stream)
    if stream.position in _scouting_positions(stream):
        _scout(stream)


def _next_tidying(stream: "Stream", position: int) -> int:
    steps = []
    if stream.schema.clock is not None or CATEGORY in stream.schema.kinds:
        steps.append(WINDOW // 2)
    if stream.settings.period == "auto":
        for season in stream.memory.seasons:
            if season.time_column < 0:  # Its phase slips in proportion to its age.
                age = max(int(position - season.origin), 256)
                steps.append(min(2 ** (age.bit_length() - 3), WINDOW // 2))
    if not steps or stream.reference is None:
        return NEVER
    due = position + -position % min(steps)
    return due if due == position else _next_tidying(stream, due)


def _tidy(stream: "Stream") -> None:
    """Track periods, and sort out which old stamps to keep."""
    memory = stream.memory
    if stream.schema.clock is not None and stream.position % (WINDOW // 2) == 0:
        memory = memory.keeping_stamps_of(stream.old_change_candidates(), stream.schema)
    if stream.settings.period == "auto":
        memory = memory.with_periods_tracked(stream.cycle.regime_start, stream.schema)
    stream.memory = memory
    stream.rewire()


def _scouting_positions(stream: "Stream") -> range:
    width, cycle = len(stream.schema.watchable), stream.cycle
    if width <= _WIDE or cycle.phase is not Phase.WATCHING or stream.settings.period != "auto":
        return range(0)
    n_rows = min(math.ceil(width / _WIDE), _MOST_SCOUTING_ROWS)
    return range(cycle.next_review - n_rows, cycle.next_review)


def _scout(stream: "Stream") -> None:
    positions, memory, columns = _scouting_positions(stream), stream.memory, stream.regime().columns
    a_row = math.ceil(len(columns) / len(positions))
    first = positions.index(stream.position) * a_row
    columns = [c for c in columns[first : first + a_row] if c not in memory.seasons_by_column]
    if not columns:
        return
    stamps = range(len(stream.schema.names), stream.schema.width)
    stretch = memory.stretch(stream.schema, [*columns, *stamps])
    stream.cycle.seasonless |= {c for c in columns if not may_have_season(stretch, c)}
