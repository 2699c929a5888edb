"""Merge the watches' findings into events, and describe them."""

from ._context import Scene
from ._departures import Departure, departure_of
from ._entries import Entry, Found
from ._events import DriftEvent, FeatureChange, told_once
from ._levels import common_names
from ._queue import Episode, Ledger, Onset
from ._quoting import thinned
from ._sides import Rows, Sides

__all__ = [
    "Departure",
    "DriftEvent",
    "Entry",
    "Episode",
    "FeatureChange",
    "Found",
    "Ledger",
    "Onset",
    "Rows",
    "Scene",
    "Sides",
    "common_names",
    "departure_of",
    "thinned",
    "told_once",
]
