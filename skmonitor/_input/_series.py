"""The columns of a frame, each as an array of numbers, a list of values, or `Times`."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np

from ._times import Clock, Times


@dataclass(frozen=True)
class LazyColumns:
    """Each is converted when it is asked for, so that one which is ignored may hold anything."""

    convert: Callable[[Any], Any]
    sources: Sequence[Any]

    def __len__(self) -> int:
        return len(self.sources)

    def __getitem__(self, place: int) -> Any:
        return self.convert(self.sources[place])


def joined_column(parts: list[Any]) -> Any:
    """Every value stays as it was: a large integer is not rounded for a float in another part."""
    if all(isinstance(part, Times) for part in parts):
        return Times.joined(parts)
    if all(isinstance(part, np.ndarray) and part.dtype == parts[0].dtype for part in parts):
        return np.concatenate(parts)
    return list(chain.from_iterable(p if isinstance(p, list) else p.tolist() for p in parts))


def read_series(series: nw.Series[Any]) -> Any:
    if series.dtype == nw.Float64:
        return series.to_numpy()
    if series.dtype == nw.Date:
        # Not as Python's dates, which end with the year 9999.
        midnights = _read_datetimes(series.cast(nw.Datetime("ms")), None)
        return Times(midnights.stamps, Clock("date", None))
    if isinstance(series.dtype, nw.Datetime):
        return _read_datetimes(series, series.dtype.time_zone)
    # As a level, a large integer must stay exact, and a bool keep its name.
    if series.dtype.is_integer() or series.dtype == nw.Boolean:
        fits_numpy = series.dtype not in (nw.Int128, nw.UInt128) and not series.null_count()
        return series.to_numpy() if fits_numpy else series.to_list()
    if series.dtype.is_numeric():
        return series.cast(nw.Float64).to_numpy()
    return series.to_list()


def _read_datetimes(series: nw.Series[Any], zone: str | None) -> Times:
    if series.implementation.is_pandas():
        times = Times.of_index(nw.get_native_namespace(series).DatetimeIndex(series.to_native()))
        assert times is not None
        return times
    local = utc = series
    if zone is not None:
        local = series.dt.replace_time_zone(None)
        utc = series.dt.convert_time_zone("UTC").dt.replace_time_zone(None)
    return Times.of_arrays(local.to_numpy(), utc.to_numpy(), "datetime", zone)
