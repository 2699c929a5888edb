"""The learn, monitor, restart cycle, and the events that it records."""

from ._events import DriftEvent
from ._memory import Memory
from ._phase import Cycle, Phase
from ._stream import Stream
from ._trace import Trace

__all__ = [
    "Cycle",
    "DriftEvent",
    "Memory",
    "Phase",
    "Stream",
    "Trace",
]
