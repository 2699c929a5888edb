"""Give one interface to a column's values, whichever container they came in."""

from collections.abc import Sequence
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np

from .._typing import Floats, Integers

_PLAIN_NUMBERS = {float, int, bool, np.float64, type(None)}


class Cells:
    """The values of one column in a batch.

    Parameters
    ----------
    source : list, tuple, ndarray or narwhals Series
        The values.
    is_categorical : bool
        Whether their dtype declares them to be categories.
    """

    def __init__(self, source: Any, is_categorical: bool = False) -> None:
        self.source, self.is_categorical = source, is_categorical

    @classmethod
    def of_series(cls, series: nw.Series[Any]) -> "Cells":
        """Wrap a frame's column, as an array if that holds its numbers exactly."""
        dtype = series.dtype
        is_whole = dtype.is_integer() or dtype == nw.Boolean
        fits_numpy = is_whole and dtype not in (nw.Int128, nw.UInt128) and not series.null_count()
        if fits_numpy or dtype.is_float():
            return cls(series.to_numpy())
        return cls(series, dtype in (nw.Categorical, nw.Enum))

    @classmethod
    def missing(cls, n_rows: int) -> "Cells":
        """Return a column with no values."""
        return cls(np.full(n_rows, np.nan))

    def __len__(self) -> int:
        return len(self.source)

    def __getitem__(self, rows: slice | Integers) -> "Cells":
        if isinstance(self.source, list | tuple) and not isinstance(rows, slice):
            return Cells([self.source[row] for row in rows.tolist()], self.is_categorical)
        return Cells(self.source[rows], self.is_categorical)

    def at(self, row: int) -> Any:
        """Return the value in one row."""
        return self[row : row + 1].to_list()[0]

    def to_list(self) -> Sequence[Any]:
        """Return the values as Python objects."""
        if isinstance(self.source, np.ndarray):
            # NumPy would turn dates and durations in nanoseconds into integers.
            return list(self.source) if self.source.dtype.kind in "mM" else self.source.tolist()
        return self.source.to_list() if isinstance(self.source, nw.Series) else self.source

    def numbers(self) -> Floats | None:
        """Return the values as floats if they are plainly numbers, and else None."""
        if isinstance(self.source, np.ndarray) and self.source.dtype.kind in "fiub":
            return self.source.astype(float, copy=False)
        if isinstance(self.source, nw.Series) and self.source.dtype == nw.String:
            return None
        values = self.to_list()
        try:
            return np.array(values, float) if set(map(type, values)) <= _PLAIN_NUMBERS else None
        except OverflowError:
            return None

    def datetimes(self) -> np.ndarray | None:
        """Return the values as datetime64, in UTC if they have a zone, if their dtype is dates."""
        series = self.source
        if isinstance(series, np.ndarray):
            return series if series.dtype.kind == "M" else None
        if not isinstance(series, nw.Series) or series.dtype not in (nw.Date, nw.Datetime):
            return None
        if series.dtype == nw.Date:
            series = series.cast(nw.Datetime("ms"))
        elif series.dtype.time_zone:  # type: ignore[attr-defined]
            series = series.dt.convert_time_zone("UTC").dt.replace_time_zone(None)
        times = series.to_numpy()
        # A row of polars has no nanoseconds, and a batch must give the same times as its rows.
        return times.astype("datetime64[us]") if series.implementation.is_polars() else times

    def distinct(self) -> tuple[Sequence[Any], Integers]:
        """Return values in order of appearance, and each row's index among them.

        Values that are cheap to compare come once, so that each is parsed once.
        """
        series = self.source
        if isinstance(series, nw.Series):
            is_text = series.dtype == nw.String
            is_pandas = series.implementation.is_pandas()
            if (
                is_pandas
                and (is_text or self.is_categorical)
                and series.to_native().dtype != object
            ):
                index, distinct = series.to_native().factorize(use_na_sentinel=False)
                return distinct.tolist(), index
            if is_text and not is_pandas:
                series = series.fill_null("")
                texts = series.unique(maintain_order=True).to_list()
                places = series.replace_strict(texts, range(len(texts)), return_dtype=nw.Int64)
                return texts, places.to_numpy()
        values = self.to_list()
        # Other types may be unhashable, or equal yet spelled differently, as True and 1 are.
        types = set(map(type, values)) - {type(None)}
        if not (types <= {str, int, float} or types == {bool}):
            return values, np.arange(len(values))
        place = {value: i for i, value in enumerate(dict.fromkeys(values))}
        return list(place), np.fromiter(map(place.__getitem__, values), np.int64, len(values))
