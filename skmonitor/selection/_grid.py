"""The paper's grid of quantiles."""

from .._paper._points import check_grid, quantile_grid
from .._typing import Floats
from ._base import BaseSelector


class QuantileGrid(BaseSelector):
    """Take the quantiles of order j/(r+1) as points, crossed over the features.

    With several features, a grid point is kept if the cell below it holds more than 1/kappa of
    the rows that it would hold were the features independent. Where ties make quantiles
    coincide, the heaviest cells are halved instead, as far as their distinct values allow.
    A point that falls on a tied value moves halfway to the next one.
    Redundant points are dropped, so a constant sample gives none. If over 100 remain, those of the
    100 fullest cells are kept.

    Parameters
    ----------
    r : int, optional
        Points per feature. None means 5, 4 and 3 for one, two and three features, and 2 for
        more. The grid may have at most 1024 candidates, ``r ** d``.
    kappa : float, default=1.5
        Above 1. A larger value keeps more points.

    Attributes
    ----------
    points_ : ndarray of shape (p, d)

    Examples
    --------
    >>> import numpy as np
    >>> QuantileGrid(r=3).fit(np.arange(1, 101)).points_.ravel()
    array([25., 50., 75.])
    """

    def __init__(self, r: int | None = None, kappa: float = 1.5) -> None:
        self.r = r
        self.kappa = kappa

    def _select(self, rows: Floats) -> Floats:
        return quantile_grid(rows, *check_grid(self.r, self.kappa))
