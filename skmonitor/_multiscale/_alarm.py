"""Describe what the multiscale detector has found."""

from typing import NamedTuple


class Alarm(NamedTuple):
    """An alarm of the multiscale detector.

    Attributes
    ----------
    position : int
        The value that raised it, counted from 0 and including those given to `fit`.
    statistic : str
        What changed. The window test gives "location", "spread", "skew", "low tail", "high tail",
        "extreme", "novel", "bucket" or "common value". The other tests give "step" and "run".
    window : int
        How many of the latest values it found changed. That dates the change only roughly.
    rose : bool
        Whether the statistic is higher in those values than before them.
    ratio : float
        The test's statistic over its threshold, which is above 1.
    p_value : float
        The least alpha at which the alarm would have been raised.
    """

    position: int
    statistic: str
    window: int
    rose: bool
    ratio: float
    p_value: float
