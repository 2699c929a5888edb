"""Estimates of the long-run covariance (2.5), from rows in time order.

Inside this module a series is a row of an array, which transforms and reduces fastest.

References
----------
Andrews (1991), Heteroskedasticity and autocorrelation consistent covariance matrix estimation.
Newey and West (1994), Automatic lag selection in covariance matrix estimation.
Ledoit and Wolf (2022), Quadratic shrinkage for large covariance matrices.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from numpy import fft
from scipy.fft import next_fast_len
from sklearn.base import clone

from .._typing import Floats
from ._points import independent_columns

# A variable is redundant if the earlier ones leave less than this part of its variance.
_REDUNDANT = 1e-11
# The robust estimate cuts its kernel off after this many bandwidths.
_KERNEL_REACH = 30
# A periodic series has a long-run variance of zero, which could not be inverted.
_SMALLEST_INFLATION = 0.02
# Large eigenvalues are shrunk in full from this many effectively independent rows on, and not at
# all once p times the bandwidth is this part of the rows. Both were set by simulation.
_AMPLE_ROWS = 400
_NOISIEST = 0.3

SINGULAR = (
    "The long-run covariance is singular, or not positive definite. Points may repeat or lie "
    "outside the learning sample, or features may be collinear. Use fewer points, a longer "
    'learning sample, or calibration="robust" with the default covariance.'
)


def long_run_covariance(rows: Floats, estimator: Any) -> Floats:
    """Return the "kernel" or the "robust" estimate, or that of a clone of a user's estimator."""
    if isinstance(estimator, str):
        return robust_covariance(rows) if estimator == "robust" else kernel_covariance(rows)[0]
    estimator, p = clone(estimator, safe=False), rows.shape[1]
    estimator.fit(rows.copy())
    matrix = np.atleast_2d(np.array(getattr(estimator, "covariance_", ()), dtype=float))
    if matrix.shape != (p, p):
        raise ValueError(f"The fit method of {estimator!r} must set covariance_, {p} by {p}.")
    return matrix


def whitening(long_run: Floats) -> Floats:
    """Return the inverse of the Cholesky factor L."""
    with suppress(np.linalg.LinAlgError):
        factor = np.linalg.cholesky(long_run)
        if (factor.diagonal() ** 2 > _REDUNDANT * long_run.diagonal()).all():
            return np.linalg.inv(factor)
    raise ValueError(SINGULAR)


def _quadratic_spectral(x: Floats) -> Floats:
    z = 1.2 * np.pi * np.maximum(x, 1e-4)  # Closer to 0, the difference below is all rounding.
    return np.where(x > 1e-4, 3 * (np.sin(z) / z - np.cos(z)) / z**2, 1.0)


def _bartlett(x: Floats) -> Floats:
    return np.maximum(1 - x, 0)


def _parzen(x: Floats) -> Floats:
    return np.where(x <= 0.5, 1 - 6 * x**2 * (1 - x), 2 * np.maximum(1 - x, 0) ** 3)


class LagWindow(NamedTuple):
    """A kernel, with the constants that the rules for its bandwidth need."""

    weight: Callable[[Floats], Floats]  # A function of the lag over the bandwidth.
    order: int  # The power of the lag in 1 - weight, near lag 0.
    constant: float  # From Andrews.
    pilot_rate: float  # From Newey and West.

    def bandwidth(self, n: int, curvature: float) -> float:
        """Return the best bandwidth for n rows, given Andrews' alpha(order)."""
        return float(self.constant * (n * curvature) ** (1 / (2 * self.order + 1)))


KERNELS = {
    "quadratic_spectral": LagWindow(_quadratic_spectral, 2, 1.3221, 2 / 25),
    "bartlett": LagWindow(_bartlett, 1, 1.1447, 2 / 9),
    "parzen": LagWindow(_parzen, 2, 2.6614, 4 / 25),
}


def _andrews_bandwidth(series: Floats, kernel: LagWindow) -> float:
    """Return Andrews' bandwidth, from an AR(1) fit with an intercept to each series."""
    before, after = _centred(series[:, :-1]), _centred(series[:, 1:])
    spread, joint = np.vecdot(before, before), np.vecdot(before, after)
    rounding = 1e-12 * np.vecdot(series, series)
    rho = joint / np.where(spread > rounding, spread, np.inf)
    innovation = np.vecdot(after, after) - rho * joint
    if (innovation <= rounding).all():  # The rule is undefined if every fit is exact.
        return 1.0
    rho = np.clip(rho, -1 + 1e-6, 1 - 1e-6)
    weights = (innovation / innovation.max()) ** 2 / (1 - rho) ** 4
    curvatures = 4 * rho**2 / ((1 - rho) ** 4 if kernel.order == 2 else (1 - rho**2) ** 2)
    return kernel.bandwidth(series.shape[1], weights @ curvatures / weights.sum())


def _newey_west_bandwidth(series: Floats, kernel: LagWindow) -> float:
    """Return Newey and West's bandwidth, from the autocovariances of the sum of the series."""
    total = series.sum(axis=0)
    n = len(total)
    lags = np.arange(min(int(4 * (n / 100) ** kernel.pilot_rate), n - 1) + 1)
    products = np.array([total[: n - lag] @ total[lag:] for lag in lags])
    long_run = 2 * products.sum() - products[0]
    if long_run == 0:
        return 1.0
    return kernel.bandwidth(n, (2 * (lags**kernel.order @ products) / long_run) ** 2)


BANDWIDTH_RULES = {"andrews": _andrews_bandwidth, "newey_west": _newey_west_bandwidth}


def kernel_covariance(
    rows: Floats,
    kernel: str = "quadratic_spectral",
    bandwidth: str | float = "andrews",
    prewhiten: bool = False,
) -> tuple[Floats, float]:
    """Return a kernel estimate and its bandwidth. The defaults give the paper's estimate."""
    m, p = rows.shape
    if m <= p:
        raise ValueError(f"{m} rows are too few for {p} columns. Pass more rows than columns.")
    series, recolour = _centred(rows.T), np.eye(p)
    if prewhiten:
        series, recolour = _prewhitened(series)
    if isinstance(bandwidth, str):
        bandwidth = BANDWIDTH_RULES[bandwidth](series, KERNELS[kernel])
    total, _ = _weighted_products(series, KERNELS[kernel], bandwidth, m)
    return recolour @ total @ recolour.T / (m - p), bandwidth


def _prewhitened(series: Floats) -> tuple[Floats, Floats]:
    """Return the residuals of a VAR(1) with matrix A, and the inverse of I - A."""
    before, after = series[:, :-1], series[:, 1:]
    transition = np.linalg.lstsq(before.T, after.T)[0].T
    whiten = np.eye(len(series)) - transition
    if np.linalg.cond(whiten) > 1e12:
        raise ValueError(
            "Prewhitening failed: the data has a unit root. Difference it, or set prewhiten=False."
        )
    return after - transition @ before, np.linalg.inv(whiten)


def robust_covariance(rows: Floats) -> Floats:
    """Return the estimate of `RobustLongRunCovariance`, whose docstring explains it."""
    n, series = len(rows), _centred(rows.T)
    ordinary = series @ series.T / n
    keep = independent_columns(ordinary, _REDUNDANT * ordinary.diagonal())
    if not keep.any():
        return np.zeros_like(ordinary)
    whiten = np.linalg.inv(np.linalg.cholesky(ordinary[keep][:, keep]))

    # The whitened series have unit variance, so their long-run variances are inflations.
    kernel = KERNELS["quadratic_spectral"]
    bandwidth = _andrews_bandwidth(series, kernel)
    max_order = min(int(10 * math.log10(n)), n // 4)
    max_lag = max(max_order, int(_KERNEL_REACH * bandwidth))
    total, spectra = _weighted_products(whiten @ series[keep], kernel, bandwidth, max_lag)
    by_kernel, directions = np.linalg.eigh(total / n)
    autocovariances = fft.irfft(np.abs(directions.T @ spectra) ** 2)[:, : max_order + 1] / n
    inflations = _corrected(by_kernel, _autoregressive_variances(autocovariances, n), n, bandwidth)

    root = ordinary[:, keep] @ whiten.T @ directions * np.sqrt(inflations)
    return root @ root.T


def _autoregressive_variances(autocovariances: Floats, n: int) -> Floats:
    """Return for each series the long-run variance of the Yule-Walker fit that AIC picks."""
    orders = np.arange(autocovariances.shape[1])
    toeplitz = autocovariances[:, np.abs(orders[:, None] - orders)]
    # With its Cholesky factor L, order q has the innovation variance L[q, q]^2, and the long-run
    # variance 1 / x[q]^2, where L x = 1. The ridge is for a series that can be predicted exactly.
    factors = np.linalg.cholesky(toeplitz + 1e-12 * np.eye(len(orders)))
    best = (n * np.log(factors[:, orders, orders]) + orders).argmin(axis=1)
    return np.linalg.solve(factors, np.ones(len(orders)))[np.arange(len(best)), best] ** -2.0


def _corrected(by_kernel: Floats, by_autoregression: Floats, n: int, bandwidth: float) -> Floats:
    """Return the variance inflation along each eigenvector, from two estimates of it."""
    p, eigenvalues = len(by_kernel), np.maximum(by_kernel, _SMALLEST_INFLATION)
    noise = p * bandwidth / n
    marchenko_pastur_edge = max(1 - math.sqrt(noise), 1e-3) ** 2
    raised = np.minimum(eigenvalues / marchenko_pastur_edge, 1)

    # The eigenvectors were chosen for their large variance, so part of that is luck. Ledoit and
    # Wolf's quadratic-inverse shrinkage gives it back, once the sample is long enough to tell.
    width = max(noise**2 / p, 1e-12) ** 0.35
    stieltjes = (1 / (1 - eigenvalues / eigenvalues[:, None] + width * 1j)).sum(axis=1) / p
    shrinkage = np.minimum(np.abs(1 - noise + noise * stieltjes) ** -2, 1)
    trust = max(1 - (noise / _NOISIEST) ** 2, 0) * min(n / eigenvalues[-1] / _AMPLE_ROWS, 1) ** 2
    larger = np.maximum(eigenvalues, by_autoregression)
    # An autoregression of order 0 gives exactly 1, so rounding must not decide this comparison.
    return np.where(larger > 1 - 1e-9, np.maximum(larger * shrinkage**trust, 1), raised)


def _weighted_products(
    series: Floats, kernel: LagWindow, bandwidth: float, max_lag: int
) -> tuple[Floats, np.ndarray]:
    """Return the kernel's sum of the cross-products up to `max_lag`, and the series' transforms."""
    lags = np.arange(min(max_lag + 1, series.shape[1]))
    # This much padding keeps those lags from wrapping round.
    size = 2 * next_fast_len((series.shape[1] + len(lags)) // 2 + 1, real=True)
    spectra = fft.rfft(series, size)
    gain = 2 * fft.rfft(kernel.weight(lags / max(bandwidth, 1e-8)), size).real - 1
    gain[1:-1] *= 2  # These frequencies stand for their negatives too.
    total = ((spectra * gain) @ spectra.conj().T).real / size
    return (total + total.T) / 2, spectra


def _centred(series: Floats) -> Floats:
    """Return each series less its mean. A constant one becomes exactly zero."""
    series = np.subtract(series, series[:, :1], order="C")
    return series - series.sum(axis=1, keepdims=True) / series.shape[1]
