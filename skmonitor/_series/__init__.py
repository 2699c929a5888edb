"""Make the series that detectors watch, and keep their latest values."""

from ._categories import Labels, code_of
from ._history import BLOCK_ROWS, KEPT_ROWS, NO_TIME, History
from ._makers import FEWEST_FLAGS, RECENT_TEXTS, draw_tag, find_repeats, measure_text, sum_flags
from ._series import Name, Role, Series

__all__ = [
    "BLOCK_ROWS",
    "FEWEST_FLAGS",
    "KEPT_ROWS",
    "NO_TIME",
    "RECENT_TEXTS",
    "History",
    "Labels",
    "Name",
    "Role",
    "Series",
    "code_of",
    "draw_tag",
    "find_repeats",
    "measure_text",
    "sum_flags",
]
