"""How long a given period keeps a watch waiting, in rows and in words."""

import math
from datetime import timedelta

import numpy as np

from .._settings import MIN_CYCLES, Settings
from ._stretch import Period, Stretch


def rows_until_enough_cycles(stretch: Stretch, settings: Settings) -> int:
    """Of a given period. For a length of time, this is an estimate from the pace so far."""
    period, rows = Period.given(settings), len(stretch.rows)
    cycles = stretch.cycles_of(period) if period else MIN_CYCLES
    if cycles >= MIN_CYCLES:
        return 0
    return max(math.ceil(rows * MIN_CYCLES / max(cycles, 1e-6) - 1e-9) - rows, 1)


def is_out_of_reach(stretch: Stretch, settings: Settings, most_rows: int) -> bool:
    """Whether, at the pace so far, the cycles of a given period would take more rows than that."""
    n_rows = len(stretch.rows) + rows_until_enough_cycles(stretch, settings)
    return _has_pace(stretch, settings) and n_rows > most_rows


def waiting_text(stretch: Stretch, settings: Settings, most_rows: int) -> str:
    opening = f"It is waiting for {MIN_CYCLES} cycles of period={period_text(settings)}"
    if not _has_pace(stretch, settings):
        return f"{opening}, but the rows' time is missing or has stood still. Check that column."
    sentence = (
        f"{opening}, which is about {rows_until_enough_cycles(stretch, settings):,} more rows."
    )
    if not is_out_of_reach(stretch, settings, most_rows):
        return sentence
    return (
        f"{sentence} It gives up after {most_rows:,}. Leave the period out, thin the stream, or "
        "monitor means of blocks of rows."
    )


def _has_pace(stretch: Stretch, settings: Settings) -> bool:
    period = Period.given(settings)
    return bool(period and np.ptp(stretch.ticks(timed=period.timed)) > 0)


def period_text(settings: Settings) -> str:
    period = settings.period
    return repr(period) if isinstance(period, timedelta) else f"{period:g}"
