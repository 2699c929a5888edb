"""Find seasons, learn their profiles and keep them in phase. See docs/method.md."""

from ._choice import Stretch, choose_season, filled_in, period_text, rows_until_enough_cycles
from ._tracking import track

__all__ = [
    "Stretch",
    "choose_season",
    "filled_in",
    "period_text",
    "rows_until_enough_cycles",
    "track",
]
