"""Give one interface to a column's values, whichever container they came in."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np

from .._typing import Integers

_PLAIN_NUMBERS = {float, int, bool, np.float64, type(None)}


@dataclass
class Cells:
    """The values of one column in a batch.

    Attributes
    ----------
    source : list, tuple, ndarray or narwhals Series
        The values; or with an `index`, the distinct ones. A series is converted only if it is read.
    is_categorical : bool
        Whether their dtype declares them to be categories.
    index : ndarray or None
        The place of each row's value in `source`.
    """

    source: Any
    is_categorical: bool = False
    index: Integers | None = None

    @classmethod
    def of_series(cls, series: nw.Series[Any]) -> "Cells":
        """Wrap a frame's column in the form that is quickest to read, and still exact."""
        dtype = series.dtype
        is_whole = dtype.is_integer() or dtype == nw.Boolean
        fits_numpy = is_whole and dtype not in (nw.Int128, nw.UInt128) and not series.null_count()
        if fits_numpy or dtype.is_float():
            return cls(series.to_numpy())
        is_categorical = dtype in (nw.Categorical, nw.Enum)
        if series.implementation.is_pandas():
            # narwhals takes a column of objects for text by its first values.
            if (is_categorical or dtype == nw.String) and series.to_native().dtype != object:
                index, distinct = series.to_native().factorize(use_na_sentinel=False)
                return cls(distinct.tolist(), is_categorical, index)
        elif dtype == nw.String or (is_categorical and series.implementation.is_polars()):
            series = series.cast(nw.String).fill_null("")
            texts = series.unique().to_list()
            places = series.replace_strict(texts, range(len(texts)), return_dtype=nw.Int64)
            return cls(texts, is_categorical, places.to_numpy())
        return cls(series, is_categorical)

    @classmethod
    def missing(cls, n_rows: int) -> "Cells":
        """Return a column with no values."""
        return cls([None], index=np.zeros(n_rows, np.int64))

    def __len__(self) -> int:
        return len(self.source if self.index is None else self.index)

    def __getitem__(self, rows: slice | Integers) -> "Cells":
        if self.index is not None:
            return Cells(self.source, self.is_categorical, self.index[rows])
        if isinstance(self.source, list | tuple) and not isinstance(rows, slice):
            return Cells([self.source[row] for row in rows.tolist()], self.is_categorical)
        return Cells(self.source[rows], self.is_categorical)

    def at(self, row: int) -> Any:
        """Return the value in one row."""
        if self.index is not None:
            return self.source[self.index[row]]
        return self[row : row + 1].to_list()[0]

    def to_list(self) -> Sequence[Any]:
        """Return the values as Python objects."""
        if self.index is not None:
            return [self.source[place] for place in self.index.tolist()]
        if isinstance(self.source, np.ndarray):
            # NumPy would turn dates and durations in nanoseconds into integers.
            return list(self.source) if self.source.dtype.kind in "mM" else self.source.tolist()
        return self.source.to_list() if isinstance(self.source, nw.Series) else self.source

    def array(self) -> np.ndarray | None:
        """Return plain numbers as floats, a dtype of dates as datetime64 in UTC, and else None."""
        if isinstance(self.source, nw.Series):
            if self.source.dtype in (nw.Date, nw.Datetime):
                return _datetimes(self.source)
            self.source = self.source.to_list()
        if isinstance(self.source, np.ndarray) and self.source.dtype.kind in "fiubM":
            is_dates = self.source.dtype.kind == "M"
            return self.source if is_dates else self.source.astype(float, copy=False)
        if self.index is not None or not set(map(type, self.source)) <= _PLAIN_NUMBERS:
            return None
        try:
            return np.array(self.to_list(), float)
        except OverflowError:
            return None

    def distinct(self) -> tuple[Sequence[Any], Integers]:
        """Return some values, and the place of each row's among them.

        Values that are cheap to compare come once, so that each is parsed once.
        """
        if self.index is not None:
            is_used = np.bincount(self.index) > 0
            used = [self.source[place] for place in np.flatnonzero(is_used).tolist()]
            return used, (np.cumsum(is_used) - 1)[self.index]
        values = self.to_list()
        # Other types may be unhashable, or equal yet spelled differently, as True and 1 are.
        types = set(map(type, values)) - {type(None)}
        if not (types <= {str, int, float} or types == {bool}):
            return values, np.arange(len(values))
        place = {value: i for i, value in enumerate(dict.fromkeys(values))}
        return list(place), np.fromiter(map(place.__getitem__, values), np.int64, len(values))


def _datetimes(series: nw.Series[Any]) -> np.ndarray:
    if not isinstance(series.dtype, nw.Datetime):
        series = series.cast(nw.Datetime("ms"))
    elif series.dtype.time_zone:
        series = series.dt.convert_time_zone("UTC").dt.replace_time_zone(None)
    times = series.to_numpy()
    # A row of polars has no nanoseconds, and a batch must give the same times as its rows.
    return times.astype("datetime64[us]") if series.implementation.is_polars() else times
