"""Detect changes in one series at every scale. `_detector.pyx` ties the parts together.

value -> _cells -> _sums -> _windows, which asks _noise and _order how far sums ordinarily stray
value -> _steps, _runs
"""

from ._alarm import Alarm
from ._detector import MultiscaleDetector

__all__ = ["Alarm", "MultiscaleDetector"]
