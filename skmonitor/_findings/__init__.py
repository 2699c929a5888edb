"""Locate a change: from a test's alarm to a row and some columns."""

from ._attribution import bear_out, explain_alarm, explain_split, others_moved_at
from ._comparison import Comparison
from ._finding import Cause, Finding
from ._timing import Span

__all__ = [
    "Cause",
    "Comparison",
    "Finding",
    "Span",
    "bear_out",
    "explain_alarm",
    "explain_split",
    "others_moved_at",
]
