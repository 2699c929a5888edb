"""Chunks, copies and checkpoints change nothing, whatever the monitor is busy with."""

import copy
import pickle
from datetime import datetime, timedelta
from itertools import pairwise

import numpy as np
import pytest

from skmonitor import CDFChangeMonitor

from ..streams import (
    all_text,
    autoregression,
    mixed_records,
    normal,
    reading,
    regimes,
    reloaded,
    rng,
)

pytestmark = pytest.mark.filterwarnings("ignore::skmonitor.MonitorWarning")
COPIES = reloaded, copy.deepcopy, lambda monitor: pickle.loads(pickle.dumps(monitor))


def late_keys(seed):
    rows = mixed_records(500, 300, seed)
    rows[40]["late"], rows[450]["late"] = "x", "y"
    return rows


def early_steps(seed):
    levels = np.repeat(normal(6, seed) * 10, 100) + normal(600, seed + 1)
    pairs = zip(levels, normal(600, seed + 2), strict=True)
    return [{"x": f"{x:.3f}" if seed % 2 else x, "y": y} for x, y in pairs]


def hourly(period, seed):
    x = normal(1200, seed, 900, 2) + 3 * np.sin(2 * np.pi * np.arange(1200) / period)
    return [
        {
            "at": datetime(2024, 1, 1) + timedelta(hours=i),
            "x": value,
            "on": bool(i % 24 < 9 + seed % 5 * np.sin(i)),
        }
        for i, value in enumerate(x)
    ]


def passed_over(seed):
    return regimes(150, seed, means=(0, 0, -0.7, -4, 3))


def related(seed):
    X = normal((1500, 4), seed)
    X[:1000, 1] = 0.8 * X[:1000, 0] + 0.6 * X[:1000, 1]
    return X


def after_shuffling(seed):
    x = autoregression(3000, 0.9, seed) + 4 * (np.arange(3000) >= 2200)
    return np.r_[rng(seed).permutation(x[:1000]), x[1000:]]


def with_counter(seed):
    return np.c_[np.arange(1200) % 800, normal(1200, seed, 1000)]


# The rows for a seed, how many to fit on, and the parameters.
CASES = {
    "late keys": (late_keys, 0, {"warm_up": 150}),
    "text": (all_text, 0, {"warm_up": 100}),
    "steps in the warm-up": (early_steps, 0, {}),
    "a season that is found": (lambda seed: hourly(31.7, seed), 0, {"warm_up": 60}),
    "a period of rows": (lambda seed: hourly(24, seed), 0, {"warm_up": 60, "period": 24}),
    "a period of time": (lambda s: hourly(24, s), 0, {"warm_up": 60, "period": timedelta(1)}),
    "relations": (related, 0, {}),
    "a counter": (with_counter, 0, {}),
    "a shuffled fit": (after_shuffling, 1000, {}),
    **{
        f"{on_drift}, {detector}": (
            passed_over,
            200,
            {"warm_up": 100, "on_drift": on_drift, "min_effect": 0.3, "detector": detector},
        )
        for on_drift in ("restart", "continue")
        for detector in ("auto", "cusum")
    },
}


@pytest.mark.parametrize("name", CASES)
def test_chunks_copies_and_queries_change_nothing(name):
    (make, m, params), seed = CASES[name], 1
    X, by_row, pieced = make(seed), CDFChangeMonitor(**params), CDFChangeMonitor(**params)
    if m:
        by_row.fit(X[:m]), pieced.fit(X[:m])
    rows, foreseen = X[m:], by_row.scan(X[m:])
    assert foreseen.events
    round_alarms = [e.index + offset for e in foreseen.events[:2] for offset in (-3, 0, 1, 2)]
    anywhere = np.exp(rng(seed).uniform(0, np.log(len(rows)), 5)).astype(int)
    cuts = np.unique(np.clip([0, *round_alarms, *anywhere, len(rows)], 0, len(rows))).tolist()
    returned = []
    for number, (first, end) in enumerate(pairwise(cuts)):
        foretold = pieced.predict_one(rows[first])
        by_row.update(rows[first])
        assert foretold == by_row.drift_detected
        for row in rows[first + 1 : end]:
            by_row.update(row)
        returned += pieced.update_many(rows[first:end])
        pieced = COPIES[number % len(COPIES)](pieced)
        assert reading(pieced) == reading(by_row)
    told = [
        [(str(e), e.to_dict()) for e in each]
        for each in (returned, pieced.events_, foreseen.events)
    ]
    assert told == [[(str(event), event.to_dict()) for event in by_row.events_]] * 3
    assert pieced.status() == by_row.status()
