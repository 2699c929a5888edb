"""Make the series that detectors watch, and keep their latest values."""

from ._categories import Labels, SegmentLabels, code_of
from ._history import BLOCK_ROWS, KEPT_ROWS, History
from ._makers import FEWEST_FLAGS, RECENT_TEXTS, draw_tag, find_repeats, measure_text, sum_flags
from ._older import NO_TIME, OlderRows
from ._order import N_PARTS, slow_inflation
from ._series import Name, Role, Segment, Series

__all__ = [
    "BLOCK_ROWS",
    "FEWEST_FLAGS",
    "KEPT_ROWS",
    "NO_TIME",
    "N_PARTS",
    "RECENT_TEXTS",
    "History",
    "Labels",
    "Name",
    "OlderRows",
    "Role",
    "Segment",
    "SegmentLabels",
    "Series",
    "code_of",
    "draw_tag",
    "find_repeats",
    "measure_text",
    "slow_inflation",
    "sum_flags",
]
