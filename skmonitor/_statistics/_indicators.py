"""Indicators at points, and what follows from them."""

import numpy as np
from numpy.typing import NDArray

from .._common import Floats, Integers

Flags = NDArray[np.bool_]


def indicators(rows: Floats, points: Floats) -> Flags:
    """Shape (points, rows): whether the row is at most the point in every coordinate."""
    below = np.ones((len(points), len(rows)), dtype=bool)
    for coordinate, column in zip(points.T, rows.T, strict=True):
        below &= np.ascontiguousarray(column) <= coordinate[:, None]
    return below


def cells(below: Flags) -> Integers:
    """For each row, the first point that it does not exceed; p if it exceeds them all."""
    exceeds_all = np.ones(below.shape[1], dtype=bool)
    cell = np.zeros(below.shape[1], dtype=np.uint16)
    for flags in below:
        exceeds_all &= ~flags
        cell += exceeds_all
    return cell.astype(np.int64)


def informative(rows: Floats, points: Floats) -> Flags:
    """Which points have an indicator that is no constant plus a combination of earlier ones."""
    below = indicators(rows, points).astype(float)
    totals = below.sum(axis=1)
    residual = below @ below.T - np.outer(totals, totals) / len(rows)
    keep = np.zeros(len(points), dtype=bool)
    for i in range(len(points)):
        if residual[i, i] > 1e-6:
            keep[i] = True
            residual -= np.outer(residual[i], residual[i] / residual[i, i])
    return keep


def check_points(points: Floats, d: int, name: str) -> Floats:
    if points.ndim != 2 or points.shape[1] != d:
        raise ValueError(
            f"{name} has shape {points.shape}, but the data has {d} feature(s). "
            f"It must have shape (p, {d})."
        )
    if np.isnan(points).any():
        raise ValueError(f"{name} holds a NaN. Use inf to leave a coordinate free.")
    return points
