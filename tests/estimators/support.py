"""Helpers for the tests of the monitors."""

import pickle

import numpy as np

from skmonitor import CDFChangeMonitor


def normal(shape, seed=0, change=None, shift=1.5):
    X = np.random.default_rng(seed).standard_normal(shape)
    if change is not None:
        X[change:] += shift
    return X


def watch(X, n_fit=0, **params):
    """Return the events of the rows after the first `n_fit`, on which the monitor is fitted."""
    monitor = CDFChangeMonitor(**params)
    return (monitor.fit(X[:n_fit]) if n_fit else monitor).update_many(X[n_fit:])


def pickled(monitor):
    return pickle.loads(pickle.dumps(monitor))


def told(events):
    """Return all that some events say, in a form in which NaN equals itself."""
    return [(str(event), event.to_dict()) for event in events]


def reading(monitor):
    """Return all that can be read of a monitor, in a form that compares bit for bit."""
    figures = np.array([monitor.statistic_, monitor.threshold_, monitor.p_value_]).tobytes()
    flags = monitor.drift_detected, monitor.warning_detected
    return flags, figures, told(monitor.events_), monitor.status()
