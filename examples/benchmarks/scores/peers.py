"""river's detectors at their default settings, in the place of the monitor."""

from typing import Any

import numpy as np
import pandas as pd
from river import drift

from skmonitor import DriftEvent

PEERS = {"ADWIN": drift.ADWIN, "PageHinkley": drift.PageHinkley}
_SCALING_ROWS = 500  # Unless more are given to learn from.


def events_of_peer(name: str, X: Any, m: int) -> list[DriftEvent]:
    """One detector for each column. Its alarms among the first m rows do not count."""
    rows: set[int] = set()
    for _, column in pd.DataFrame(X).items():
        detector = PEERS[name]()
        for row, value in enumerate(_as_numbers(column, max(m, _SCALING_ROWS)), -m):
            detector.update(value)
            if detector.drift_detected and row >= 0:
                rows.add(row)
    return [DriftEvent(row, row, (), np.nan, np.nan) for row in sorted(rows)]


def _as_numbers(column: pd.Series, n_rows: int) -> list[float]:
    """Standardised by the first rows, unless all are 0 or 1, as a model's errors are.

    Each level of a category is a random number, and a gap is the mean.
    """
    if column.dtype.kind in "fiub":
        values = column.to_numpy(dtype=float)
    else:
        codes, levels = pd.factorize(column, use_na_sentinel=False)
        values = np.random.default_rng(0).random(len(levels))[codes]
    if np.isin(values, [0, 1]).all():
        return values.tolist()
    first = values[:n_rows]
    return np.nan_to_num((values - np.nanmean(first)) / (np.nanstd(first) or 1)).tolist()
