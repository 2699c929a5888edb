"""Locate a change: from a test's alarm to a row and some columns."""

from ._attribution import corroborate, explain_alarm, explain_split, others_moved_at
from ._breakage import Breakage, Sign, are_repeats, breakage_in, history_start, outlier_bounds
from ._comparison import Comparison
from ._finding import Cause, Finding
from ._timing import Span

__all__ = [
    "Breakage",
    "Cause",
    "Comparison",
    "Finding",
    "Sign",
    "Span",
    "are_repeats",
    "breakage_in",
    "corroborate",
    "explain_alarm",
    "explain_split",
    "history_start",
    "others_moved_at",
    "outlier_bounds",
]
