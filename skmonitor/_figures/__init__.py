"""A scan drawn with matplotlib, and what the other plots share with it."""

from importlib.util import find_spec

if find_spec("matplotlib") is None:
    raise ImportError("Plots need matplotlib. Install it, or skmonitor's `plot` extra.")

from ._canvas import BLUE, GREY, RED, feature_label, literal, panels
from ._timeline import plot_timeline
from ._times import times_of

__all__ = ["BLUE", "GREY", "RED", "feature_label", "literal", "panels", "plot_timeline", "times_of"]
