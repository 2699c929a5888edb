"""How each release made its scan.pickle.gz in pickles/. They are never made again.

Run it in a checkout of that release, with the folder to write to.
"""

import gzip
import pickle
import sys
from pathlib import Path

import numpy as np
import pandas as pd

from skmonitor import CDFChangeMonitor

N_FITTED = 500


def rows():
    """'b' ceases to go with 'a' at row 600, and 'c' rises at row 850."""
    a, b, c = np.random.default_rng(0).normal(size=(3, 900))
    row, times = np.arange(900), pd.date_range("2024", periods=900, freq="10min")
    columns = {"a": a, "b": np.where(row < 600, 0.95 * a + 0.3 * b, b), "c": c + 4 * (row >= 850)}
    return pd.DataFrame(columns | {"shop": ["north", "south"] * 450}, times).round(2)


if __name__ == "__main__":
    monitor = CDFChangeMonitor(max_history=16)
    if "by" in monitor.get_params():
        monitor.set_params(by="shop", volume=True)
    scan = monitor.fit(rows()[:N_FITTED]).scan(rows()[N_FITTED:])
    data = pickle.dumps((scan, scan.to_frame().to_dict("list")))
    (Path(sys.argv[1]) / "scan.pickle.gz").write_bytes(gzip.compress(data))
