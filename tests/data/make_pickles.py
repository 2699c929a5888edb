"""How each release made its folder in pickles/. Those are never made again.

Run it from a checkout of the release, with the folder to fill as its argument.
"""

import json
import pickle
import sys
import warnings
from pathlib import Path

import joblib
import numpy as np

from skmonitor import CDFChangeMonitor, MeanChangeMonitor
from skmonitor.covariance import FixedCovariance, KernelLongRunCovariance, RobustLongRunCovariance
from skmonitor.pipeline import MonitorStep
from skmonitor.selection import FixedPoints, FrequentValues, QuantileGrid

SAVED_AT = 700
SHORT = {"warm_up": 200, "max_history": 16}


def rows():
    """They change at rows 400 and 900."""
    levels = np.repeat([0, 4, 0], [400, 500, 200])
    return (np.random.default_rng(0).normal(size=1100) + levels).round(1)[:, None]


def cases():
    kernel, robust = KernelLongRunCovariance(), RobustLongRunCovariance()
    return {
        "default": CDFChangeMonitor(**SHORT),
        "paper": CDFChangeMonitor(**SHORT, calibration="paper", covariance=kernel),
        "mean": MeanChangeMonitor(**SHORT),
        "grid": CDFChangeMonitor(**SHORT, selector=QuantileGrid(3), covariance=robust),
        "frequent": CDFChangeMonitor(**SHORT, selector=FrequentValues()),
        "fixed": CDFChangeMonitor(
            **SHORT, selector=FixedPoints([2.0]), covariance=FixedCovariance(np.eye(1) / 4)
        ),
        "step": MonitorStep(CDFChangeMonitor(**SHORT), on_event=[].append),
    }


def feed(estimator, X):
    """Return the events so far."""
    is_step = isinstance(estimator, MonitorStep)
    (estimator.transform if is_step else estimator.update_many)(X)
    events = (estimator.monitor_ if is_step else estimator).events_
    return [[event.index, event.change_point, event.statistic] for event in events]


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    folder, X, expected = Path(sys.argv[1]), rows(), {}
    folder.mkdir(parents=True)
    (folder / "unfitted.pickle").write_bytes(pickle.dumps(cases()))
    for name, estimator in cases().items():
        saved = feed(estimator.fit(X[:200]), X[200:SAVED_AT])
        (folder / f"{name}.pickle").write_bytes(pickle.dumps(estimator))
        if name == "step":
            joblib.dump(estimator, folder / "step.joblib")
        expected[name] = {"saved": saved, "at_the_end": feed(estimator, X[SAVED_AT:])}
    (folder / "events.json").write_text(json.dumps(expected) + "\n")
