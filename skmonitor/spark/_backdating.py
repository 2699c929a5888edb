"""Give times to a monitor that has run without them: fitted on an array, or saved by 0.1.0.

It learns a season from the rows that it keeps. If only the later ones had times, the others would
all be put at one phase, and the wrong profile would raise false alarms. So it gets no time until
all of those rows came through Spark, and then it gets all their times at once.
"""

from dataclasses import replace

import pandas as pd

from .._input import Times
from .._monitors import BaseMonitor
from .._settings import Settings
from ._feeding import uses_time


def rows_until_backdating(monitor: BaseMonitor, n_known: int) -> int | None:
    """Given the times of its last `n_known` rows. None if it has times, or no use for them."""
    stream = monitor._stream
    if stream is None or stream.schema.clock or not uses_time(_settings_with_period(monitor)):
        return None
    kept = stream.log.recent
    return 0 if kept.size <= n_known else kept.window - n_known


def backdate(monitor: BaseMonitor, latest: pd.DatetimeIndex) -> None:
    stream, times = monitor._stream, Times.of_index(latest)
    assert stream is not None
    assert times is not None
    monitor._adopt(stream.with_settings(_settings_with_period(monitor)).with_times(times))


def _settings_with_period(monitor: BaseMonitor) -> Settings:
    """A monitor from 0.1.0 runs without its `period` until it has times."""
    assert monitor._stream is not None
    settings = monitor._stream.settings
    return replace(settings, period=settings.period or monitor._settings().period)
