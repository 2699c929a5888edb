"""How the files in format4/more/ were made, by the last code that wrote format 4.

They are never made again. They hold states that those in format4/ lack.
"""

import json
import pickle
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

FOLDER = Path(__file__).parent / "format4" / "more"
PAPER = {"calibration": "paper"}


def steps(n_features=1):
    """They change at rows 700 and 1400."""
    levels = np.repeat([0, 0.8, -0.6], [700, 700, 600])[:, None]
    return np.random.default_rng(0).normal(size=(2000, n_features)) + levels


def with_missing():
    return np.where(np.random.default_rng(1).random((2000, 1)) < 0.05, np.nan, steps())


def categories(n_levels):
    """A number cut into levels, whose names are in no order."""
    cuts = np.linspace(-2, 2, n_levels - 1)
    return pd.DataFrame({"level": [f"c{7 * n % 31}" for n in cuts.searchsorted(steps()[:, 0])]})


def long_tails():
    """Most cities and postcodes are rare. From row 2500 on, a new city has a third of the rows."""
    random = np.random.default_rng(0)
    cities = np.char.add("c", random.zipf(1.2, 3000).astype(str))
    cities[2500::3] = "new"
    return pd.DataFrame({"city": cities, "code": pd.Categorical(random.zipf(1.3, 3000) % 10**5)})


def as_text():
    """All of it is text. The values rise at row 600."""
    random, times = np.random.default_rng(0), pd.date_range("2024", periods=700, freq="h")
    return [
        {
            "at": time.isoformat() + "+02:00",
            "value": f"{random.normal(2 * (row >= 600)):.2f}",
            "code": str(random.integers(10, 15)),
            "note": f"order {random.integers(10**9)} sent",
        }
        for row, time in enumerate(times)
    ]


def days():
    """Days of 3000 rows differ, and the kept rows hold under three. The last is far higher."""
    levels = np.append(0.3 * np.random.default_rng(1).normal(size=119), 3)
    times = pd.date_range("2024-01-01", periods=360_000, freq="28800ms", tz="Europe/Paris")
    return pd.DataFrame({"x": np.random.default_rng(0).normal(levels.repeat(3000))}, times)


# The parameters, the rows, those to fit on, where it is saved, and the span of any pause.
CASES = {
    "paper-joint": (PAPER, lambda: steps(3), 300, 650, None),
    "paper-groups": (PAPER, lambda: steps(5), 300, 650, None),
    "paper-lags": (PAPER | {"lags": 1}, steps, 300, 650, None),
    "paper-missing": (PAPER, with_missing, 0, 650, None),
    "paper-after-pause": (PAPER, steps, 300, 650, (400, 500)),
    "paper-in-pause": (PAPER, steps, 300, 650, (600, 680)),
    "paper-direction": (PAPER | {"direction": "decrease"}, steps, 300, 650, None),
    "paper-category": (PAPER, lambda: categories(5), 300, 650, None),
    "paper-many-categories": (PAPER, lambda: categories(30), 300, 650, None),
    "paper-category-and-number": (
        PAPER | {"groups": "joint"},
        lambda: categories(4).assign(x=steps(2)[:, 1]),
        0,
        650,
        None,
    ),
    "after-pause": ({}, steps, 300, 650, (400, 500)),
    "under-way": ({}, steps, 300, 725, None),
    "long-tails": ({}, long_tails, 500, 1500, None),
    "text-warming-up": ({}, as_text, 0, 100, None),
    "text": ({}, as_text, 0, 400, None),
    "days": ({"period": None}, days, 240_000, 250_000, None),
}


def feed(monitor, X, start, end, pause):
    """Feed some rows, with any pause. Return the rows and change points of all its events."""
    for row in sorted({end, *(each for each in pause or () if start < each < end)}):
        monitor.update_many(X[start:row])
        if pause and row in pause:
            (monitor.pause if row == pause[0] else monitor.resume)()
        start = row
    return [[event.index, event.change_point] for event in monitor.events_]


if __name__ == "__main__":
    from skmonitor import CDFChangeMonitor

    warnings.simplefilter("ignore")
    FOLDER.mkdir()
    events = {}
    for name, (params, rows, n_fitted, seen, pause) in CASES.items():
        X, monitor = rows(), CDFChangeMonitor(warm_up=300, max_history=64, **params)
        saved = feed(monitor.fit(X[:n_fitted]) if n_fitted else monitor, X, n_fitted, seen, pause)
        monitor.save(FOLDER / f"{name}.skm")
        events[name] = {"saved": saved, "at_the_end": feed(monitor, X, seen, len(X), pause)}
    (FOLDER / "events.json").write_text(json.dumps(events) + "\n")
    X = pd.DataFrame(steps(2)[500:800], columns=["a", "b"]).assign(shop=["x", "y"] * 150)
    monitor = CDFChangeMonitor(by="shop", max_history=16).fit(X[:150])
    results = {"scan": monitor.scan(X[150:]), "status": monitor.status(), "groups": monitor.groups_}
    (FOLDER / "results.pickle").write_bytes(pickle.dumps(results))
