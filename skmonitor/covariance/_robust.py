"""A long-run covariance that errs on the large side."""

from typing import Self

from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator
from sklearn.utils.validation import validate_data

from .._paper._long_run import robust_covariance


class RobustLongRunCovariance(BaseEstimator):
    """A kernel estimate, corrected for the two errors that cause false alarms.

    Relative to the ordinary covariance, small eigenvalues of a kernel estimate are mostly noise,
    and large ones are biased downward. The small ones are raised by the Marchenko-Pastur edge,
    and the large ones to an autoregressive estimate along their direction. In a long sample the
    large ones then give back what they owe to noise, so that little power is lost.

    Attributes
    ----------
    covariance_ : ndarray of shape (p, p)

    Examples
    --------
    >>> from skmonitor.datasets import make_series
    >>> x = make_series("M4", 50_000, random_state=0)  # its long-run variance is 4
    >>> RobustLongRunCovariance().fit(x[:, None]).covariance_.round()
    array([[4.]])
    """

    def fit(self, X: ArrayLike, y: object = None) -> Self:
        """Estimate from the rows of `X`, which are in time order."""
        rows = validate_data(self, X, dtype=float, ensure_min_samples=3)
        self.covariance_ = robust_covariance(rows)
        return self
