"""The parts of the scorecard."""

from . import cost, delays, errors, learners, nulls, relations, segments, series, tables
from .contenders import DEFAULT, Contender, Monitor
from .part import Figures, Part, Task

_MODULES = nulls, delays, series, tables, segments, relations, cost, learners, errors
PARTS = {module.PART.name: module.PART for module in _MODULES}

__all__ = ["DEFAULT", "PARTS", "Contender", "Figures", "Monitor", "Part", "Task"]
