"""Read times for an axis, or from a table."""

from datetime import datetime
from numbers import Real
from typing import Any

import numpy as np

from .._common import Floats
from .._input import Table, is_missing, read_batch, stamp_of


def as_dates(microseconds: Floats) -> np.ndarray:
    """A row without a time is put between its neighbours."""
    (known,) = np.nonzero(~np.isnan(microseconds))
    filled = np.interp(np.arange(len(microseconds)), known, microseconds[known])
    return filled.astype(np.int64).astype("datetime64[us]")


def read_axis(times: Any, positions: np.ndarray) -> tuple[np.ndarray, list[str] | None]:
    """Dates or numbers; for anything else the positions, and a label for each."""
    if hasattr(times, "to_timestamp") and hasattr(times, "freq"):  # A pandas index of periods.
        times = times.to_timestamp()
    if getattr(times, "tz", None) is not None:
        times = times.tz_localize(None)
    shape = times.shape if hasattr(times, "shape") else np.asarray(times, dtype=object).shape
    if tuple(shape) != positions.shape:
        raise ValueError(
            f"times has shape {shape}. Pass one time for each of the {len(positions)} rows."
        )
    if not len(positions):
        return positions, None
    if getattr(getattr(times, "dtype", None), "kind", "") == "m":
        return np.asarray(times) / np.timedelta64(1, "s"), None
    column = read_batch(times).columns[0]
    local = _local_times(column)
    if local is None:
        if all(isinstance(value, Real) for value in column):
            return np.asarray(column), None
        local = _parsed(column)
    if local is None or np.isnan(local).all():
        return positions, [str(value) for value in np.asarray(times, dtype=object)]
    return as_dates(local), None


def times_of(table: Table) -> Floats | None:
    """Local microseconds, from the first column of times or else from the index."""
    columns = table.columns
    if table.records:
        records = table.records
        keys = [key for key, value in records[0].items() if stamp_of(value)]
        columns = [[record.get(key) for record in records] for key in keys[:1]]
    for column in (*columns, table.index_times() or ()):
        if (local := _local_times(column)) is not None:
            return local
    return None


def _local_times(column: Any) -> Floats | None:
    if hasattr(column, "stamps"):
        return column.stamps[:, 0]
    if isinstance(column, np.ndarray) and column.dtype.kind == "M":
        return (column.astype("datetime64[us]") - np.datetime64(0, "us")) / np.timedelta64(1, "us")
    if not stamp_of(next((value for value in column if not is_missing(value)), None)):
        return None
    return np.array([(stamp_of(value) or (np.nan,))[0] for value in column])


def _parsed(column: Any) -> Floats | None:
    try:
        times = [None if is_missing(text) else datetime.fromisoformat(text) for text in column]
    except (TypeError, ValueError):
        return None
    return _local_times(times)
