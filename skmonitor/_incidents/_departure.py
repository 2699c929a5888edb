"""Describe how some rows differ from a series' baseline, for the report and for `compare`."""

from dataclasses import replace

import numpy as np

from ._attribution import in_segment
from ._breakage import Breakage, find_breakage
from ._comparison import Comparison
from ._description import describe
from ._regime import Finding, Regime
from ._signal import Rows


def beside_baseline(
    regime: Regime, table: Comparison, seen: Comparison, inflation: float, position: int
) -> Finding:
    """Describe some values as a change from the baseline.

    `table` sets them beside it with any season taken out, and `seen` as they came. Categories have
    the names that were known at `position`.
    """
    series, p_value = regime.series, table.p_value(inflation)
    breakage = _main_breakage(regime, seen, inflation)
    description = describe(series, seen, breakage, regime.rule, position)
    description = replace(
        in_segment(description, series, position), effect=table.distance, p_value=p_value
    )
    return Finding(regime, 0, 0, table, seen, breakage, inflation, p_value, description)


def latest_beside_baseline(regime: Regime, rows: Rows) -> Finding | None:
    """Do the same for the rows of `Regime.latest`, if there are any and a baseline."""
    series, table = regime.series, regime.latest(rows)
    if table is None:
        return None
    seen = table
    if series.adjustment:
        present = np.flatnonzero(~np.isnan(rows.values(series, rows.start, rows.end)))
        start = rows.start + int(present[-len(table.after)])
        after = rows.sample(series.source, start, rows.end)
        seen = Comparison(rows.expected(series, table.before, start), after, series.is_category)
    inflation = rows.inflation(series, len(table.after))
    return beside_baseline(regime, table, seen, inflation, rows.end - 1)


def _main_breakage(regime: Regime, seen: Comparison, inflation: float) -> Breakage | None:
    """Return any breakage that accounts for at least half of the distance, beyond chance."""
    # What a season expects has no ties, so a flood is judged by the baseline as it came.
    held = regime.source_baseline
    found = find_breakage(regime.series, seen, seen.before, seen.after, held, inflation)
    if not (found and found.bounds):
        return found
    share = found.flags(seen.after).mean()
    if found.sign == "outliers" and share > 0.5:  # The median then says more.
        return Breakage("whole")
    return found if share >= seen.distance / 2 - seen.noise else None
