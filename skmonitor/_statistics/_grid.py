"""The paper's grid of quantiles, extended to tied data."""

import math
from functools import reduce

import numpy as np

from .._common import Floats, Integers, check_integer, check_number
from .._engine import halving_cuts, quantile_cuts
from ._indicators import informative
from ._limit_law import MAX_POINTS

MAX_CANDIDATES = 1024
# A cell with fewer rows than this is too rare for its variance to be estimated.
RARE_COUNT = 10
_USUAL_CUTS = 5  # For one number. Each further dimension has one fewer.


def check_grid(r: int | None, kappa: float) -> tuple[int | None, float]:
    if r is not None:
        r = check_integer("r", r, 1, MAX_POINTS)
    return r, check_number("kappa", kappa, 1, ends="()")


def grid_side(r: int | None, d: int) -> int:
    """The number of points per feature, if the grid is not too large."""
    side = max(_USUAL_CUTS + 1 - d, 2) if r is None else r
    if d * math.log(max(side, 2)) > math.log(MAX_CANDIDATES) + 1e-9:
        raise ValueError(
            f"A joint grid of r={side} points in each of {d} dimensions (features times lags + 1) "
            f"is too large: the limit is {MAX_CANDIDATES} candidates and 10 dimensions. "
            'Lower r or lags, or watch fewer features together, as with groups="per_feature".'
        )
    return side


def grid_points(rows: Floats, r: int | None = None, kappa: float = 1.5) -> Floats:
    m, d = rows.shape
    r = grid_side(r, d)
    margins = np.sort(rows.T, axis=1)
    if d == 1:
        return cuts_of(margins[0], r)[:, None]

    axes, bins, widths = zip(*map(_axis, margins, rows.T, [r] * d), strict=True)
    shape = tuple(map(len, axes))
    inside = (np.array(bins) < np.array(shape)[:, None]).all(axis=0)
    flat = np.ravel_multi_index(tuple(index[inside] for index in bins), shape)
    counts = np.bincount(flat, minlength=math.prod(shape))
    candidates = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, d)
    heavy = counts * kappa * reduce(np.multiply.outer, widths).ravel() > m
    points = candidates[heavy] if heavy.any() else candidates
    return points[informative(rows, points)]


def cuts_of(ordered: Floats, r: int = _USUAL_CUTS) -> Floats:
    """The grid of one number, from its sorted values."""
    cuts = _quantiles(ordered, r)
    return halving_cuts(ordered, r, RARE_COUNT) if cuts is None else cuts


def _quantiles(ordered: Floats, r: int) -> Floats | None:
    """The paper's order statistics, or None if ties leave one of their cells nearly empty."""
    cuts, smallest_cell = quantile_cuts(ordered, r)
    return cuts if smallest_cell >= max(1, min(RARE_COUNT, len(ordered) // (2 * r + 2))) else None


def _axis(ordered: Floats, column: Floats, r: int) -> tuple[Floats, Integers, Floats]:
    """One feature's cuts, each row's bin, and one over each bin's nominal mass."""
    m = len(ordered)
    cuts = _quantiles(ordered, r)
    if cuts is not None:
        # The paper bins pseudo-observations, rank / (m + 1).
        ranks = np.searchsorted(ordered, column, side="right")
        return cuts, (ranks * (r + 1) - 1) // (m + 1), np.full(r, r + 1.0)
    # The top bin of a tied feature may be most of its rows, so it gets a point too.
    cuts = np.append(halving_cuts(ordered, max(r - 1, 1), RARE_COUNT), np.inf)
    bins = np.searchsorted(cuts, column)
    return cuts, bins, m / np.bincount(bins, minlength=len(cuts))


def central_range(values: Floats) -> tuple[float, float]:
    """The 5% and 95% order statistics."""
    ordered, outside = np.sort(values), len(values) // 20
    return float(ordered[outside]), float(ordered[-1 - outside])
