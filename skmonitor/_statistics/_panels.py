"""Several series over the same rows, and what a long-run covariance needs to know of them."""

from typing import Protocol

import numpy as np

from .._common import Floats, Integers
from .._engine import CountedIndicators, autocovariances, autocovariances_along
from ._spectrum import Spectrum
from ._windows import Kernel, lag_one

# Beyond this lag, a transform is quicker than counting.
_MOST_COUNTED_LAGS = 600


class Lags(Protocol):
    """The lagged cross-products of centred series, up to some lag."""

    def kernel_estimate(self, kernel: Kernel, bandwidth: float) -> Floats:
        """Their sum with the kernel's weights, over the number of rows."""

    def autocovariances(self, directions: Floats, max_lag: int) -> Floats:
        """For each column of `directions`, those of the series combined with its weights."""


class Panel(Protocol):
    n: int  # The length of each series.
    means: Floats
    covariance: Floats

    def values(self) -> Floats:
        """A row for each series."""

    def lag_one(self) -> Floats:
        """For an AR(1) fit to each centred series."""

    def lags(self, weights: Floats, max_lag: int) -> Lags:
        """Of the series that the columns of `weights` combine."""

    def autocovariances(self, weights: Floats, max_lag: int) -> Floats:
        """Of those series, for a few lags."""


class ValuePanel:
    """Any series, one a row."""

    def __init__(self, series: Floats) -> None:
        self.series, self.n, self.means = series, series.shape[1], series.mean(axis=1)
        self.centred = series - self.means[:, None]
        self.covariance = self.centred @ self.centred.T / self.n

    def values(self) -> Floats:
        return self.series

    def lag_one(self) -> Floats:
        return lag_one(self.centred)

    def lags(self, weights: Floats, max_lag: int) -> Lags:
        # Whitened series are well conditioned, so single precision is ample, and twice as fast.
        return Spectrum((weights.T @ self.centred).astype(np.float32), max_lag)

    def autocovariances(self, weights: Floats, max_lag: int) -> Floats:
        return autocovariances(weights.T @ self.centred, max_lag)


class CellPanel:
    """Indicators that each row's cell decides: row c of `patterns` for cell c."""

    def __init__(self, cells: Integers, patterns: Floats) -> None:
        self.cells, self.patterns = cells, patterns
        self.counted = CountedIndicators(cells, patterns)
        self.n, self.means = self.counted.n, self.counted.means
        self.covariance = self.counted.covariance()
        self._lagged = self.covariance[None]

    def values(self) -> Floats:
        return self.patterns.T[:, self.cells]

    def lag_one(self) -> Floats:
        return self.counted.lag_one()

    def lags(self, weights: Floats, max_lag: int) -> Lags:
        max_lag = min(max_lag, self.n - 1)
        if max_lag > _MOST_COUNTED_LAGS:
            return ValuePanel(self.values()).lags(weights, max_lag)
        return _CountedLags(self._lagged_covariances(max_lag), weights)

    def autocovariances(self, weights: Floats, max_lag: int) -> Floats:
        return autocovariances_along(self._lagged_covariances(max_lag), weights, max_lag)

    def _lagged_covariances(self, max_lag: int) -> Floats:
        if max_lag >= len(self._lagged):
            self._lagged = self.counted.lagged_covariances(max_lag)
        return self._lagged[: max_lag + 1]


class _CountedLags:
    def __init__(self, covariances: Floats, weights: Floats) -> None:
        self.covariances, self.weights = covariances, weights

    def kernel_estimate(self, kernel: Kernel, bandwidth: float) -> Floats:
        n_lags, p, _ = self.covariances.shape
        by_lag = kernel.weights(n_lags - 1, bandwidth)
        by_lag[0] = 0.5  # It is in both halves.
        forward = by_lag.dot(self.covariances.reshape(n_lags, -1)).reshape(p, p)
        return self.weights.T.dot(forward + forward.T).dot(self.weights)

    def autocovariances(self, directions: Floats, max_lag: int) -> Floats:
        return autocovariances_along(self.covariances, self.weights.dot(directions), max_lag)
