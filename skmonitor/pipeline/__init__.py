"""A monitor in the middle of a pipeline."""

from ._step import MonitorStep

__all__ = ["MonitorStep"]
