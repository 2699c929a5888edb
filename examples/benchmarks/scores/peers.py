"""Stand-ins for the monitor: river's detectors at their defaults, and the multiscale one alone."""

from typing import Any

import numpy as np
import pandas as pd
from river import drift

from skmonitor import DriftEvent
from skmonitor._multiscale import MultiscaleDetector

PEERS = {"ADWIN": drift.ADWIN, "PageHinkley": drift.PageHinkley}
_SCALING_ROWS = 500  # Unless more are given to learn from.
MULTISCALE = "multiscale"
_ALPHA = 0.0375  # Three quarters of the monitor's. The paper's detector has the rest.
_MISSING_SHARE = 0.05  # The part of a column's alpha that goes to its flags of missing values.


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


def events_of_multiscale(X: Any, m: int) -> list[DriftEvent]:
    """Run a detector on each column's values and on its missing flags, fitted on m rows.

    Alarms on one row are one event, which is dated to the start of an alarm's window.
    """
    frame, change_points = pd.DataFrame(X), {}
    for _, column in frame.items():
        missing = column.isna().to_numpy()
        if column.dtype.kind in "fiub":
            values, own_kind = column.to_numpy(dtype=float), "number"
        else:
            values, own_kind = pd.factorize(column)[0], "category"
        for series, rows, kind, share in (
            (values, np.flatnonzero(~missing), own_kind, 1 - _MISSING_SHARE),
            (missing, np.arange(len(frame)), "category", _MISSING_SHARE),
        ):
            detector = MultiscaleDetector(_ALPHA * share / frame.shape[1], kind)
            for alarm in detector.fit(series[rows[rows < m]]).update_many(series[rows[rows >= m]]):
                first = rows[alarm.position - alarm.window + 1]
                change_points[int(rows[alarm.position]) - m] = int(first) - m
    return [DriftEvent(*each, (), np.nan, np.nan) for each in sorted(change_points.items())]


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
