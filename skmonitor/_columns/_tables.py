"""Split any container of rows into columns: arrays, lists, dicts, series and frames."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence, Set
from dataclasses import dataclass, replace
from importlib import import_module
from itertools import chain, islice
from numbers import Integral
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np
from narwhals.stable.v2.dependencies import is_pandas_dataframe, is_pandas_series
from scipy import sparse

from .._series import Name
from .._typing import Integers
from ._cells import Cells
from ._values import form_of

MOST_FEATURES = 20_000
_DATE_INDEXES = "datetime64", "datetime", "date", "period"  # Values of pandas' `inferred_type`.


@dataclass(frozen=True)
class Table:
    """A batch of rows, whose values are not yet checked.

    Attributes
    ----------
    n_rows : int
    columns : dict
        By name, or by position if the rows have no names. Empty if the rows are dicts.
    index : Cells or None
        A pandas index of dates.
    records : list of dict, or None
        The rows, if they are dicts.
    is_series : bool
        Whether the batch has one dimension. Arithmetic often renames a series.
    has_labels : bool
        False if the keys of `columns` are only positions. A frame may have integers as labels.
    """

    n_rows: int
    columns: dict[Name, Cells]
    index: Cells | None = None
    records: Sequence[Mapping[Any, Any]] | None = None
    is_series: bool = False
    has_labels: bool = True

    def take(self, rows: Integers) -> "Table":
        """Return the table with its rows in this order."""
        return replace(
            self,
            columns={name: cells[rows] for name, cells in self.columns.items()},
            index=self.index and self.index[rows],
            records=self.records and [self.records[row] for row in rows.tolist()],
        )


def batches_in(X: Any) -> Iterator[Any]:
    """Yield each frame of an iterable of frames, such as `read_csv(chunksize=...)`; or else X."""
    if hasattr(X, "shape") or hasattr(X, "__array__") or not _is_sequence(X):
        yield X
        return
    rest = iter(X)
    first = list(islice(rest, 1))
    if first and _is_frame(first[0]):
        yield from chain(first, rest)
    else:
        yield [*first, *rest]


def count_rows(X: Any) -> int:
    """Return the number of rows in a batch."""
    return table_of(X).n_rows


def table_of(X: Any) -> Table:
    """Split a batch into columns. An iterable of frames becomes one table."""
    tables = [_table_of_batch(batch) for batch in batches_in(X)]
    first, *others = tables = [table for table in tables if table.n_rows] or tables[:1]
    if not others:
        return first
    for table in others:
        if odd := table.columns.keys() ^ first.columns.keys():
            raise ValueError(
                f"The frames differ in their columns: {sorted(odd, key=str)} are not in them all. "
                "Select the same ones from each."
            )
    columns = {name: _join([table.columns[name] for table in tables]) for name in first.columns}
    indexes = [table.index or Cells.missing(table.n_rows) for table in tables]
    n_rows, index = sum(table.n_rows for table in tables), first.index and _join(indexes)
    return Table(n_rows, columns, index, has_labels=first.has_labels)


def table_of_row(x: Any) -> Table:
    """Split one row into columns."""
    if len(getattr(x, "shape", ())) != 2:
        return _table_of_batch(np.asanyarray(x)[None] if isinstance(x, np.ndarray) else [x])
    table = _table_of_batch(x)
    if table.n_rows != 1:
        raise ValueError(f"Expected one row but got {table.n_rows}. Use update_many for several.")
    return table


def split_row(x: Any) -> tuple[list[Any] | None, Sequence[Any], Any] | None:
    """Return the names, values and date in the index of one row, without building a table.

    This serves the common containers alone, and returns None for the others.
    """
    if type(x) in (list, tuple):
        return None, x, None
    if x is None or isinstance(x, float | int | str):
        return None, (x,), None
    if type(x) is np.ndarray:
        is_row = x.shape in ((x.size,), (1, x.size)) and x.dtype.kind in "fiubO"
        return (None, x.ravel().tolist(), None) if is_row else None
    if is_pandas_series(x):
        return x.index.tolist(), x.tolist(), _date_of(x)
    if is_pandas_dataframe(x) and len(x) == 1:
        date = x.index[0] if x.index.inferred_type in _DATE_INDEXES else None
        return x.columns.tolist(), x.to_numpy(object)[0].tolist(), date
    if _is_frame(x) and x.shape[0] == 1 and type(x).__name__ != "RecordBatch":
        frame = nw.from_native(x, eager_only=True)
        return frame.columns, frame.rows()[0], None
    return None


def as_name(label: Any) -> Name:
    """Return a column's label or a dict's key as a feature's name."""
    if isinstance(label, str | Integral):
        return str(label) if isinstance(label, str) else int(label)
    if label is None:
        raise TypeError(
            "A feature's name is None. csv.DictReader gives that key to a row with more values "
            "than the header has names. Quote any value that holds the separator, and skip any "
            "title or 'sep=' line above the header."
        )
    raise TypeError(f"Feature names must be strings or integers; got {label!r}. Rename it.")


def check_width(n_features: int) -> None:
    """Refuse more features than the limit."""
    if n_features > MOST_FEATURES:
        raise ValueError(
            f"There are {n_features:,} features, and the limit is {MOST_FEATURES:,}. Select some, "
            "or reduce them, as with TruncatedSVD. If they are the keys of dicts, such as words or "
            "ids, pass those as the values of one feature."
        )


def _table_of_batch(X: Any) -> Table:
    if sparse.issparse(X):
        raise TypeError("Sparse input is not supported. Pass dense rows, such as X.toarray().")
    if isinstance(X, list):
        return _table_of_list(X)
    if isinstance(X, np.ndarray):
        return _table_of_array(X)
    if type(X).__name__ == "RecordBatch":
        X = import_module("pyarrow").Table.from_batches([X])
    if is_pandas_dataframe(X):
        _names(X.columns)  # narwhals would refuse repeats in its own words.
    data = nw.from_native(X, allow_series=True, pass_through=True)
    if isinstance(data, nw.LazyFrame):
        raise TypeError("X is a lazy frame. Collect it first.")
    if isinstance(data, nw.DataFrame):
        columns: Iterable[Any] = data.iter_columns()
        cells = zip(_names(data.columns), map(Cells.of_series, columns), strict=True)
        return Table(len(data), dict(cells), _index_of(data))
    if isinstance(data, nw.Series):
        name = data.name if data.name and isinstance(data.name, str) else 0
        return Table(len(data), {name: Cells.of_series(data)}, _index_of(data), is_series=True)
    if str(getattr(X, "dtype", "")) == "category":  # A pandas Categorical.
        return Table(len(X), {0: Cells(X.tolist(), is_categorical=True)}, is_series=True)
    if hasattr(X, "__array__"):
        return _table_of_array(np.asarray(X))
    raise TypeError(
        f"X must be an array, list, series or data frame of rows; got {type(X).__name__}. "
        "Use update for a single row."
    )


def _table_of_array(X: Any) -> Table:
    if X.ndim not in (1, 2):
        raise ValueError(f"X has {X.ndim} dimensions. Reshape your data to (rows, features).")
    if X.dtype.names:
        return Table(len(X), {name: Cells(X[name]) for name in _names(X.dtype.names)})
    X = np.ma.filled(X.astype(object), np.nan) if np.ma.isMaskedArray(X) else np.asarray(X)
    if X.ndim == 2:
        check_width(X.shape[1])
        return Table(len(X), dict(enumerate(map(Cells, X.T))), has_labels=False)
    if X.dtype == object:
        return _table_of_list(X.tolist())
    return Table(len(X), {0: Cells(X)}, is_series=True)


def _table_of_list(rows: list[Any]) -> Table:
    if rows and isinstance(rows[0], Mapping):
        if not all(isinstance(row, dict | Mapping) for row in rows):
            raise ValueError("Some rows are dicts and others are not. Pass them all in one form.")
        return Table(len(rows), {}, records=rows)
    if rows and isinstance(rows[0], np.void):
        return _table_of_array(np.array(rows))
    if not rows or not _is_sequence(rows[0]):
        return Table(len(rows), {0: Cells(rows)}, is_series=True)
    labels = _labels_of(rows[0])
    if labels and any(_labels_of(row) != labels for row in rows):
        raise ValueError("The rows differ in their labels or their order. Pass a frame, or dicts.")
    dates = list(map(_date_of, rows)) if labels else []
    index = Cells(dates) if any(date is not None for date in dates) else None
    rows = [list(row) if _is_sequence(row) else [row] for row in rows]
    for number, row in enumerate(rows):
        if len(row) != len(rows[0]):
            raise ValueError(
                f"Row {number} has {len(row)} values but row 0 has {len(rows[0])}. "
                "Give every row one value for each feature, and None where it is missing."
            )
    columns = map(Cells, zip(*rows, strict=True))
    names = _names(labels or range(len(rows[0])))
    return Table(len(rows), dict(zip(names, columns, strict=True)), index, has_labels=bool(labels))


def _index_of(data: Any) -> Cells | None:
    index = nw.maybe_get_index(data)
    if index is None or (index.inferred_type not in _DATE_INDEXES and index.dtype.kind != "M"):
        return None
    return Cells(nw.from_native(index.to_series(), series_only=True))


def _date_of(row: Any) -> Any:
    """Return the label of a row that was taken from a pandas frame, if it is a date or period."""
    label = row.name if is_pandas_series(row) else None
    return label if form_of(label) == "date" or hasattr(label, "start_time") else None


def _join(parts: list[Cells]) -> Cells:
    """Join a column's chunks, and round no large integer for the sake of a float in another."""
    sources = [part.source for part in parts]
    if all(isinstance(each, np.ndarray) and each.dtype == sources[0].dtype for each in sources):
        return Cells(np.concatenate(sources))
    return Cells([value for part in parts for value in part.to_list()], parts[0].is_categorical)


def _labels_of(row: Any) -> list[Any]:
    """Return the names in a named tuple, or in a row of a pandas or Spark frame."""
    if is_pandas_series(row):
        return row.index.tolist()
    return list(getattr(row, "__fields__", None) or getattr(row, "_fields", ()))


def _names(labels: Sequence[Any]) -> list[Name]:
    check_width(len(labels))
    names = list(map(as_name, labels))
    if repeated := [name for name, count in Counter(names).items() if count > 1]:
        raise ValueError(f"Columns {repeated} appear more than once. Give each its own name.")
    return names


def _is_frame(X: Any) -> bool:
    return len(getattr(X, "shape", ())) == 2 and hasattr(X, "columns")


def _is_sequence(value: Any) -> bool:
    is_iterable = isinstance(value, Iterable) and getattr(value, "ndim", 1) > 0
    return is_iterable and not isinstance(value, str | bytes | Mapping | Set)
