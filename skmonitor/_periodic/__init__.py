"""Find the season of each feature, and make the series that is left once it is taken out."""

from ._clock import Period, check_period
from ._seasons import Seasons

__all__ = ["Period", "Seasons", "check_period"]
