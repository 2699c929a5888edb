"""Warnings that point at the user's line."""

import sys
import warnings
from types import FrameType


class MonitorWarning(UserWarning):
    """The class of every warning that skmonitor gives."""


def warn(message: str) -> None:
    level = 1
    frame: FrameType | None = sys._getframe()
    while frame and frame.f_globals.get("__name__", "").startswith("skmonitor."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, MonitorWarning, stacklevel=level)
