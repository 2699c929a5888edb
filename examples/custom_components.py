"""Plug in a selector and a covariance estimator of your own."""

from typing import Self

import numpy as np
from sklearn.base import BaseEstimator

from skmonitor import CDFChangeMonitor


class TailPoints(BaseEstimator):
    """Watch the two tails only."""

    def __init__(self, mass: float = 0.05) -> None:
        self.mass = mass

    def fit(self, X: np.ndarray) -> Self:
        self.points_ = np.quantile(X, [self.mass, 1 - self.mass], axis=0)
        return self


class BatchMeans(BaseEstimator):
    """The long-run covariance, from the means of consecutive batches."""

    def __init__(self, size: int = 10) -> None:
        self.size = size

    def fit(self, Y: np.ndarray) -> Self:
        batches = Y[: len(Y) // self.size * self.size].reshape(-1, self.size, Y.shape[1])
        self.covariance_ = self.size * np.cov(batches.mean(axis=1), rowvar=False)
        return self


x = np.random.default_rng(0).normal(size=4000)
x[2500:][np.abs(x[2500:]) > 1.2] *= 2

monitor = CDFChangeMonitor(selector=TailPoints(), covariance=BatchMeans())
monitor.set_params(selector__mass=0.03).fit(x[:1000])
print(monitor.scan(x[1000:]))
