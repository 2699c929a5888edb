"""Trace an alarm to its cause: since when, and in which of a watch's columns."""

from typing import NamedTuple

from .._engine import Onsets, Test
from .._reference import Guard, Probe
from .._regime import SHORTEST_REGIME, Regime, Split
from ._finding import Cause, Finding, Moved
from ._sums_evidence import NAMING_LEVEL, SumsEvidence


class _Alarm(NamedTuple):
    watcher: Probe | Guard
    test: Test


def explain_alarm(regime: Regime, guards: list[Guard]) -> Finding | None:
    """For any alarm of the probes or these guards."""
    position = regime.position
    watchers: list[Probe | Guard] = [*regime.probes, *guards]
    alarms = [_Alarm(each, test) for each in watchers for test in each.tests if test.alarmed]
    if not alarms:
        return None
    alarms.sort(key=lambda alarm: -alarm.test.statistic / alarm.test.threshold)
    first, test = alarms[0]
    if isinstance(first, Guard):
        change = likeliest = position - first.changed_rows(test, regime.rows)
    else:
        change = likeliest = SumsEvidence(first, regime).likeliest_change(test)
        if regime.settings.detector == "cusum":
            change = first.sums.history.farthest_position()
    change = max(change, regime.progress.regime_start)
    raised: Moved = []
    for each, _ in alarms:
        if isinstance(each, Guard):
            raised += [(column, None) for column in each.view.columns]
        else:
            raised += SumsEvidence(each, regime).moved(likeliest)
    tail_side = int(test.side) if isinstance(test, Onsets) else 0
    return Finding(
        excerpt=regime.excerpt(),
        cause=Cause(test.name, test.statistic, test.threshold, tail_side),
        from_sums=any(not isinstance(each, Guard) for each, _ in alarms),
        change=change,
        end=position,
        regime_start=max(change, likeliest),
        raised=raised,
        others=others_moved_at(regime, likeliest),
        is_on_gaps=first.view.kind == "missing",
    )


def explain_split(regime: Regime, splits: list[Split]) -> Finding:
    """For the split test. Of several edges the earliest is taken now, and the others once the
    rows after it are reviewed."""
    rows = regime.rows
    significant = sorted((s for s in splits if s.ratio > 1), key=lambda split: -split.ratio)
    earliest = min(split.edge for split in significant)
    # Several estimates of one edge differ by a few rows. The strongest is the best.
    same_edge = [split for split in significant if split.edge - earliest < SHORTEST_REGIME]
    later = (split.edge for split in significant if split.edge - earliest >= SHORTEST_REGIME)
    first, strongest = regime.position - len(rows), same_edge[0]
    change = first + strongest.edge
    return Finding(
        excerpt=regime.excerpt(),
        cause=Cause("split", strongest.statistic, strongest.threshold),
        from_sums=False,
        change=change,
        end=first + min(later, default=len(rows)),
        regime_start=change,
        raised=[(split.column, None) for split in same_edge],
        others=others_moved_at(regime, change),
    )


def corroborate(regime: Regime, change: int, end: int) -> Finding | None:
    """What has good evidence of a change that another watch has found."""
    if change < regime.progress.regime_start + SHORTEST_REGIME:
        return None
    moved = _moved_at(regime, change, by_rows=True)
    if not moved:
        return None
    finding = Finding(regime.excerpt(), None, False, change, end, change, raised=[], others=moved)
    # Evidence at one place may come from a change at another, which is left to its own alarm.
    return finding if finding.agrees_with(change) else None


def others_moved_at(regime: Regime, change: int) -> Moved:
    """Among the columns of the watch that has raised an alarm."""
    return _moved_at(regime, change, by_rows=len(regime.columns) > 1)


def _moved_at(regime: Regime, change: int, *, by_rows: bool) -> Moved:
    probes = regime.probes
    found: list[tuple[float, Moved]] = []
    if regime.settings.reviews_regimes:  # Single features are judged on their rows alone.
        found = _tails_within(regime, change) if by_rows else []
        probes = [probe for probe in probes if probe.sums.d > 1]
    level = NAMING_LEVEL * regime.part / max(len(found) + len(probes), 1)
    for sums_evidence in (SumsEvidence(probe, regime) for probe in probes):
        if (tail := sums_evidence.tail_at(change)) < level:
            found.append((tail, sums_evidence.moved(change)))
    found.sort(key=lambda pair: pair[0])
    return [each for tail, moved in found if tail < level for each in moved]


def _tails_within(regime: Regime, change: int) -> list[tuple[float, Moved]]:
    edge = len(regime.rows) - (regime.position - change)
    if edge <= 0:
        return []
    return [(each.p_value_at(edge), [(each.series.column, None)]) for each in regime.summaries]
