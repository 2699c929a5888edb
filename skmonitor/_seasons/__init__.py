"""Find seasons, learn their profiles and keep them in phase. See docs/method.md."""

from ._choice import Choice, Period, Stretch, choose_season, may_have_season
from ._tracking import track

__all__ = ["Choice", "Period", "Stretch", "choose_season", "may_have_season", "track"]
