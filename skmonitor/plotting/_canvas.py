"""Give the plots their axes, colours and labels, and read the times that users pass to them."""

from datetime import tzinfo
from importlib.util import find_spec
from typing import Any

import numpy as np

from .._columns._cells import Cells
from .._columns._column import Column
from .._columns._values import form_of
from .._series import NO_TIME, Name
from .._typing import Integers

if find_spec("matplotlib") is None:
    raise ImportError("Plots need matplotlib. Install it, or skmonitor's `plot` extra.")

import matplotlib.pyplot as plt
from matplotlib.axes import Axes

BLUE, GREEN, RED, GREY = "#0072b2", "#009e73", "#d55e00", "#666666"


def panels(ax: Any, rows: int, columns: int, size: tuple[float, float], **options: Any) -> Any:
    """Return a flat array of Axes: new ones, the given ones, or one given Axes split up."""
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
    grid = place.subgridspec(rows, columns, height_ratios=options.get("height_ratios"))
    ax.set_subplotspec(grid[0])  # It stays in use, as the first panel.
    shared = ax if options.get("sharex") else None
    return np.array([ax, *(ax.figure.add_subplot(grid[i], sharex=shared) for i in range(1, count))])


def literal(text: Any, longest: int = 40) -> str:
    """Write a user's text so that matplotlib does not read it as mathematics."""
    text = str(text)
    return (text if len(text) <= longest else text[: longest - 1] + "…").replace("$", r"\$")


def feature_label(name: Name) -> str:
    """Write a feature's name, or its position if it has none."""
    return literal(name) if isinstance(name, str) else f"feature {name}"


def read_times(cells: Cells) -> tuple[Integers, tzinfo | None] | None:
    """Return a column's instants and their zone, or None if it does not hold dates."""
    values = (cells.at(row) for row in range(len(cells)))
    first = next((each for each in values if form_of(each) != "missing"), None)
    if form_of(first) not in ("date", "iso date") and not hasattr(first, "start_time"):
        return None
    column = Column("the times", 0, "time", 0, plain=True, kind="date", is_open=False)
    instants = column.read(cells, 0).stretches[0].floats[0]
    return (instants, column.clock.zone) if column.clock and (instants != NO_TIME).any() else None
