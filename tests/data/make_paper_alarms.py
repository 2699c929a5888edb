"""Write paper_alarms.json: the alarms of release 0.4.0 under calibration="paper".

With that release installed, run `python -m tests.data.make_paper_alarms`.
"""

import json
from pathlib import Path

import numpy as np

from skmonitor.covariance import RobustLongRunCovariance
from skmonitor.selection import FixedPoints, FrequentValues

from ..paper.support import with_changes


def with_missing(X):
    return np.where(np.random.default_rng(0).random(X.shape) < 0.05, np.nan, X)


# The number of features, what is done to their values, and the parameters.
CASES = {
    "one feature": (1, np.array, {}),
    "two features": (2, np.array, {"r": 5, "kappa": 3}),
    "three features": (3, np.array, {}),
    "five groups": (5, np.array, {}),
    "named groups": (3, np.array, {"groups": [[0, 1], [2]], "alpha": 0.1}),
    "lags": (1, np.array, {"lags": 1}),
    "groups with lags": (5, np.array, {"lags": 1}),
    "whole numbers": (1, np.round, {}),
    "rounded pairs": (2, lambda X: X.round(1), {}),
    "fixed points": (1, np.array, {"selector": FixedPoints([-1.0, 0.0, 1.0])}),
    "frequent values": (1, np.round, {"selector": FrequentValues()}),
    "own covariance": (1, np.array, {"covariance": RobustLongRunCovariance()}),
    "continue": (2, np.array, {"on_drift": "continue"}),
    "thinned": (1, np.array, {"max_history": 64, "warm_up": 100}),
    "missing": (1, with_missing, {}),
    "omitted": (2, with_missing, {"missing": "omit"}),
    "mean": (1, np.array, {}),
    "mean of pairs": (2, np.array, {}),
}


def alarms_of(case, cdf_monitor, mean_monitor):
    """Return the rows and change points of four runs, with and without `fit` and `relearn`."""
    (d, prepare, params), runs = CASES[case], []
    for seed in range(4):
        X = prepare(with_changes(5000, d, seed))
        monitor = (mean_monitor if "mean" in case else cdf_monitor)(calibration="paper", **params)
        (monitor.partial_fit if seed % 2 else monitor.fit)(X[:600]).update_many(X[600:2000])
        (monitor.relearn() if seed in (1, 2) else monitor).update_many(X[2000:])
        runs.append([[event.index, event.change_point] for event in monitor.events_])
    return runs


if __name__ == "__main__":
    from skmonitor import CDFChangeMonitor, MeanChangeMonitor

    alarms = {case: alarms_of(case, CDFChangeMonitor, MeanChangeMonitor) for case in CASES}
    lines = [f"  {json.dumps(case)}: {json.dumps(runs)}" for case, runs in alarms.items()]
    Path(__file__).with_name("paper_alarms.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
