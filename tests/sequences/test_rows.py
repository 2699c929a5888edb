"""Single rows and batches give the same readings, among copies, queries and refused batches."""

import copy
from datetime import datetime, timedelta
from itertools import pairwise

import numpy as np
import pytest

from skmonitor import CDFChangeMonitor, MeanChangeMonitor

from ..estimators.support import pickled, reading, told
from ..paper.support import with_changes

pytestmark = pytest.mark.filterwarnings("ignore::skmonitor.MonitorWarning")


def numbers(n, rng):
    """Floats, which take the quick path of `update`, with a few missing values, which do not."""
    x = with_changes(n, 1, rng.integers(1000)).ravel()
    return np.where(rng.random(n) < 0.002, np.nan, x).tolist()


def errors(n, rng):
    return (rng.random(n) < np.repeat(rng.choice([0, 0.05, 0.5], 5), n // 5)).tolist()


def pairs(n, rng):
    return with_changes(n, 2, rng.integers(1000)).tolist()


def records(n, rng):
    """Dicts with a time, missing values, a category, free text, and a key that comes late."""
    return [
        {
            "at": datetime(2024, 1, 1) + timedelta(minutes=row),
            "x": None if rng.random() < 0.05 else x,
            "shop": "abcde"[int(np.clip(y + 2, 0, 4))],
            "note": f"{rng.integers(10**9):x}" + "!" * (z > 1),
            **({"late": z} if row > 30 else {}),
        }
        for row, (x, y, z) in enumerate(with_changes(n, 3, rng.integers(1000)).tolist())
    ]


CASES = {
    "numbers": (numbers, 2000, {}),
    "more than are kept": (numbers, 30_000, {}),
    "errors": (errors, 2000, {"direction": "increase"}),
    "lags": (numbers, 2000, {"lags": 1, "min_change": 0.4}),
    "continue": (numbers, 2000, {"on_drift": "continue", "direction": "decrease"}),
    "paper": (numbers, 2000, {"calibration": "paper"}),
    "paper, long": (numbers, 30_000, {"calibration": "paper", "max_history": 64}),
    "paper, pairs": (pairs, 2000, {"calibration": "paper", "lags": 1, "groups": "joint", "r": 2}),
    "cusum": (errors, 2000, {"detector": "cusum"}),
    "mean": (pairs, 2000, None),
    "pairs": (pairs, 2000, {"horizon": 500}),
    "records": (records, 1500, {}),
}


def steer(rng, monitors):
    """Call one of relearn, pause and resume on all the monitors, or none."""
    method = rng.choice(["relearn", "pause", "resume", "resume", None, None, None, None])
    name = rng.choice(np.array([None, None, *monitors[0].status().features], object))
    for monitor in monitors if method else ():
        getattr(monitor, method)(*[name] * (method != "resume"))


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("case", CASES)
def test_chunks_copies_queries_and_refused_batches_change_nothing(case, seed):
    (make, n, params), rng = CASES[case], np.random.default_rng(seed)
    rows = make(n, rng)
    model = MeanChangeMonitor() if params is None else CDFChangeMonitor(**params)
    by_row, by_batch = monitors = [model.clone({"warm_up": 150}) for _ in range(2)]
    for monitor in monitors:
        (monitor.fit if seed % 2 else monitor.update_many)(rows[: 200 if seed % 2 else 40])
    for start, end in pairwise(np.unique([200, *rng.integers(200, n, 10), n])):
        batch = rows[start:end]
        foretold, scan = by_batch.predict_one(batch[0]), by_batch.scan(batch)
        predicted = by_batch.predict(batch) if by_batch.__sklearn_is_fitted__() else None
        if all(each.state != "paused" for each in by_batch.status().features.values()):
            with pytest.raises((TypeError, ValueError)):  # A paused feature may hold anything.
                by_batch.update_many([*batch, [1j, 2, 3]])

        alarms = []
        for row in batch:
            by_row.update(row)
            alarms.append(by_row.drift_detected)
        events = by_batch.update_many(batch)
        assert foretold == alarms[0]
        assert predicted is None or predicted.tolist() == alarms
        assert told(scan.events) == told(events)
        assert reading(by_batch) == reading(by_row)

        by_batch = [pickled, copy.deepcopy, lambda same: same][rng.integers(3)](by_batch)
        steer(rng, [by_row, by_batch])


@pytest.mark.parametrize("n_rows", [0, 50, 400])
@pytest.mark.parametrize("bad", [{"a": 1j}, {"a": timedelta(1)}, {"a": 10**400}, {None: 1}])
def test_a_bad_cell_at_the_end_of_a_batch_consumes_nothing(n_rows, bad):
    rows = [{"a": a, "b": "uv"[b > 0]} for a, b in with_changes(900, 2, 0).tolist()]
    refused, plain = (CDFChangeMonitor(warm_up=100).partial_fit(rows[:n_rows]) for _ in range(2))
    with pytest.raises((TypeError, ValueError)):
        refused.update_many([*rows[n_rows:], {"a": 0.0, "b": "w"} | bad])
    assert reading(refused.partial_fit(rows[n_rows:])) == reading(plain.partial_fit(rows[n_rows:]))
