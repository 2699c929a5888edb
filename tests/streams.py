"""Seeded streams, and ways to compare monitors on them."""

import io
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
from scipy import signal

import skmonitor
from skmonitor import CDFChangeMonitor


def rng(seed=0):
    return np.random.default_rng(seed)


def after(row, n=3000):
    return np.arange(n) >= row


def normal(shape, seed=0, change=None, shift=1.5):
    X = np.random.default_rng(seed).standard_normal(shape)
    if change is not None:
        X[change:] += shift
    return X


def autoregression(n, coefficient, seed=0, innovations=None):
    """Stationary from the first row, and of unit variance if the innovations are."""
    noise = normal(n, seed) if innovations is None else innovations
    scale = np.sqrt(1 - coefficient**2)
    return signal.lfilter([scale], [1, -coefficient], noise, zi=[(1 - scale) * noise[0]])[0]


def regimes(length, seed=0, means=(0, 2, -1)):
    return normal(length * len(means), seed) + np.repeat(means, length)


def phase_rows():
    """The stream behind the saved phases in tests/data: two changes, and gaps that begin late."""
    x = regimes(500, seed=3, means=(0, 1.5, 0))
    x[[290, 850, 1400]] = np.nan
    return x


def mixed_records(n, change, seed=0):
    """Dicts with a number that has gaps, a category, a rare flag and a constant."""
    rng = np.random.default_rng(seed)
    return [
        {
            "size": None if rng.random() < 0.1 else rng.normal(2.0 * (i >= change)),
            "colour": f"c{rng.zipf(1.5) % 50}",
            "error": bool(rng.random() < 0.02),
            "flag": 0,
        }
        for i in range(n)
    ]


def reading(monitor):
    """All that can be read of a monitor, in a form that compares bit for bit."""
    figures = np.array([monitor.statistic_, monitor.threshold_, monitor.p_value_])
    return monitor.drift_detected, monitor.warning_detected, monitor.events_, figures.tobytes()


def alarm_of(event):
    """Return what an event says apart from its figures, which depend on units and spellings."""
    kinds = [change.kind for change in event.changes]
    return replace(event, changes=()), kinds


def readings(monitor, rows):
    along = []
    for row in rows:
        monitor.update(row)
        along.append(reading(monitor))
    return along


def first_event(X, m, **params):
    events = CDFChangeMonitor(on_drift="continue", **params).fit(X[:m]).update_many(X[m:])
    return events[0] if events else None


def alarm_rate(make, m, runs, **params):
    streams = (make(np.random.default_rng([11, run])) for run in range(runs))
    return np.mean([first_event(X, m, **params) is not None for X in streams])


def events(x, m=0, **params):
    """Those of the rows of x, after fitting on the first m of them."""
    monitor = CDFChangeMonitor(**params).fit(x[:m]) if m else CDFChangeMonitor(**params)
    return monitor.update_many(x[m:])


def alarms(x, m=0, **params):
    """The rows of x that raise alarms, after fitting on the first m of them."""
    return [m + event.index for event in events(x, m, **params)]


def within(rows, start, length):
    return any(start <= row < start + length for row in rows)


def shop_rows():
    """The stream behind the seasonal files in tests/data/format2. Its load rises at row 700."""
    rng, start = np.random.default_rng(5), datetime(2024, 3, 20, tzinfo=UTC)
    rows = []
    for hour in range(900):
        time = (start + timedelta(hours=hour)).astimezone(ZoneInfo("Europe/Paris"))
        busy = 9 <= time.hour < 18
        rows.append(
            {
                "time": time,
                "load": rng.normal(10 * busy + 3 * (hour >= 700)),
                "channel": "shop" if rng.random() < 0.1 + 0.8 * busy else "web",
            }
        )
    return rows


def saved(monitor):
    monitor.save(file := io.BytesIO())
    return file.getvalue()


def loaded(data):
    return skmonitor.load(io.BytesIO(data))


def reloaded(monitor):
    return loaded(saved(monitor))


def all_text(seed):
    random = np.random.default_rng(seed)
    return [
        {
            "at": str(np.datetime64("2024-01-01T00:00") + i),
            "x": "-" if random.random() < 0.05 else str(random.normal(3 * (i > 300))),
            "code": str(random.integers(4)),
            "mixed": [7, "seven", "7", "NA"][random.integers(4)],
            "late": "" if i < 200 else str(random.random()),
        }
        for i in range(400)
    ]
