"""Whether a feature's expected delay is too long to be of use, and why."""

import math

import numpy as np

from .._common import Floats
from .._engine import present_values
from .._volume import DAY
from .._watch import WatchedFeature

# With a time it is too long beyond so many days, unless that is only a few rows.
_MOST_DAYS, _FEW_ROWS = 28, 500
_MOST_ROWS = 5000  # With none.
_TELLING_ROWS = 2048  # Fewer look restless by chance now and then, and soon correct that.


def longest_useful_delay(local_times: Floats | None) -> tuple[float, str]:
    """In rows, at the pace of these; and in words."""
    times = present_values(np.empty(0) if local_times is None else local_times)
    span = np.ptp(np.quantile(times, [0.05, 0.95])) / 0.9 if len(times) else 0  # No stray counts.
    if not span:
        return _MOST_ROWS, f"{_MOST_ROWS:,} rows"
    return max(len(times) * _MOST_DAYS * DAY / span, _FEW_ROWS), f"{_MOST_DAYS} days"


def weakness_of(
    watched: WatchedFeature, delay: int | None, variation: float, longest: tuple[float, str]
) -> str | None:
    """The cause and a remedy, if it has one."""
    watch, (most_rows, duration) = watched.watch, longest
    if not watch.progress.has_probes or (math.inf if delay is None else delay) <= most_rows:
        return None
    finding = f"A shift of one standard deviation, or of a rate by 0.2, would take over {duration}"
    if watch.assignment.min_effect_of([watched.column]):
        return f"{finding} to find under its min_effect. Lower that, or use min_change."
    if variation and max(ladder.count for ladder in watch.noise.ladders) < _TELLING_ROWS:
        return None
    if variation:
        return (
            f"{finding} to find, since it ordinarily varies so much from one stretch of rows to "
            "the next. Take out what moves it: give its period, divide the rows with by, or watch "
            "it less a forecast. If it has calmed down, fit again."
        )
    if watch.settings.detector == "cusum":
        return f"{finding} to find, as the cusum slows with age. Fit again, or change detector."
    return f"{finding} to find, as few rows tell anything. Fill its gaps, or group its values."
