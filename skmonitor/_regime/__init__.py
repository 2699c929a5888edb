"""A watch's rows since its last change: where it stands in them, and what they show."""

from ._excerpt import Excerpt
from ._faults import FEWEST_EFFECTIVE_ROWS, Fault, fault_warning, flaws_shown_by
from ._idle import Idleness, idleness_of
from ._memory import MOST_ROWS, Memory, readjusted, usual_window
from ._progress import Phase, Progress
from ._regime import Regime
from ._series import Series, series_in
from ._splits import Split
from ._summary import SHORTEST_REGIME, Summary

__all__ = [
    "FEWEST_EFFECTIVE_ROWS",
    "MOST_ROWS",
    "SHORTEST_REGIME",
    "Excerpt",
    "Fault",
    "Idleness",
    "Memory",
    "Phase",
    "Progress",
    "Regime",
    "Series",
    "Split",
    "Summary",
    "fault_warning",
    "flaws_shown_by",
    "idleness_of",
    "readjusted",
    "series_in",
    "usual_window",
]
