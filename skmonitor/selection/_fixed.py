"""Points that the user chooses."""

import numpy as np
from numpy.typing import ArrayLike

from .._paper._points import check_points
from .._typing import Floats
from ._base import BaseSelector


class FixedPoints(BaseSelector):
    """Watch the distribution function at given points.

    Parameters
    ----------
    points : array-like of shape (p, d) or (p,)
        In a 1-D array, each number is a point with that value in every coordinate.

    Attributes
    ----------
    points_ : ndarray of shape (p, d)

    Examples
    --------
    >>> FixedPoints([0.0, 1.0]).fit_transform([-1.0, 0.5, 2.0])
    array([[1., 1.],
           [0., 1.],
           [0., 0.]])
    """

    def __init__(self, points: ArrayLike) -> None:
        self.points = points

    def _select(self, rows: Floats) -> Floats:
        points = np.array(self.points, dtype=float)
        if points.ndim == 1:
            points = np.repeat(points[:, None], rows.shape[1], axis=1)
        return check_points(points, rows.shape[1], "points")
