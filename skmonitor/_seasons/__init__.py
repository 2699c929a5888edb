"""Find seasons, learn their profiles and keep them in phase. See docs/method.md."""

from ._archive import Archive
from ._choice import (
    WEEK,
    Stretch,
    choose_season,
    choose_slow_season,
    filled_in,
    period_text,
    rows_until_enough_cycles,
)
from ._tracking import track

__all__ = [
    "WEEK",
    "Archive",
    "Stretch",
    "choose_season",
    "choose_slow_season",
    "filled_in",
    "period_text",
    "rows_until_enough_cycles",
    "track",
]
