"""The cells into which the points divide the rows, and two uses of their counts.

With the points in lexicographic order, a row is in the cell of the first point that it does not
exceed. Cell p holds the rows that exceed them all. Neither use is part of the paper.
"""

import numpy as np
from scipy.special import xlogy

from .._typing import Floats, Integers
from ._points import RARE_COUNT, indicators

# This much of a cell's estimated variance inflation is put down to noise.
_INFLATION_ALLOWANCE = 0.5


def cell_numbers(points: Floats) -> Integers:
    """Return the number of each point's own cell."""
    return np.lexsort(points.T[::-1]).argsort().astype(np.int64)


def cells_of(Y: np.ndarray, points: Floats) -> Integers:
    """Return the cell of each row, from its indicators."""
    return np.where(Y.T, cell_numbers(points)[:, None], len(points)).min(axis=0)


def count_cells(Y: Floats, points: Floats) -> Integers:
    """Return the number of rows in each cell. With no points, all are in the last one."""
    cells = cells_of(Y, points) if len(points) else np.full(len(Y), Y.shape[1])
    return np.bincount(cells, minlength=Y.shape[1] + 1)


def with_rare_cells_filled(
    Y: Floats, points: Floats, long_run: Floats, ordinary: Floats, *, robust: bool
) -> tuple[Floats, Floats]:
    """Return the two covariances of the indicators, as if no cell were rare.

    A rare cell may be several times commoner than it looks, so its count is made up to
    RARE_COUNT. Unless the estimate is the `robust` one, `long_run` is left as it is. If it is, a
    cell whose rows come in bursts is made up to that many bursts.
    """
    p = len(points)
    patterns = np.zeros((p + 1, p))  # The indicators of a row at each cell's own point.
    patterns[cell_numbers(points)] = indicators(points, points).T
    bursts = np.ones(p + 1)
    if robust:
        # Each column has the weights on the indicators that say whether a row is in one cell.
        flags = np.linalg.solve(patterns[:p], np.column_stack([np.eye(p), -np.ones(p)]))
        long, short = ((flags.T @ each @ flags).diagonal() for each in (long_run, ordinary))
        bursts = np.maximum(long / np.maximum(short, 1e-9) - _INFLATION_ALLOWANCE, 1)
    added = np.maximum(RARE_COUNT * bursts - count_cells(Y, points), 0) / len(Y)
    if not added.any():
        return long_run, ordinary
    centred = patterns - Y.mean(axis=0)
    if robust:
        long_run = long_run + (centred.T * added * bursts) @ centred
    return long_run, ordinary + (centred.T * added) @ centred


def deviances(rows: Floats, points: Floats, cell_counts: Integers, windows: Integers) -> Floats:
    """Return twice the log likelihood ratio for a change before the last `windows` of `rows`.

    `cell_counts` covers the whole regime, of which `rows` are the latest.
    """
    newest_first = cells_of(indicators(rows[::-1][: windows.max(initial=0)], points).T, points)
    after = np.cumsum(newest_first[:, None] == np.arange(len(cell_counts)), axis=0)[windows - 1]
    apart = _log_likelihood(cell_counts - after) + _log_likelihood(after)
    return 2 * (apart - _log_likelihood(cell_counts))


def _log_likelihood(counts: Integers) -> Floats:
    return xlogy(counts, counts / counts.sum(axis=-1, keepdims=True)).sum(axis=-1)
