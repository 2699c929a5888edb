"""Locate a change: from a test's alarm to a row and some columns."""

from ._attribution import corroborate, explain_alarm, explain_split, others_moved_at
from ._comparison import Comparison
from ._finding import Cause, Finding
from ._timing import Span

__all__ = [
    "Cause",
    "Comparison",
    "Finding",
    "Span",
    "corroborate",
    "explain_alarm",
    "explain_split",
    "others_moved_at",
]
