"""Pictures of points and events. `MonitoringResult.plot` draws a whole run."""

from importlib.util import find_spec as _find_spec

if _find_spec("matplotlib") is None:
    raise ImportError("Plots need matplotlib. Install it, or skmonitor's `plot` extra.")

from ._distributions import plot_event, plot_points
from ._timeline import plot_timeline as _plot_timeline  # noqa: F401

__all__ = ["plot_event", "plot_points"]
