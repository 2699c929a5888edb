"""The lag kernel of a panel's covariance, and the rule that chooses its bandwidth."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._common import Floats
from .._engine import andrews_curvature, quadratic_spectral


class Kernel(NamedTuple):
    formula: Callable[[int, float], Floats]
    order: int  # The power of the lag in 1 - weight, near lag 0.
    constant: float  # Andrews (1991).

    def weights(self, max_lag: int, bandwidth: float) -> Floats:
        """At the lags from 0 on."""
        return self.formula(max_lag, max(bandwidth, 1e-8))

    def bandwidth(self, n: int, curvature: float) -> float:
        return float(self.constant * (n * curvature) ** (1 / (2 * self.order + 1)))


QUADRATIC_SPECTRAL = Kernel(quadratic_spectral, 2, 1.3221)


def lag_one(series: Floats) -> Floats:
    """For each series, what an AR(1) fit needs: the engine's `LagOne`."""
    total, squares = series.sum(axis=1), np.vecdot(series, series)
    products = np.vecdot(series[:, :-1], series[:, 1:])
    return np.column_stack([total, squares, products, series[:, 0], series[:, -1]])


def plug_in_bandwidth(moments: Floats, n: int, kernel: Kernel) -> float:
    """The rule of Andrews (1991), from the `lag_one` moments of some series."""
    curvature = andrews_curvature(moments, n, kernel.order)
    return 1.0 if curvature is None else kernel.bandwidth(n, curvature)
