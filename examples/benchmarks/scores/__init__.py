"""The parts of the scorecard."""

from . import cost, delays, learners, nulls, relations, segments, series, tables
from .part import Figures, Part, Task, stand_in
from .peers import PEERS

PARTS = {
    module.PART.name: module.PART
    for module in (nulls, delays, series, tables, segments, relations, learners, cost)
}

__all__ = ["PARTS", "PEERS", "Figures", "Part", "Task", "stand_in"]
