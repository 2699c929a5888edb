"""Chunks, copies, checkpoints and queries change nothing, whatever the monitor is busy with."""

import copy
import pickle
from datetime import datetime, timedelta
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest

from skmonitor import CDFChangeMonitor

from ..relations.test_state import eventful
from ..seasons.test_seasons import wave as seasonal
from ..streams import all_text, mixed_records, normal, reading, regimes, reloaded, rng
from ..watch.test_idle import N, table
from ..watch.test_tables import staggered
from ..watch.test_traffic import DAYS, after_shuffled, table_after_shuffled, wave
from .test_properties import CONFIGURATIONS, gappy_regimes

pytestmark = pytest.mark.filterwarnings("ignore:(?!.*unexpectedly):UserWarning")
COPIES = reloaded, copy.deepcopy, lambda monitor: pickle.loads(pickle.dumps(monitor))


def late_keys(seed):
    rows = mixed_records(500, 300, seed)
    rows[40]["late"], rows[450]["late"] = "x", "y"
    return rows


def early_steps(seed):
    levels = np.repeat(normal(6, seed) * 10, 100) + normal(600, seed + 1)
    pairs = zip(levels, normal(600, seed + 2), strict=True)
    return [{"x": f"{x:.3f}" if seed % 2 else x, "y": y} for x, y in pairs]


def shifted_after_shuffling(seed):
    X = table_after_shuffled(seed, 6, n=1200)
    X[1400:, 0] += 4
    return X


def hourly(period, seed):
    x = seasonal(period, 1500, seed=seed) + 2 * (np.arange(1500) >= 900)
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


# The rows for a seed, how many to fit on, the parameters, and the number of seeds.
CASES = {
    **{f"gaps, {each}": (gappy_regimes, 0, {"warm_up": 120} | each, 4) for each in CONFIGURATIONS},
    "late keys": (late_keys, 0, {"warm_up": 150}, 4),
    "text": (all_text, 0, {"warm_up": 100}, 4),
    "steps in the warm-up": (early_steps, 0, {}, 6),
    "a season that is found": (lambda seed: hourly(31.7, seed), 0, {"warm_up": 60}, 2),
    "a period of rows": (lambda seed: hourly(24, seed), 0, {"warm_up": 60, "period": 24}, 2),
    "a period of time": (lambda s: hourly(24, s), 0, {"warm_up": 60, "period": timedelta(1)}, 2),
    "relations": (eventful, 0, {}, 4),
    "held findings": (lambda seed: staggered(seed, 8), 0, {"warm_up": 200}, 6),
    "a joint group": (lambda s: staggered(s, 3), 0, {"warm_up": 200, "direction": "increase"}, 6),
    "a counter": (lambda _: table(np.arange(N) % 2500, 2, change=3000), 0, {}, 1),
    "days that differ": (lambda seed: DAYS["level"](rng(seed))[:40_000], 500, {}, 1),
    "a shuffled fit": (lambda seed: after_shuffled("AR(0.9)", seed), 3000, {}, 1),
    "a shuffled table": (shifted_after_shuffling, 1000, {}, 1),
    "heavy traffic": (
        lambda _: wave(5000, 8, 1, 0.5).rename("x").rename_axis("at").reset_index(),
        500,
        {},
        1,
    ),
    **{
        f"{on_drift}, {each}": (passed_over, 200, {"warm_up": 100, "on_drift": on_drift} | each, 3)
        for on_drift in ("restart", "continue")
        for each in (
            {"direction": "increase"},
            {"min_effect": 0.3},
            {"min_effect": 0.3, "detector": "cusum"},
        )
    },
}


@pytest.mark.parametrize(
    ("name", "seed"), [(name, seed) for name, case in CASES.items() for seed in range(case[-1])]
)
def test_chunks_copies_and_queries_change_nothing(name, seed):
    make, m, params, _ = CASES[name]
    X, by_row, pieced = make(seed), CDFChangeMonitor(**params), CDFChangeMonitor(**params)
    X = X.to_dict("records") if isinstance(X, pd.DataFrame) else X
    if m:
        by_row.fit(X[:m]), pieced.fit(X[:m])
    rows, foreseen = X[m:], by_row.scan(X[m:])
    round_alarms = [e.index + offset for e in foreseen.events[:8] for offset in (-3, 0, 1, 2)]
    anywhere = np.exp(rng(seed).uniform(0, np.log(len(rows)), 10)).astype(int)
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
