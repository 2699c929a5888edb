"""Warnings that point at the user's line."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import FrameType

from .._warnings import MonitorWarning

_MOST_NAMED = 5
_is_silenced = ContextVar("is_silenced", default=False)


@contextmanager
def silenced() -> Iterator[None]:
    """For this thread alone. `warnings.catch_warnings` would alter the filters of them all."""
    token = _is_silenced.set(True)
    try:
        yield
    finally:
        _is_silenced.reset(token)


def warn(message: str) -> None:
    if _is_silenced.get():
        return
    level = 1
    frame: FrameType | None = sys._getframe()
    while frame and frame.f_globals.get("__name__", "").startswith("skmonitor."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, MonitorWarning, stacklevel=level)


def first_few(names: list[str]) -> str:
    """For a message that could otherwise name thousands of features."""
    return ", ".join(names if len(names) <= _MOST_NAMED else [*names[:_MOST_NAMED], "..."])
