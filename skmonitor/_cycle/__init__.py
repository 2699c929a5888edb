"""The learn, monitor, restart cycle, and the events that it records."""

from ._description import Comparison
from ._events import DriftEvent, FeatureChange, feature_text
from ._health import health_of_columns
from ._memory import Memory
from ._phase import Cycle, Phase
from ._stream import Stream
from ._trace import Trace

__all__ = [
    "Comparison",
    "Cycle",
    "DriftEvent",
    "FeatureChange",
    "Memory",
    "Phase",
    "Stream",
    "Trace",
    "feature_text",
    "health_of_columns",
]
