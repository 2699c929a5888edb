"""Pictures of points and events. `MonitoringResult.plot` draws a whole run."""

from .. import _figures  # noqa: F401  It says so if matplotlib is missing.
from ._event import plot_event
from ._points import plot_points

__all__ = ["plot_event", "plot_points"]
