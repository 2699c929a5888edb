"""Describe how a series' latest rows differ from its baseline."""

from dataclasses import replace

from ._breakage import find_breakage
from ._comparison import Comparison
from ._description import describe
from ._event import FeatureChange
from ._regime import Regime
from ._signal import Rows


def describe_departure(regime: Regime, rows: Rows) -> FeatureChange | None:
    """Describe the rows of `Regime.latest` as a change from the baseline, if there are both."""
    series, table = regime.series, regime.latest(rows)
    if table is None:
        return None
    start = max(regime.start, rows.end - len(table.after))
    seen, after = table, rows.sample(series.source, regime.start, rows.end)[-len(table.after) :]
    if series.adjustment and len(rows.sample(series.source, start, rows.end)):
        seen = Comparison(rows.expected(series, table.before, start), after, series.is_category)
    breakage = find_breakage(series, seen, seen.before, after, None, inflation=1.0)
    description = describe(series, seen, breakage, regime.rule, rows.end - 1)
    return replace(description, effect=table.distance)
