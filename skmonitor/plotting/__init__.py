"""Draw points and events with matplotlib. `MonitoringResult.plot` draws a whole scan."""

from ._event import plot_event
from ._points import plot_points

__all__ = ["plot_event", "plot_points"]
