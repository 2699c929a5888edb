"""The kernel estimator that the paper uses."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator
from sklearn.utils.validation import validate_data

from .._paper._long_run import BANDWIDTH_RULES, KERNELS, kernel_covariance
from .._validation import check_choice, check_number


class KernelLongRunCovariance(BaseEstimator):
    """The kernel estimator of Andrews (1991), as in the paper.

    Parameters
    ----------
    kernel : {"quadratic_spectral", "bartlett", "parzen"}, default="quadratic_spectral"
        The weight of the cross-products at a lag is ``kernel(lag / bandwidth)``.
    bandwidth : {"andrews", "newey_west"} or float, default="andrews"
        A rule that chooses the bandwidth from the data, or the bandwidth itself.
    prewhiten : bool, default=False
        Estimate from the residuals of a VAR(1), then recolour. This is the default of R's npcp;
        the paper's level tables were made without it.

    Attributes
    ----------
    covariance_ : ndarray of shape (p, p)
    bandwidth_ : float

    Examples
    --------
    >>> from skmonitor.datasets import make_series
    >>> x = make_series("M4", 50_000, random_state=0)  # its long-run variance is 4
    >>> KernelLongRunCovariance().fit(x[:, None]).covariance_.round()
    array([[4.]])
    """

    def __init__(
        self,
        kernel: str = "quadratic_spectral",
        bandwidth: str | float = "andrews",
        prewhiten: bool = False,
    ) -> None:
        self.kernel = kernel
        self.bandwidth = bandwidth
        self.prewhiten = prewhiten

    def fit(self, X: ArrayLike, y: object = None) -> Self:
        """Estimate from the rows of `X`, which are in time order."""
        kernel = check_choice("kernel", self.kernel, KERNELS)
        if not isinstance(self.prewhiten, bool | np.bool_):
            raise ValueError(f"prewhiten must be True or False; got {self.prewhiten!r}.")
        bandwidth = (
            check_choice("bandwidth", self.bandwidth, BANDWIDTH_RULES)
            if isinstance(self.bandwidth, str)
            else check_number("bandwidth", self.bandwidth, 0, ends="()")
        )
        rows = validate_data(self, X, dtype=float, ensure_min_samples=3)
        self.covariance_, self.bandwidth_ = kernel_covariance(
            rows, kernel, bandwidth, self.prewhiten
        )
        return self
