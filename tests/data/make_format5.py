"""How release 0.5.0 made format5/ and spark_format5/. They are never made again.

Run it as `python -m tests.data.make_format5`. `make_pickles.py` made that release's pickles.
"""

import json
import pickle
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

from skmonitor import CDFChangeMonitor, ErrorMonitor

from .make_format4_more import PAPER, as_text, categories, feed, steps

HERE = Path(__file__).parent


def shops():
    """'a' rises at row 700, and 'b' leaps in one shop at row 1500. 'wave' has a daily season."""
    random, row = np.random.default_rng(0), np.arange(1900)
    a, b, c = random.normal(size=(3, len(row)))
    shop = random.choice(list("xyz"), len(row))
    columns = {
        "a": a + 2 * (row >= 700),
        "b": b + 50 * ((row >= 1500) & (shop == "y")),
        "wave": c + 3 * np.sin(row * np.pi / 48),
        "shop": shop,
    }
    times = pd.date_range("2024-03-20", periods=len(row), freq="15min", tz="Europe/Paris")
    return pd.DataFrame(columns, times)


def errors():
    return np.abs(np.random.default_rng(0).normal(size=1500)) * np.repeat([1, 3], [1000, 500])


# The parameters, the rows, those to fit on, where it is saved, and the span of any pause.
CASES = {
    "paper": (PAPER, lambda: steps(2), 300, 1200, None),
    "paper-category": (PAPER, lambda: categories(5), 300, 650, None),
    "in-pause": ({}, steps, 300, 550, (500, 580)),
    "text-warming-up": ({}, as_text, 0, 100, None),
    "shops": ({"by": "shop", "volume": True}, shops, 500, 1300, None),
}

if __name__ == "__main__":
    from tests.spark.test_worker import Key

    warnings.simplefilter("ignore")
    (folder := HERE / "format5").mkdir()
    events = {}
    for name, (params, rows, n_fitted, seen, pause) in CASES.items():
        X, monitor = rows(), CDFChangeMonitor(warm_up=300, max_history=64, **params)
        saved = feed(monitor.fit(X[:n_fitted]) if n_fitted else monitor, X, n_fitted, seen, pause)
        monitor.save(folder / f"{name}.skm")
        events[name] = {"saved": saved, "at_the_end": feed(monitor, X, seen, len(X), pause)}
    (folder / "events.json").write_text(json.dumps(events) + "\n")

    on_errors = ErrorMonitor()
    for error in errors()[:900]:
        on_errors.update(error)
    (folder / "errors.pickle").write_bytes(pickle.dumps(on_errors))

    (folder := HERE / "spark_format5").mkdir()
    state = Key().send(range(395)).get
    for field, content in zip(("checkpoint", "positions", "times"), state, strict=True):
        (folder / field).write_bytes(content)
