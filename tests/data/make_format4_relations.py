"""How release 0.4.0 made the files in format4/relations/. They are never made again."""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

SAVED_AT, MENDED_AT = 2500, 3500
SHAPES = {
    "bend": lambda x, noise: x * x + 0.3 * noise,
    "tied": lambda x, _: np.round(x).clip(-1, 1) ** 2 + 2 * (x > 1),
    "category": lambda x, _: np.where(x > 0.5, "New York", np.where(x > -0.5, "12", "c")),
}


def rows(name):
    """'b' is a function of 'a', but from row 1500 until it is mended."""
    (a, noise, other), row = np.random.default_rng(1).normal(size=(3, 5000)), np.arange(5000)
    source = np.where((row >= 1500) & (row < MENDED_AT), other, a)
    return pd.DataFrame({"a": a, "b": SHAPES[name](source, noise)})


if __name__ == "__main__":
    from skmonitor import CDFChangeMonitor

    for name in SHAPES:
        monitor = CDFChangeMonitor(max_history=16).fit(rows(name)[:1000])
        monitor.partial_fit(rows(name)[1000:SAVED_AT]).save(Path(sys.argv[1]) / f"{name}.skm")
