"""Set up a feature's counts of values, and put their alarms to the kept rows."""

from dataclasses import replace

from .._engine import ValueCounts, present_values
from .._findings import (
    Cause,
    Finding,
    Sign,
    breakage_in,
    history_start,
    others_moved_at,
    outlier_bounds,
)
from .._input import CATEGORY
from .._reference import Guard
from .._regime import SHORTEST_REGIME, Regime

_OF_ABSENCE, _OF_SURGE = {Sign.GONE}, {Sign.FLOOD, Sign.NEW_LEVEL, Sign.OUTLIERS, Sign.REPEATS}


def set_bounds(counts: ValueCounts, regime: Regime, column: int) -> None:
    """Of what is an outlier, from the history that a change would now be set against."""
    if regime.schema.kinds[column] != CATEGORY:
        first = history_start(regime.memory, regime.progress.regime_start, regime.position)
        values = present_values(regime.memory.raw.since(first)[:, column])
        counts.low, counts.high = outlier_bounds(values)


def finding_of_counts(
    counts: ValueCounts, guard: Guard, regime: Regime, *, knows_order: bool
) -> Finding | None:
    """For its alarm, if the rows bear that out. Either way, it is not raised again.

    In an order that is not yet known, a level could stay away for long.
    """
    (column,), start, end = guard.view.columns, regime.progress.regime_start, regime.position
    raw = regime.memory.raw
    change = max(end - guard.changed_rows(counts, raw.latest(raw.size)), 0)
    counts.accept_alarm()
    breakage = breakage_in(regime.memory, regime.schema, column, start, change, end)
    if breakage is None or breakage.sign not in (_OF_ABSENCE if counts.is_absence else _OF_SURGE):
        return None
    # A surge that began with its regime has been told. An absence is often told as drift at first.
    is_news = knows_order if counts.is_absence else breakage.start >= start + SHORTEST_REGIME
    if not is_news:
        return None
    counts.note_report()
    excerpt = replace(regime.excerpt(), rows=raw.since(start), fewest_before=1)
    change = max(change, excerpt.first + 1)
    return Finding(
        excerpt=excerpt,
        cause=Cause(counts.name, counts.statistic, counts.threshold),
        from_sums=False,
        change=change,
        end=end,
        regime_start=change,
        raised=[(column, None)],
        others=others_moved_at(regime, change),
        is_on_gaps=False,
        breakage=breakage,
    )
