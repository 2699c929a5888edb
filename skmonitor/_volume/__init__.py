"""The rows in each interval of time, against what the day and the week make usual."""

from ._arrivals import DAY, HOUR, MINUTE, SECOND, Arrivals, Counts
from ._expectation import Expectation
from ._series import FEWEST_STRETCHES, RatioSeries, series_table
from ._volume import LEARNING_DAYS, Volume
from ._wording import duration_text

__all__ = [
    "DAY",
    "FEWEST_STRETCHES",
    "HOUR",
    "LEARNING_DAYS",
    "MINUTE",
    "SECOND",
    "Arrivals",
    "Counts",
    "Expectation",
    "RatioSeries",
    "Volume",
    "duration_text",
    "series_table",
]
