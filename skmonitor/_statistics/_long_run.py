"""The arithmetic of `RobustLongRunCovariance`."""

import math

import numpy as np

from .._common import Floats
from .._engine import autoregressive_variance
from ._spectrum import Spectrum
from ._windows import KERNELS, andrews_bandwidth

# A periodic series has a long-run variance of zero, which cannot be inverted.
_SMALLEST_RATIO = 0.02
# Eigenvalues are lowered in full from this many effectively independent rows on, and not at all
# once p times the bandwidth is this part of the rows. Both were set by simulation.
_AMPLE_ROWS = 400
_NOISIEST = 0.3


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

    noise = len(ratios) * bandwidth / n
    ratios = np.maximum(ratios, _SMALLEST_RATIO)
    fitted = autoregressive_variance(spectrum.autocovariances(directions, max_order), n)
    # The directions were chosen for their large variance, so part of it is luck. That part is
    # given back as the sample grows long enough to tell.
    trust = max(1 - (noise / _NOISIEST) ** 2, 0) * min(n / ratios[-1] / _AMPLE_ROWS, 1) ** 2
    discount = np.minimum(_shrinkage(ratios, noise), 1) ** trust if trust else 1
    large = np.maximum(np.maximum(ratios, fitted) * discount, 1)
    edge = max(1 - math.sqrt(noise), 1e-3) ** 2
    ratios = np.where(np.maximum(ratios, fitted) > 1, large, np.minimum(ratios / edge, 1))
    root = colour @ directions * np.sqrt(ratios)
    return root @ root.T


def _shrinkage(eigenvalues: Floats, noise: float) -> Floats:
    """The factors of Ledoit and Wolf's quadratic-inverse shrinkage, for p / n = `noise`."""
    inverse = 1 / eigenvalues
    width = max(noise**2 / len(inverse), 1e-12) ** 0.35
    kernel = np.mean(inverse / (inverse * (1 + 1j * width) - inverse[:, None]), axis=1)
    return np.abs(1 - noise + noise * kernel) ** -2
