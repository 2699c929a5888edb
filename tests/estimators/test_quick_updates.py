"""`update` passes most rows straight to the detectors, with the outcome of `update_many`."""

from datetime import datetime, timedelta

import numpy as np
import pytest

from skmonitor import CDFChangeMonitor, MeanChangeMonitor
from skmonitor._loop import Stream

pytestmark = pytest.mark.filterwarnings("ignore::skmonitor.MonitorWarning")

N_ROWS = 1500


def rows_with(extra):
    """Return dicts in which 'y' stops following 'x' at row 900, and 'x' rises at row 1200."""
    random = np.random.default_rng(0)
    rows = []
    for i, (x, noise) in enumerate(random.normal(size=(N_ROWS, 2)).tolist()):
        row = {"x": x + 3 * (i >= 1200), "y": 0.9 * x + 0.4 * noise if i < 900 else noise}
        rows.append(row | extra(i, random))
    return rows


def flags(i, random):
    chosen = random.integers(3 + (i > 1300))
    return {f"is_{k}": None if i == 700 else bool(chosen == k) for k in range(3)}


ROWS = {
    "numbers": rows_with(lambda i, random: {"n": int(random.integers(9))}),
    "lists": [list(row.values()) for row in rows_with(lambda *_: {})],
    "missing": rows_with(lambda i, r: [{"z": r.normal()}, {"z": None}, {}][r.integers(3)]),
    "odd numbers": rows_with(
        lambda i, r: {"z": [1.5, 2**40, np.inf, np.float32(2)][r.integers(4)]}
    ),
    "a category": rows_with(lambda i, random: {"kind": "abc"[random.integers(3)]}),
    "flags": rows_with(flags),
    "times": rows_with(lambda i, _: {"at": datetime(2024, 1, 1) + timedelta(minutes=i)}),
}


@pytest.mark.parametrize(
    ("name", "on_drift"), [*((name, "restart") for name in ROWS), ("numbers", "continue")]
)
def test_ordinary_rows_need_no_batch_and_give_its_outcome(name, on_drift, monkeypatch):
    rows, whole, by_row = ROWS[name], *(CDFChangeMonitor(on_drift=on_drift) for _ in range(2))
    events = whole.update_many(rows)
    batches, read = [], Stream.read
    monkeypatch.setattr(Stream, "read", lambda *a, **k: batches.append(None) or read(*a, **k))
    alarms = []
    for row in rows:
        by_row.update(row)
        alarms.append(by_row.drift_detected)
        if len(alarms) % 20 == 0:
            assert by_row.warning_detected == by_row._is_warned()
    assert len(batches) < N_ROWS / 20
    assert events
    assert by_row.events_ == events
    expected = [event.index for event in events]
    expected = expected if on_drift == "restart" else list(range(expected[0], N_ROWS))
    assert np.flatnonzero(alarms).tolist() == expected
    assert by_row.status() == whole.status()
    kept = (each._stream.history.matrix[:, :N_ROWS] for each in (by_row, whole))
    np.testing.assert_array_equal(*kept)


@pytest.mark.parametrize(
    ("monitor", "row", "message"),
    [
        (CDFChangeMonitor(), {"x": 1.0, "y": "high"}, "got 'high'"),
        (CDFChangeMonitor(), [1.0, 2.0, 3.0], "has 3 features"),
        (CDFChangeMonitor(missing="raise"), {"x": 1.0, "y": None}, "is missing"),
        (MeanChangeMonitor(), {"x": 1.0, "y": np.inf}, "finite numbers only"),
    ],
)
def test_a_bad_row_among_ordinary_ones_is_refused(monitor, row, message):
    for each in rows_with(lambda *_: {})[:600]:
        monitor.update(each)
    with pytest.raises(ValueError, match=message):
        monitor.update(row)
    assert monitor.status().rows == 600
