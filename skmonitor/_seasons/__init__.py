"""Find seasons, learn their profiles and keep them in phase. See docs/method.md."""

from ._archive import Archive
from ._choice import Choice, choose_season, choose_slow_season, must_wait
from ._expectation import expected_level, expected_values
from ._stretch import WEEK, Stretch, filled_in
from ._tracking import track
from ._waiting import is_out_of_reach, period_text, rows_until_enough_cycles, waiting_text

__all__ = [
    "WEEK",
    "Archive",
    "Choice",
    "Stretch",
    "choose_season",
    "choose_slow_season",
    "expected_level",
    "expected_values",
    "filled_in",
    "is_out_of_reach",
    "must_wait",
    "period_text",
    "rows_until_enough_cycles",
    "track",
    "waiting_text",
]
