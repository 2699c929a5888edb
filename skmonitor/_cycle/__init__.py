"""The learn, monitor, restart cycle, and the events that it records."""

from ._events import DriftEvent
from ._stream import Stream

__all__ = ["DriftEvent", "Stream"]
