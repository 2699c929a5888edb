"""The learn, monitor, restart cycle, and the events that it records.

rows -> series, less their seasons -> one watch for each -> findings -> events
"""

from ._baseline import Baseline
from ._baselines import Baselines
from ._breaches import Breaches
from ._departures import Departure, departure_of
from ._derivation import Derivation, series_table
from ._description import Comparison
from ._events import DriftEvent, FeatureChange, feature_text, shortened, told_once
from ._finding import Cause
from ._health import health_of, health_of_relations, sight_while_learning
from ._ledger import Episode, Ledger, Onset
from ._log import Log
from ._lookouts import Lookouts
from ._memory import Memory
from ._phase import Cycle, Phase
from ._relations import Relations, Suspicion
from ._scouts import Scouts
from ._shuffling import Shuffling
from ._stream import Stream
from ._timing import Span
from ._trace import Trace
from ._variation import Variation
from ._verdict import Entry
from ._watch import Watch
from ._watches import Post, Watches

__all__ = [
    "Baseline",
    "Baselines",
    "Breaches",
    "Cause",
    "Comparison",
    "Cycle",
    "Departure",
    "Derivation",
    "DriftEvent",
    "Entry",
    "Episode",
    "FeatureChange",
    "Ledger",
    "Log",
    "Lookouts",
    "Memory",
    "Onset",
    "Phase",
    "Post",
    "Relations",
    "Scouts",
    "Shuffling",
    "Span",
    "Stream",
    "Suspicion",
    "Trace",
    "Variation",
    "Watch",
    "Watches",
    "departure_of",
    "feature_text",
    "health_of",
    "health_of_relations",
    "series_table",
    "shortened",
    "sight_while_learning",
    "told_once",
]
