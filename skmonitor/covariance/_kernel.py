"""The kernel estimator that the paper uses."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator
from sklearn.utils.validation import validate_data

from .._common import Floats, check_choice, check_number
from .._statistics import BANDWIDTH_RULES, KERNELS, Spectrum, centred_series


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
        kernel = KERNELS[check_choice("kernel", self.kernel, KERNELS)]
        if not isinstance(self.prewhiten, bool | np.bool_):
            raise ValueError(f"prewhiten must be True or False; got {self.prewhiten!r}.")
        series = centred_series(validate_data(self, X, dtype=float, ensure_min_samples=3))
        p, m = series.shape
        if m <= p:
            raise ValueError(f"{m} rows are too few for {p} columns. Pass more rows than columns.")
        recolour = np.eye(p)
        if self.prewhiten:
            series, recolour = _prewhiten(series)
        if isinstance(self.bandwidth, str):
            rule = BANDWIDTH_RULES[check_choice("bandwidth", self.bandwidth, BANDWIDTH_RULES)]
            self.bandwidth_ = rule(series, kernel)
        else:
            self.bandwidth_ = check_number("bandwidth", self.bandwidth, 0, ends="()")
        total = Spectrum(series, m).kernel_estimate(kernel, self.bandwidth_) * series.shape[1]
        self.covariance_ = recolour @ total @ recolour.T / (m - p)
        return self


def _prewhiten(series: Floats) -> tuple[Floats, Floats]:
    """The residuals of a VAR(1) with matrix A, and (I - A)^-1."""
    before, after = series[:, :-1], series[:, 1:]
    transition = np.linalg.lstsq(before.T, after.T)[0].T
    whiten = np.eye(len(series)) - transition
    if np.linalg.cond(whiten) > 1e12:
        raise ValueError(
            "Prewhitening failed: the data has a unit root. Difference it, or set prewhiten=False."
        )
    return after - transition @ before, np.linalg.inv(whiten)
