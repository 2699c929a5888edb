"""Make the series that detectors watch, and keep their latest values."""

from ._history import KEPT_ROWS, History
from ._series import Name, Series

__all__ = ["KEPT_ROWS", "History", "Name", "Series"]
