"""A covariance that is known in advance."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator
from sklearn.utils.validation import validate_data


class FixedCovariance(BaseEstimator):
    """A known long-run covariance.

    Parameters
    ----------
    covariance : array-like of shape (p, p), or float
        A symmetric matrix, in the order of the points. A number stands for that multiple of the
        identity.

    Attributes
    ----------
    covariance_ : ndarray of shape (p, p)

    Examples
    --------
    >>> FixedCovariance([[0.25]]).fit([[0], [1], [1]]).covariance_
    array([[0.25]])
    """

    def __init__(self, covariance: ArrayLike) -> None:
        self.covariance = covariance

    def fit(self, X: ArrayLike, y: object = None) -> Self:
        """Check the matrix against the number of columns of `X`."""
        p = validate_data(self, X).shape[1]
        matrix = np.array(self.covariance, dtype=float)
        if matrix.ndim == 0:
            matrix = np.diag(np.full(p, matrix))
        if matrix.shape != (p, p):
            raise ValueError(
                f"covariance has shape {matrix.shape}, but the data has {p} columns (one for "
                f"each point in use). Pass a {p} by {p} matrix."
            )
        if not (np.isfinite(matrix).all() and np.allclose(matrix, matrix.T)):
            raise ValueError("covariance must be a finite, symmetric matrix.")
        self.covariance_ = matrix
        return self
