"""Warnings that point at the user's line."""

import sys
import warnings
from types import FrameType

_MOST_NAMED = 5


class MonitorWarning(UserWarning):
    """The class of every warning that skmonitor gives."""


def warn(message: str) -> None:
    level = 1
    frame: FrameType | None = sys._getframe()
    while frame and frame.f_globals.get("__name__", "").startswith("skmonitor."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, MonitorWarning, stacklevel=level)


def first_few(names: list[str]) -> str:
    """For a message that could otherwise name thousands of features."""
    return ", ".join(names if len(names) <= _MOST_NAMED else [*names[:_MOST_NAMED], "..."])
