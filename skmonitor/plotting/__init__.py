"""Pictures of points and events. `MonitoringResult.plot` draws a whole run."""

from .. import _figures  # noqa: F401  It says so if matplotlib is missing.
from ._distributions import plot_event, plot_points

__all__ = ["plot_event", "plot_points"]
