"""Settings and streams that the tests of the paper's detector share."""

import numpy as np
from scipy import signal

PAPER = {"covariance": "kernel", "published": True, "reestimate": False}


def normal(n, d=1, seed=0, change=None, shift=1.0):
    X = np.random.default_rng(seed).standard_normal((n, d))
    if change is not None:
        X[change:] += shift
    return X


def with_changes(n, d, seed):
    """An autoregression with five changes of mean or spread, at random rows."""
    rng = np.random.default_rng(seed)
    X = signal.lfilter([1], [1, [0, -0.5, 0.4][seed % 3]], rng.standard_normal((n, d)), axis=0)
    for change in np.sort(rng.integers(n // 10, n, 5)):
        if rng.random() < 0.6:
            X[change:] += rng.choice([-1, 1]) * rng.choice([0.2, 0.5, 1, 3])
        else:
            X[change:] *= rng.choice([0.5, 1.6])
    return X


def statistics(detector, X):
    """Feed the rows one by one, and return the statistic after each."""
    found = []
    for row in X:
        detector.update_many(row[None])
        found.append(detector.statistic)
    return np.array(found)
