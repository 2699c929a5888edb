"""Seeded tables whose features go together, and ways to break them."""

import numpy as np
import pandas as pd

from skmonitor import CDFChangeMonitor

from ..streams import autoregression


def related(n=3000, d=8, seed=0, coefficient=0.0):
    """One factor explains 80% of each feature."""
    series = [autoregression(n, coefficient, [seed, i]) for i in range(d + 1)]
    return series[0][:, None] + 0.5 * np.transpose(series[1:])


def mismatched(X, columns, start=1500, end=None):
    """These columns belong to other rows, as after a broken join."""
    X = X.copy()
    X[start:end, columns] = np.random.default_rng(1).permutation(X[start:end, columns])
    return X


def shop(n=3000, seed=0, broken_from=None):
    rng = np.random.default_rng(seed)
    plan, size = rng.integers(0, 4, n), rng.normal(size=n)
    price = np.exp(0.4 * plan + 0.4 * size + rng.normal(0, 0.2, n))
    if broken_from:
        price[broken_from:] = rng.permutation(price[broken_from:])
    age = np.where(rng.random(n) < 0.1, np.nan, rng.normal(size=n))
    return pd.DataFrame(
        {"plan": np.array(list("abcd"))[plan], "size": size, "price": price, "age": age}
    )


def after_fit(X, m=1000, **params):
    monitor = CDFChangeMonitor(**params).fit(X[:m])
    monitor.update_many(X[m:])
    return monitor


def told(monitor):
    return [[(c.feature, c.kind) for c in event.changes] for event in monitor.events_]


def drifted(monitor):
    return [name for name, each in monitor.status().features.items() if each.drifted]
