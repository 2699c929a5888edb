"""A long-run covariance that errs on the large side."""

import math
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator
from sklearn.utils.validation import validate_data

from .._engine import autoregressive_variance
from .._typing import Floats
from ._spectrum import Spectrum, centred_series
from ._windows import KERNELS, andrews_bandwidth

# A periodic series has a long-run variance of zero, which cannot be inverted.
_SMALLEST_RATIO = 0.02


class RobustLongRunCovariance(BaseEstimator):
    """A kernel estimate, corrected for the two errors that cause false alarms.

    Relative to the ordinary covariance, small eigenvalues of a kernel estimate are mostly noise,
    and large ones are biased downward. The small ones are raised by the Marchenko-Pastur edge,
    and the large ones to an autoregressive estimate along their direction.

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
        series = centred_series(validate_data(self, X, dtype=float, ensure_min_samples=3))
        self.covariance_ = robust_covariance(series, series @ series.T / series.shape[1])
        return self


def robust_covariance(series: Floats, ordinary: Floats) -> Floats:
    """The estimate for centred series, one a row, given their ordinary covariance."""
    n = series.shape[1]
    scales = np.sqrt(ordinary.diagonal())
    scales[scales == 0] = 1
    variances, axes = np.linalg.eigh(ordinary / np.outer(scales, scales))
    varying = variances > 1e-12
    if not varying.any():
        return np.zeros_like(axes)
    whiten = axes[:, varying] / np.sqrt(variances[varying]) / scales[:, None]
    colour = axes[:, varying] * np.sqrt(variances[varying]) * scales[:, None]

    kernel = KERNELS["quadratic_spectral"]
    bandwidth = andrews_bandwidth(series, kernel)
    max_order = min(int(10 * math.log10(n)), n // 4)
    # Whitened series are well conditioned, so single precision is ample, and twice as fast.
    spectrum = Spectrum((whiten.T @ series).astype(np.float32), max(max_order, int(30 * bandwidth)))
    ratios, directions = np.linalg.eigh(spectrum.kernel_sum(kernel, bandwidth) / n)

    edge = max(1 - math.sqrt(len(ratios) * bandwidth / n), 1e-3) ** 2
    ratios = np.where(ratios < 1, np.minimum(np.maximum(ratios, _SMALLEST_RATIO) / edge, 1), ratios)
    fitted = autoregressive_variance(spectrum.autocovariances(directions, max_order), n)
    ratios = np.where(fitted > 1, np.maximum(ratios, fitted), ratios)
    root = colour @ directions * np.sqrt(ratios)
    return root @ root.T
