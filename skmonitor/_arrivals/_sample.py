"""Learn the interval, the week and the ordinary gaps from the first counts."""

from itertools import pairwise

import numpy as np

from .._typing import Integers
from ._intervals import DAY, HOUR, MINUTE, QUARTER, SECOND, Intervals
from ._level import Stretch
from ._tally import Tally
from ._week import Span, Week

_FEWEST_INTERVALS, MOST_INTERVALS = 48, 30_000
_BUSY_QUARTER = 4  # The interval is an hour, unless a quarter is worth so many independent rows.

Counts = dict[int, int]  # The rows in each interval that was observed, in order of their numbers.


def first_width(times: Integers) -> int:
    """Return the width in which to count a `fit` sample, which is fine if that is brief."""
    span = int(times[-1]) - int(times[0])
    return next((each for each in (QUARTER, MINUTE) if span >= _FEWEST_INTERVALS * each), SECOND)


def filled(spans: list[Span]) -> Counts:
    """Return the latest counts in some spans."""
    oldest = spans[-1][1] - MOST_INTERVALS
    counts: Counts = {}
    for first, last, rows in spans:
        if last >= oldest:
            counts |= dict.fromkeys(range(first if counts else last, last), 0) | {last: rows}
    return counts


def spans_of(counts: Counts) -> list[Span]:
    """Return the spans that `filled` would turn into these counts."""
    spans, first = [], 0
    for number, rows in counts.items():
        first = first if number - 1 in counts else number
        if rows:
            spans.append((first, number, rows))
            first = number + 1
    return spans


def widened(quarters: Intervals, counts: Counts) -> tuple[Intervals, Counts]:
    """Count by the day if the rows have only dates, and by the hour if they are not busy."""
    numbers, values = np.array(list(counts)), np.array(list(counts.values()))
    days, times = quarters.local_times(numbers)
    dispersion = max(np.sum(np.diff(values) ** 2) / 2 / values.sum(), 1)
    if not times[values > 0].any():
        intervals, numbers, n_needed = Intervals(DAY, quarters.clock), days, 1
    elif values.mean() < _BUSY_QUARTER * dispersion and len(values) >= 4 * _FEWEST_INTERVALS:
        intervals, numbers, n_needed = Intervals(HOUR, quarters.clock), numbers // 4, 4
    else:
        return quarters, counts
    wide, places, parts = np.unique(numbers, return_inverse=True, return_counts=True)
    sums, is_whole = np.bincount(places, values).astype(int), parts >= n_needed
    return intervals, dict(zip(wide[is_whole].tolist(), sums[is_whole].tolist(), strict=True))


def learn(intervals: Intervals, counts: Counts, alpha: float) -> tuple[Tally, list[Stretch]]:
    """Return a tally that knows the week and the gaps, and the sample's stretches."""
    tally = Tally(Week(intervals, counts), alpha)
    ends = [number for number, rows in counts.items() if rows]
    gaps = [(a + 1, b) for a, b in pairwise(ends) if a + 1 < b and a + 1 in counts]
    dues = [tally.due(*gap) for gap in gaps]
    for (_, end), due in zip(gaps, dues, strict=True):
        tally.note_gap(end, due)
    limit = tally.limit(max(counts), 1)
    outages = {n for gap, due in zip(gaps, dues, strict=True) if due > limit for n in range(*gap)}
    counts = {number: rows for number, rows in counts.items() if number not in outages}
    tally.week = Week(intervals, counts)
    stretches, n_rows = [], 0
    for first, last, rows in spans_of(counts):
        stretches.append(tally.add(first, last, rows, n_rows))
        n_rows += rows
    tally.week.held_out, tally.stretch = {}, None
    return tally, [each for each in stretches if each]
