"""The arithmetic of `RobustLongRunCovariance`."""

import math

import numpy as np

from .._common import Floats
from .._engine import autoregressive_variance, corrected_ratios
from ._linear_algebra import eigh
from ._panels import Panel
from ._windows import KERNELS, plug_in_bandwidth

_KERNEL = KERNELS["quadratic_spectral"]
_KERNEL_REACH = 30  # In bandwidths.


def robust_covariance(panel: Panel) -> Floats:
    n, ordinary = panel.n, panel.covariance
    whiten = _whitening_of(ordinary)
    if not whiten.size:
        return np.zeros_like(ordinary)

    bandwidth = plug_in_bandwidth(panel.lag_one(), n, _KERNEL)
    max_order = min(int(10 * math.log10(n)), n // 4)
    lags = panel.lags(whiten, max(max_order, int(_KERNEL_REACH * bandwidth)))
    kernel_ratios, directions = eigh(lags.kernel_sum(_KERNEL, bandwidth) / n)
    fitted_ratios = autoregressive_variance(lags.autocovariances(directions, max_order), n)
    ratios = corrected_ratios(kernel_ratios, fitted_ratios, n, bandwidth)

    root = ordinary.dot(whiten.dot(directions)) * np.sqrt(ratios)
    return root.dot(root.T)


def _whitening_of(covariance: Floats) -> Floats:
    """A column for each direction in which the series vary."""
    scales = np.sqrt(covariance.diagonal())[:, None]
    scales[scales == 0] = 1
    variances, axes = eigh(covariance / scales / scales.T)
    first_varying = variances.searchsorted(1e-12, side="right")
    return axes[:, first_varying:] / (scales * np.sqrt(variances[first_varying:]))
