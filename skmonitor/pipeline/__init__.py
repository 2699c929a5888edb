"""A monitor in the middle of a pipeline."""

import sys

from . import _repeats
from ._step import MonitorStep

__all__ = ["MonitorStep"]

# Steps that were pickled by 0.3.0 and 0.4.0 name this module by its former path.
sys.modules["skmonitor._monitors._repeats"] = _repeats
