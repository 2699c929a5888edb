"""The parts of the scorecard."""

from . import cost, delays, learners, nulls, relations, series, tables
from .part import Figures, Part, Task

PARTS = {
    module.PART.name: module.PART
    for module in (nulls, delays, series, tables, relations, learners, cost)
}

__all__ = ["PARTS", "Figures", "Part", "Task"]
