"""How features go together: series to derive from them, and what an alarm in one of those means."""

from ._broken_links import Breaches
from ._derivation import Derivation, series_table
from ._links import Link
from ._related import Members
from ._relations import FEWEST_ROWS, Relations, Suspicion
from ._series import Model
from ._terms import Term

__all__ = [
    "FEWEST_ROWS",
    "Breaches",
    "Derivation",
    "Link",
    "Members",
    "Model",
    "Relations",
    "Suspicion",
    "Term",
    "series_table",
]
