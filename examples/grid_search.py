"""Tune `r` and `kappa` without labels, and try the winner and the loser on fresh changes.

The rows are patients of scikit-learn's diabetes table, drawn at random, so many values are tied.
`r` and `kappa` set the points of the paper's detector, which here runs alone.
"""

from collections.abc import Callable

import numpy as np
from sklearn.datasets import load_diabetes
from sklearn.model_selection import GridSearchCV

from skmonitor import CDFChangeMonitor
from skmonitor.model_selection import MonitoringSplit

LEARNED, UNCHANGED, CHANGED = 800, 200, 2000

patients = load_diabetes(scaled=False).data[:, [6, 7]]  # HDL, and total cholesterol over HDL.
rng = np.random.default_rng(0)

search = GridSearchCV(
    CDFChangeMonitor(detector="cusum"),
    {"r": [2, 3, 4, 5], "kappa": [1.5, 2, 3]},
    cv=MonitoringSplit(1, learn_size=LEARNED),
).fit(rng.choice(patients, 2500))

candidates, scores = search.cv_results_["params"], search.cv_results_["mean_test_score"]
for params, score in zip(candidates, scores, strict=True):
    print(f"{params}: score {score:.3f}")


# The search has seen neither of these changes.
def change_shape(rng: np.random.Generator) -> np.ndarray:
    """Draw patients, of whom few have an HDL near the median."""
    hdl = patients[:, 0]
    weights = np.where(np.abs(hdl - np.median(hdl)) < 4, 0.2, 1)
    return rng.choice(patients, CHANGED, p=weights / weights.sum())


def change_dependence(rng: np.random.Generator) -> np.ndarray:
    """Draw patients, and give every other one the HDL of someone else."""
    rows = rng.choice(patients, CHANGED)
    rows[::2, 0] = rng.permutation(rows[::2, 0])
    return rows


def mean_delay(monitor: CDFChangeMonitor, change: Callable[..., np.ndarray]) -> float:
    """Return the mean rows from a change to its alarm in ten streams. A miss counts them all."""
    delays = []
    for rng in map(np.random.default_rng, range(1, 11)):
        monitor.fit(rng.choice(patients, LEARNED))
        alarms = monitor.predict(np.vstack([rng.choice(patients, UNCHANGED), change(rng)]))
        delays.append(min(np.flatnonzero(alarms[UNCHANGED:]), default=CHANGED))
    return float(np.mean(delays))


print("\nMean delay in rows:")
for name, monitor in {
    "Winner": search.best_estimator_,
    "Loser": search.estimator.clone(candidates[scores.argmin()]),
    "All the default tests": CDFChangeMonitor(),
}.items():
    shape, dependence = mean_delay(monitor, change_shape), mean_delay(monitor, change_dependence)
    print(f"{name}: shape {shape:.0f}, dependence {dependence:.0f}")
