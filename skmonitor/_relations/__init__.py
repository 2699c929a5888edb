"""How features go together: series to derive from them, and what an alarm in one of those means."""

from ._links import Link, broken_links, likeliest_edge
from ._series import Model, deriver_for, learn_deriver
from ._shifts import JointShift, Shifts, Steadiness
from ._terms import Kind, Term

__all__ = [
    "JointShift",
    "Kind",
    "Link",
    "Model",
    "Shifts",
    "Steadiness",
    "Term",
    "broken_links",
    "deriver_for",
    "learn_deriver",
    "likeliest_edge",
]
