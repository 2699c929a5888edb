"""Lag kernels, and the rules that choose their bandwidth."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._common import Floats
from .._engine import andrews_curvature, quadratic_spectral


def _bartlett(max_lag: int, bandwidth: float) -> Floats:
    return np.maximum(1 - np.arange(max_lag + 1) / bandwidth, 0)


def _parzen(max_lag: int, bandwidth: float) -> Floats:
    x = np.arange(max_lag + 1) / bandwidth
    return np.where(x <= 0.5, 1 - 6 * x**2 * (1 - x), 2 * np.maximum(1 - x, 0) ** 3)


class Kernel(NamedTuple):
    formula: Callable[[int, float], Floats]
    order: int  # The power of the lag in 1 - weight, near lag 0.
    constant: float  # Andrews (1991).
    pilot_rate: float  # Newey and West (1994).

    def weights(self, max_lag: int, bandwidth: float) -> Floats:
        """At the lags from 0 on."""
        return self.formula(max_lag, max(bandwidth, 1e-8))

    def bandwidth(self, n: int, curvature: float) -> float:
        return float(self.constant * (n * curvature) ** (1 / (2 * self.order + 1)))


KERNELS = {
    "quadratic_spectral": Kernel(quadratic_spectral, 2, 1.3221, 2 / 25),
    "bartlett": Kernel(_bartlett, 1, 1.1447, 2 / 9),
    "parzen": Kernel(_parzen, 2, 2.6614, 4 / 25),
}


def lag_one(series: Floats) -> Floats:
    """For each series, what an AR(1) fit needs: the engine's `LagOne`."""
    total, squares = series.sum(axis=1), np.vecdot(series, series)
    products = np.vecdot(series[:, :-1], series[:, 1:])
    return np.column_stack([total, squares, products, series[:, 0], series[:, -1]])


def plug_in_bandwidth(moments: Floats, n: int, kernel: Kernel) -> float:
    """The rule of Andrews (1991), from the `lag_one` moments of some series."""
    curvature = andrews_curvature(moments, n, kernel.order)
    return 1.0 if curvature is None else kernel.bandwidth(n, curvature)


def andrews_bandwidth(series: Floats, kernel: Kernel) -> float:
    return plug_in_bandwidth(lag_one(series), series.shape[1], kernel)


def newey_west_bandwidth(series: Floats, kernel: Kernel) -> float:
    """The rule of Newey and West (1994), from the autocovariances of the sum of the rows."""
    total = series.sum(axis=0)
    n = len(total)
    lags = np.arange(min(int(4 * (n / 100) ** kernel.pilot_rate), n - 1) + 1)
    products = np.array([total[: n - lag] @ total[lag:] for lag in lags])
    level = 2 * products.sum() - products[0]
    if level == 0:
        return 1.0
    return kernel.bandwidth(n, (2 * (lags**kernel.order @ products) / level) ** 2)


BANDWIDTH_RULES = {"andrews": andrews_bandwidth, "newey_west": newey_west_bandwidth}
