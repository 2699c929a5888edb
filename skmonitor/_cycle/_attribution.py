"""Trace an alarm to its cause: since when, and in which features."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

from .._common import Floats
from .._engine import Test
from .._learning import SHORTEST_REGIME, Guard, Probe, Split, tail_between
from ._regime import Regime
from ._witness import NAMING_LEVEL, JointChange, Witness

if TYPE_CHECKING:
    from ._stream import Stream

# What moved, strongest first. A column that did not move by itself maps to its group's change.
Moved = list[tuple[int, JointChange | None]]


@dataclass(frozen=True)
class Finding:
    cause: Test | Split
    from_sums: bool
    change: int  # Stream positions: the first changed row,
    end: int  # that which follows the last,
    regime_start: int  # and the first from which it is safe to learn.
    raised: Moved  # What raised the alarm.
    others: Moved  # What else has evidence of a change at that time.

    @cached_property
    def columns(self) -> list[int]:
        return list(dict.fromkeys(column for column, _ in self.raised + self.others))

    @cached_property
    def n_raisers(self) -> int:
        return len(dict(self.raised))

    @cached_property
    def joint_changes(self) -> dict[int, JointChange]:
        moved = self.raised + self.others
        alone = {column for column, joint in moved if joint is None}
        return {column: joint for column, joint in moved if joint and column not in alone}


class _Alarm(NamedTuple):
    watcher: Probe | Guard
    test: Test


def explain_alarm(stream: "Stream") -> Finding:
    """For an alarm of the engine."""
    position, rows = stream.position, stream.recent.latest(stream.recent.size)
    alarms = [_Alarm(each, test) for each in stream.watchers for test in each.tests if test.alarmed]
    alarms.sort(key=lambda alarm: -alarm.test.statistic / alarm.test.threshold)
    first, test = alarms[0]
    if isinstance(first, Guard):
        change = likeliest = position - first.changed_rows(test, stream.regime().rows)
    else:
        change = likeliest = Witness(first, rows, position).likeliest_change()
        if stream.settings.detector == "cusum":
            change = first.sums.history.farthest_position()
    change = max(change, stream.cycle.regime_start)
    raised: Moved = []
    for each, _ in alarms:
        if isinstance(each, Guard):
            raised += [(column, None) for column in each.view.columns]
        else:
            raised += Witness(each, rows, position).moved(likeliest)
    return Finding(
        cause=test,
        from_sums=any(not isinstance(each, Guard) for each, _ in alarms),
        change=change,
        end=position,
        regime_start=max(change, likeliest),
        raised=raised,
        others=_also_moved(stream, rows, likeliest),
    )


def explain_split(stream: "Stream", splits: list[Split]) -> Finding:
    """For the split test. Of several edges the earliest is taken now, and the others once the
    rows after it are reviewed."""
    rows = stream.regime().rows
    significant = sorted((s for s in splits if s.ratio > 1), key=lambda split: -split.ratio)
    earliest = min(split.edge for split in significant)
    # Several estimates of one edge differ by a few rows. The strongest is the best.
    same_edge = [split for split in significant if split.edge - earliest < SHORTEST_REGIME]
    later = (split.edge for split in significant if split.edge - earliest >= SHORTEST_REGIME)
    first = stream.position - len(rows)
    change = first + same_edge[0].edge
    return Finding(
        cause=same_edge[0],
        from_sums=False,
        change=change,
        end=first + min(later, default=len(rows)),
        regime_start=change,
        raised=[(split.column, None) for split in same_edge],
        others=_also_moved(stream, rows, change),
    )


def _also_moved(stream: "Stream", rows: Floats, change: int) -> Moved:
    probes = stream.probes
    found: list[tuple[float, Moved]] = []
    if stream.settings.reviews_regimes:  # Single features are judged on their rows alone.
        found = _tails_within(stream.regime(), change)
        probes = [probe for probe in probes if probe.sums.d > 1]
    level = NAMING_LEVEL / max(len(found) + len(probes), 1)
    for witness in (Witness(probe, rows, stream.position) for probe in probes):
        if (tail := witness.tail_at(change)) < level:
            found.append((tail, witness.moved(change)))
    found.sort(key=lambda pair: pair[0])
    return [each for tail, moved in found if tail < level for each in moved]


def _tails_within(regime: Regime, change: int) -> list[tuple[float, Moved]]:
    edge = len(regime.rows) - (regime.recent.position - change)
    if edge <= 0 or len(regime.columns) == 1:
        return []
    before, after = regime.rows[:edge], regime.rows[edge:]
    return [(tail_between(s, before, after), [(s.column, None)]) for s in regime.series()]
