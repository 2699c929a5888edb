"""How features go together: series to derive from them, and what an alarm in one of those means."""

from ._broken_links import BrokenLinks
from ._derivation import Derivation, series_table
from ._links import Link
from ._related import RelatedFeatures
from ._relations import FEWEST_ROWS, PendingAlarm, Relations
from ._series import Model
from ._terms import Term

__all__ = [
    "FEWEST_ROWS",
    "BrokenLinks",
    "Derivation",
    "Link",
    "Model",
    "PendingAlarm",
    "RelatedFeatures",
    "Relations",
    "Term",
    "series_table",
]
