"""Streams with no change, which several benchmarks draw."""

import numpy as np
from harness import Rng
from scipy import signal

_BURN_IN = 500


def normal(rng: Rng, n: int, coefficient: float = 0.0, *, degrees: float = np.inf) -> np.ndarray:
    """Return an autoregression of unit variance or, with `degrees`, of Student's innovations."""
    size = n + _BURN_IN
    noise = rng.standard_normal(size) if degrees == np.inf else rng.standard_t(degrees, size)
    return signal.lfilter([(1 - coefficient**2) ** 0.5], [1, -coefficient], noise)[_BURN_IN:]


def bursts(rng: Rng, n: int, rate: float, length: float) -> np.ndarray:
    """Return a Markov chain that is 1 for `rate` of the time, in runs of mean `length`."""
    runs = np.c_[rng.geometric(rate / length / (1 - rate), n), rng.geometric(1 / length, n)]
    return np.repeat(np.tile([0.0, 1.0], n // 10), runs.ravel()[: n // 10 * 2])[:n]


def zipf_categories(rng: Rng, n: int, n_categories: int) -> np.ndarray:
    """Return categories whose shares fall as one over their rank."""
    weights = 1 / np.arange(1, n_categories + 1)
    names = np.array([f"level {i}" for i in range(n_categories)], dtype=object)
    return rng.choice(names, n, p=weights / weights.sum())


def visits(rng: Rng, values: np.ndarray) -> np.ndarray:
    """Repeat each value for eight rows on average."""
    return np.repeat(values, rng.geometric(1 / 8, len(values)))[: len(values)]


def order_lines(rng: Rng, n: int) -> np.ndarray:
    """Return the country of each line of orders that have 17 on average, and at times hundreds."""
    n_orders = n // 8
    countries = np.where(rng.random(n_orders) < 0.91, "home", zipf_categories(rng, n_orders, 30))
    return np.repeat(countries, np.ceil(rng.lognormal(2.2, 1.1, n_orders)).astype(int))[:n]


def by_day(rng: Rng, n: int, rows_a_day: int, sd: float, n_features: int = 1) -> np.ndarray:
    """Return, for each row and feature, a normal value that holds for a day."""
    return rng.normal(0, sd, (n // rows_a_day + 1, n_features)).repeat(rows_a_day, axis=0)[:n]
