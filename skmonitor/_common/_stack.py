"""Who is calling. scikit-learn tells a step nothing of the pipeline that it is in."""

import sys
from collections.abc import Iterator
from types import FrameType
from typing import Any


def calling_frames(innermost: FrameType | None = None) -> Iterator[FrameType]:
    """From the innermost outward; by default, of this thread."""
    frame: FrameType | None = innermost or sys._getframe(1)
    while frame:
        yield frame
        frame = frame.f_back


def calling_methods() -> Iterator[tuple[Any, str]]:
    """The object and the name of each method that is running, from the innermost outward."""
    for frame in calling_frames():
        code = frame.f_code
        if code.co_argcount and code.co_varnames[0] == "self":
            yield frame.f_locals.get("self"), code.co_name
