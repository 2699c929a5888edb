"""All of a monitor's state, and the loop that hands rows to its watches.

rows -> input -> series, less their seasons -> a watch for each -> findings -> events
"""

from ._chronicle import Chronicle
from ._health import health_of, health_of_relations, sight_while_learning
from ._log import Log
from ._order import NOT_THE_TIME, are_in_no_order
from ._stream import Stream
from ._trace import Trace
from ._warm_up import WarmUpTests

__all__ = [
    "NOT_THE_TIME",
    "Chronicle",
    "Log",
    "Stream",
    "Trace",
    "WarmUpTests",
    "are_in_no_order",
    "health_of",
    "health_of_relations",
    "sight_while_learning",
]
