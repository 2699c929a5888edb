"""The learn, monitor, restart cycle, and the events that it records.

rows -> series, less their seasons -> one watch for each -> findings -> events
"""

from ._description import Comparison
from ._events import DriftEvent, FeatureChange, feature_text
from ._health import health_of
from ._ledger import Ledger
from ._log import Log
from ._memory import Memory
from ._phase import Cycle, Phase
from ._stream import Stream
from ._trace import Trace
from ._watch import Watch
from ._watches import Post, Watches

__all__ = [
    "Comparison",
    "Cycle",
    "DriftEvent",
    "FeatureChange",
    "Ledger",
    "Log",
    "Memory",
    "Phase",
    "Post",
    "Stream",
    "Trace",
    "Watch",
    "Watches",
    "feature_text",
    "health_of",
]
