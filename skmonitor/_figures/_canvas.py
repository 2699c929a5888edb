"""Axes, colours and labels that the plots share."""

from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes

from .._common import Name

BLUE, GREEN, RED, GREY = "#0072b2", "#009e73", "#d55e00", "#666666"


def panels(ax: Any, rows: int, columns: int, size: tuple[float, float], **options: Any) -> Any:
    """A flat array of Axes: new ones, the given ones, or one given Axes split up."""
    count = rows * columns
    if ax is None:
        figure = plt.figure(figsize=size, layout="constrained")
        return figure.subplots(rows, columns, squeeze=False, **options).ravel()
    axes = np.ravel(ax)
    if len(axes) == count and all(isinstance(each, Axes) for each in axes):
        return axes
    place = ax.get_subplotspec() if isinstance(ax, Axes) else None
    if place is None:
        raise ValueError(f"This plot has {count} panel(s). Pass that many Axes, or one subplot.")
    # The given Axes stays in use, as the first panel.
    grid = place.subgridspec(rows, columns, height_ratios=options.get("height_ratios"))
    ax.set_subplotspec(grid[0])
    shared = ax if options.get("sharex") else None
    return np.array([ax, *(ax.figure.add_subplot(grid[i], sharex=shared) for i in range(1, count))])


def literal(text: Any, longest: int = 40) -> str:
    """Users' text, such that matplotlib does not read it as mathematics."""
    text = str(text)
    return (text if len(text) <= longest else text[: longest - 1] + "…").replace("$", r"\$")


def feature_label(name: Name) -> str:
    return literal(name) if isinstance(name, str) else f"feature {name}"
