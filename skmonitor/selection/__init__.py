"""Choose the points at which the distribution function is watched."""

from ._fixed import FixedPoints
from ._frequent import FrequentValues
from ._grid import QuantileGrid

__all__ = ["FixedPoints", "FrequentValues", "QuantileGrid"]
