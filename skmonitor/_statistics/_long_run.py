"""The estimate of `RobustLongRunCovariance`, for a panel."""

import math

import numpy as np

from .._common import Floats
from .._engine import autoregressive_variance, corrected_ratios, eigh, inverse_root
from ._panels import Panel
from ._windows import QUADRATIC_SPECTRAL, plug_in_bandwidth

_KERNEL_REACH = 30  # In bandwidths.


def robust_covariance(panel: Panel) -> Floats:
    n, ordinary = panel.n, panel.covariance
    whiten = inverse_root(ordinary)
    if not whiten.size:
        return np.zeros(ordinary.shape)

    bandwidth = plug_in_bandwidth(panel.lag_one(), n, QUADRATIC_SPECTRAL)
    max_order = min(int(10 * math.log10(n)), n // 4)
    lags = panel.lags(whiten, max(max_order, int(_KERNEL_REACH * bandwidth)))
    kernel_ratios, directions = eigh(lags.kernel_estimate(QUADRATIC_SPECTRAL, bandwidth))
    fitted_ratios = autoregressive_variance(lags.autocovariances(directions, max_order), n)
    ratios = corrected_ratios(kernel_ratios, fitted_ratios, n, bandwidth)

    root = ordinary.dot(whiten.dot(directions)) * np.sqrt(ratios)
    return root.dot(root.T)
