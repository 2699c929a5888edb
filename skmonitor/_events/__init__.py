"""Merge the watches' findings into events, and describe them."""

from .._incidents._event import DriftEvent, FeatureChange, told_once
from ._context import EventContext
from ._departures import Departure, departure_of
from ._entries import Entry, WatchFinding, enter, is_wanted, pass_over, traced_to, with_breakage
from ._levels import common_names
from ._queue import ChangeStart, Episode, EventQueue
from ._quoting import thinned
from ._sides import Rows, Sides
from ._wording import distinct_numbers, distinct_shares, number_text

__all__ = [
    "ChangeStart",
    "Departure",
    "DriftEvent",
    "Entry",
    "Episode",
    "EventContext",
    "EventQueue",
    "FeatureChange",
    "Rows",
    "Sides",
    "WatchFinding",
    "common_names",
    "departure_of",
    "distinct_numbers",
    "distinct_shares",
    "enter",
    "is_wanted",
    "number_text",
    "pass_over",
    "thinned",
    "told_once",
    "traced_to",
    "with_breakage",
]
