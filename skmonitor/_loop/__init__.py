"""Run the detectors over a stream's rows. `_stream.py` ties the parts together."""

from ._group import Group
from ._lockstep import QuickUpdates
from ._settings import Settings, check_settings
from ._stream import Stream

__all__ = ["Group", "QuickUpdates", "Settings", "Stream", "check_settings"]
