"""What an alarm for a step or a stuck value means: the season's own edge, or a finding."""

from dataclasses import replace

import numpy as np

from .._common import Floats
from .._engine import SelfStartingTest, Steps, present_values
from .._findings import Cause, Finding, others_moved_at
from .._reference import Guard
from .._regime import Excerpt, Memory, Regime
from .._seasons import expected_level
from .._statistics import median

# A step is the season's own if less than this part of it is left once the season is out.
_LEAST_LEFT = 0.5
# A period that was found from n cycles may put an edge this part of a cycle out, over n.
_SLIP, _SLIP_POINTS = 0.6, 33
# If the rows just before a step differ from their regime by this part of it, they alone are quoted.
_WANDERED = 0.25


def _level(values: Floats) -> float:
    present = present_values(values).clip(-1e300, 1e300)
    return median(present) if len(present) else 0.0


def _rise(values: Floats, edge: int, test: Steps) -> float:
    """Toward the side of the test's alarm."""
    return test.side * (
        _level(values[edge:]) - _level(present_values(values[:edge])[-test.reach :])
    )


def is_seasonal(
    regime: Regime, rows: Floats, guard: Guard, edge: int, test: SelfStartingTest
) -> bool:
    (column,) = guard.view.columns
    if column not in regime.seasons or not isinstance(test, Steps):
        return False
    left, whole = (_rise(each[:, column], edge, test) for each in (regime.rows, rows))
    change = regime.position - len(rows) + edge
    return left < _LEAST_LEFT * whole or _LEAST_LEFT * left < _slipped(regime, column, change)


def is_left_to_season(memory: Memory, n_changed: int) -> bool:
    """Whether taking out a lone column's season takes out the move of its latest rows too."""
    windows = (ring.latest(2 * n_changed)[:, 0] for ring in (memory.adjusted, memory.raw))
    left, whole = (abs(_level(each[-n_changed:]) - _level(each[:-n_changed])) for each in windows)
    return left < _LEAST_LEFT * whole


def _slipped(regime: Regime, column: int, change: int) -> float:
    """How far a period that is slightly off could move the profile at this position."""
    season = regime.seasons[column]
    if season.timed or regime.settings.period != "auto":
        return 0.0
    cycles = season.cycles + (regime.position - season.learned_at) / season.period
    slip = _SLIP * season.period / cycles
    ticks = regime.skips.number_of(change) + np.linspace(-slip, slip, _SLIP_POINTS)
    return float(np.ptp(expected_level(season, ticks)))


def is_far_out(regime: Regime, rows: Floats, guard: Guard) -> bool:
    """Whether their level is further from the reference's range than that is wide."""
    known, level = guard.view.values(regime.reference.sketch), _level(guard.view.values(rows)[:, 0])
    low, high = float(known.min(initial=np.inf)), float(known.max(initial=-np.inf))
    return max(low - level, level - high) > high - low


def finding_of_step(
    regime: Regime, rows: Floats, guard: Guard, edge: int, test: SelfStartingTest
) -> Finding:
    (column,), first = guard.view.columns, regime.position - len(rows)
    excerpt = replace(regime.excerpt(), rows=rows, fewest_before=1)
    side = test.side if isinstance(test, Steps) else 0
    return Finding(
        excerpt=_local(excerpt, column, edge, test) if isinstance(test, Steps) else excerpt,
        cause=Cause(test.name, test.statistic, test.threshold, side),
        from_sums=False,
        change=first + edge,
        end=regime.position,
        regime_start=first + edge,
        raised=[(column, None)],
        others=others_moved_at(regime, first + edge),
    )


def _local(excerpt: Excerpt, column: int, edge: int, test: Steps) -> Excerpt:
    """On a slope or in a walk, a fall may well end above most of the earlier rows."""
    values = excerpt.rows[:, column]
    (present,) = np.nonzero(~np.isnan(values[:edge]))
    start = int(present[-2 * test.reach :][0]) if len(present) else 0
    wandered = abs(_level(values[start:edge]) - _level(values[:edge]))
    if wandered <= _WANDERED * _rise(values, edge, test):
        return excerpt
    return replace(excerpt, rows=excerpt.rows[start:], first=excerpt.first + start)
