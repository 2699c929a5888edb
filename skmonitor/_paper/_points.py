"""The points at which distribution functions are compared, and the indicators at them."""

import math
from functools import reduce
from itertools import pairwise
from typing import Any

import numpy as np
from sklearn.base import clone

from .._typing import Booleans, Floats, Integers
from .._validation import check_integer, check_number

MAX_POINTS = 100
# A cell with fewer rows than this is too rare for its variance to be estimated.
RARE_COUNT = 10
_MAX_CANDIDATES = 1024
# The paper's advice for one feature. Each further dimension has one fewer.
_USUAL_SIDE = 5
_LARGEST = 1e300
_ROUNDING = 1e-6  # A constant may move by this part of itself, as it does in single precision.


def indicators(rows: Floats, points: Floats) -> Booleans:
    """Return whether each row is at most each point in every coordinate, as (points, rows)."""
    below = np.ones((len(points), len(rows)), dtype=bool)
    for coordinate, column in zip(points.T, rows.T, strict=True):
        below &= np.ascontiguousarray(column) <= coordinate[:, None]
    return below


def informative(rows: Floats, points: Floats) -> Booleans:
    """Return which points have an indicator that does not follow from those of earlier points."""
    below = indicators(rows, points).astype(float)
    totals = below.sum(axis=1)
    # These are counts of rows, so anything far below 1 is rounding.
    return independent_columns(below @ below.T - np.outer(totals, totals) / len(rows), 1e-6)


def independent_columns(covariance: Floats, floor: float | Floats) -> Booleans:
    """Return which variables keep a variance above `floor` once earlier ones are regressed out."""
    residual, floors = covariance.copy(), np.full(len(covariance), floor)
    keep = np.zeros(len(covariance), dtype=bool)
    for i, row in enumerate(residual):
        if row[i] > floors[i]:
            keep[i] = True
            residual -= row[:, None] * (row / row[i])
    return keep


def check_points(points: Floats, d: int, name: str) -> Floats:
    """Return `points`, if they have d coordinates and no NaN."""
    if points.ndim != 2 or points.shape[1] != d:
        raise ValueError(
            f"{name} has shape {points.shape}, but the data has {d} feature(s). "
            f"It must have shape (p, {d})."
        )
    if np.isnan(points).any():
        raise ValueError(f"{name} holds a NaN. Use inf to leave a coordinate free.")
    return points


def selected_points(selector: Any, rows: Floats) -> Floats:
    """Return the points that a clone of a user's selector chooses."""
    selector = clone(selector, safe=False)
    selector.fit(rows.copy())
    if not hasattr(selector, "points_"):
        raise ValueError(f"The fit method of {selector!r} must set points_, of shape (p, d).")
    return check_points(np.array(selector.points_, float), rows.shape[1], "The selector's points_")


def without_redundant(rows: Floats, points: Floats, keeps_outside: bool) -> Floats:
    """Return the informative points and, on request, those outside the range of one feature."""
    is_kept = informative(rows, points)
    if keeps_outside and rows.shape[1] == 1:
        is_outside = (points[:, 0] < rows.min()) | (points[:, 0] >= rows.max())
        is_first = np.isin(range(len(points)), np.unique(points, return_index=True)[1])
        is_kept |= is_outside & is_first & np.isfinite(points[:, 0])
    return points[is_kept]


def points_around(constant: Floats) -> Floats:
    """Return a point just below a row, and one just above it."""
    constant = np.clip(constant, -_LARGEST, _LARGEST)
    margin = np.maximum(_ROUNDING * np.abs(constant), 1 / _LARGEST)
    return np.array([constant - margin, constant + margin])


def check_grid(r: int | None, kappa: float) -> tuple[int | None, float]:
    """Return the parameters of a grid, if they are in range."""
    if r is not None:
        r = check_integer("r", r, 1, MAX_POINTS)
    return r, check_number("kappa", kappa, 1, ends="()")


def grid_side(r: int | None, d: int) -> int:
    """Return the number of points per feature, if the grid in d dimensions is not too large."""
    side = max(_USUAL_SIDE + 1 - d, 2) if r is None else r
    if max(side, 2) ** d > _MAX_CANDIDATES:
        raise ValueError(
            f"A joint grid of r={side} points in each of {d} dimensions (features times lags + 1) "
            f"is too large: the limit is {_MAX_CANDIDATES} candidates and 10 dimensions. "
            'Lower r or lags, or watch fewer features together, as with groups="per_feature".'
        )
    return side


def quantile_grid(rows: Floats, r: int | None, kappa: float) -> Floats:
    """Return the paper's grid, with its points moved off tied values."""
    points = grid_points(rows, r, kappa)
    for coordinates, ordered in zip(points.T, np.sort(rows.T), strict=True):
        first, end = (ordered.searchsorted(coordinates, side) for side in ("left", "right"))
        for i in np.flatnonzero((end - first > 1) & np.isfinite(coordinates)):
            coordinates[i] = _just_above(ordered, first[i], end[i])
    return points


def grid_points(rows: Floats, r: int | None = None, kappa: float = 1.5) -> Floats:
    """Return the points of Sections 3.1 and 3.2 of the paper, of shape (p, d).

    The candidates (3.2) are the quantiles of order j / (r + 1), crossed over the features. One is
    kept (3.5) if the box below it has over 1 / kappa of the rows that independence would give it.
    The paper sets no limit on their number. Here only the MAX_POINTS fullest boxes are kept.
    """
    m, d = rows.shape
    r = grid_side(r, d)
    if d == 1:
        return cuts_of(np.sort(rows[:, 0]), r)[:, None]

    axes, bins, inverse_masses = zip(*(_axis(column, r) for column in rows.T), strict=True)
    shape = tuple(len(cuts) + 1 for cuts in axes)
    counts = np.bincount(np.ravel_multi_index(bins, shape), minlength=math.prod(shape))
    below_candidates = counts.reshape(shape)[(slice(-1),) * d]
    fullness = (below_candidates * kappa * reduce(np.multiply.outer, inverse_masses)).ravel()
    candidates = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, d)
    kept = np.flatnonzero(fullness > m) if fullness.max() > m else np.arange(len(candidates))
    kept = kept[informative(rows, candidates[kept])]
    return candidates[np.sort(kept[np.argsort(-fullness[kept], kind="stable")[:MAX_POINTS]])]


def cuts_of(ordered: Floats, r: int = _USUAL_SIDE) -> Floats:
    """Return the grid of one feature, from its sorted values."""
    cuts = _quantiles(ordered, r)
    return _halving_cuts(ordered, r) if cuts is None else cuts


def _axis(column: Floats, r: int) -> tuple[Floats, Integers, Floats]:
    """Return one feature's cuts, each row's bin, and one over each bin's nominal mass."""
    m, ordered = len(column), np.sort(column)
    cuts = _quantiles(ordered, r)
    if cuts is not None:
        # The paper bins the pseudo-observations (3.4), rank / (m + 1).
        ranks = ordered.searchsorted(column, "right")
        return cuts, (ranks * (r + 1) - 1) // (m + 1), np.full(r, r + 1.0)
    # The top bin of a tied feature may hold most of its rows, so it gets a point too.
    cuts = np.append(_halving_cuts(ordered, max(r - 1, 1)), np.inf)
    bins = cuts.searchsorted(column)
    return cuts, bins, m / np.bincount(bins, minlength=len(cuts))


def _quantiles(ordered: Floats, r: int) -> Floats | None:
    """Return the quantiles of order j / (r + 1), or None if ties leave a cell nearly empty."""
    m = len(ordered)
    cuts = ordered.take([(m * j - 1) // (r + 1) for j in range(1, r + 1)])
    edges = [0, *ordered.searchsorted(cuts, "right").tolist(), m]
    smallest_cell = min(end - first for first, end in pairwise(edges))
    return cuts if smallest_cell >= max(1, min(RARE_COUNT, m // (2 * r + 2))) else None


def _halving_cuts(ordered: Floats, r: int) -> Floats:
    """Return up to r cuts between distinct values, each leaving the largest smaller side.

    Only the first may leave a rare cell.
    """
    steps = np.flatnonzero(ordered[1:] != ordered[:-1]) + 1
    smaller_side = np.minimum(steps, len(ordered) - steps)
    chosen: list[int] = []
    while len(chosen) < r and smaller_side.max(initial=0) >= (RARE_COUNT if chosen else 1):
        chosen.append(steps[smaller_side.argmax()])
        smaller_side = np.minimum(smaller_side, np.abs(steps - chosen[-1]))
    return ordered[np.sort(chosen).astype(int) - 1]


def _just_above(ordered: Floats, first: int, end: int) -> float:
    """Return a cut above the tied values `ordered[first:end]`, so that rounding moves no row."""
    value, above = float(ordered[first]), float(ordered[end])
    if above < math.inf:
        midpoint = value / 2 + above / 2
        return midpoint if midpoint < above else value
    # With no finite value above, go a tenth of the gap below, or else as far as rounding might:
    # to single precision for a whole number, and to six digits for any other.
    margin = abs(value) * (2.0**-23 if value.is_integer() else 1e-5)
    if first and ordered[first - 1] > -math.inf:
        margin = 0.1 * value - 0.1 * float(ordered[first - 1])
    return min(value + margin, float(np.finfo(float).max))
