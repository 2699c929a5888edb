"""The features within each segment of the rows, and which segments a change is of."""

from ._segment import POOL, Segment, assignments_for, outage_test, settings_of_segments
from ._segments import MOST_SEGMENTS, Segments
from ._sieve import Sieve

__all__ = [
    "MOST_SEGMENTS",
    "POOL",
    "Segment",
    "Segments",
    "Sieve",
    "assignments_for",
    "outage_test",
    "settings_of_segments",
]
