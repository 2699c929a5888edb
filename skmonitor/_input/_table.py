"""Tell the containers apart: arrays, lists, dicts, series and frames."""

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

from .._common import Name
from ._series import LazyColumns, joined_column, read_series
from ._times import Times, is_time

MOST_FEATURES = 20_000
RAGGED_ROW = (
    "csv.DictReader gives that key to a row with more values than the header has names. Quote any "
    "value that holds the separator, and skip any title or 'sep=' line above the header."
)
# To be sure of that, narwhals would search its plug-ins.
_NO_FRAMES = frozenset(
    [np.ndarray, list, tuple, dict, float, int, bool, str, np.float64, type(None)]
)


@dataclass(frozen=True)
class Table:
    """Rows whose values are not yet checked. They are in `columns`, or else in `records`."""

    n_rows: int
    columns: Any = ()  # A sequence of columns, or a matrix with a row for each column.
    records: Sequence[Mapping[Any, Any]] | None = None
    names: tuple[Name, ...] | None = None
    categorical: frozenset[int] = frozenset()  # Columns that their dtype declares so.
    one_dimensional: bool = False
    index: Any = None  # A pandas index.
    labels: Sequence[Any] = ()  # Or else, those of rows taken one by one from a pandas frame.

    def head(self, n_rows: int) -> "Table":
        """Its first rows' labels. Their values are taken from the matched columns."""
        index = None if self.index is None else self.index[:n_rows]
        return Table(n_rows, index=index, labels=self.labels[:n_rows])

    def index_times(self) -> Times | None:
        if any(map(is_time, self.labels)):
            return Times.of_values(self.labels)
        return Times.of_index(self.index)


def read_row(x: Any) -> Table:
    if sparse.issparse(x) or len(getattr(x, "shape", ())) == 2:
        table = read_batch(x)
        if table.n_rows == 1:
            return table
        raise ValueError(f"Expected one row but got {table.n_rows}. Use update_many for several.")
    if isinstance(x, np.ndarray | np.void):
        return read_batch(np.asanyarray(x)[None])
    return read_batch([x])


def read_batches(X: Any) -> Iterator[Table]:
    """One table for each frame in an iterable of frames; for anything else, just one."""
    frames, X = _frames_in(X)
    return map(read_batch, frames or [X])


def _frames_in(X: Any) -> tuple[Iterator[Any] | None, Any]:
    """The frames, if X yields frames; and X, or a stand-in if looking has begun to consume it."""
    if (
        hasattr(X, "__array__")
        or _as_frame(X) is not None
        or sparse.issparse(X)
        or not _is_sequence(X)
    ):
        return None, X
    rest = iter(X)
    first = list(islice(rest, 1))
    items = X if isinstance(X, list | tuple) else chain(first, rest)
    return (iter(items), None) if first and _as_frame(first[0]) is not None else (None, items)


def _as_frame(X: Any) -> nw.DataFrame[Any] | None:
    if type(X) in _NO_FRAMES:
        return None
    if type(X).__name__ == "RecordBatch":
        X = import_module("pyarrow").Table.from_batches([X])
    if is_pandas_dataframe(X):
        _distinct(X.columns)
    data = nw.from_native(X, pass_through=True)
    if isinstance(data, nw.LazyFrame):
        raise TypeError("X is a lazy frame. Collect it first.")
    return data if isinstance(data, nw.DataFrame) else None


def read_batch(X: Any) -> Table:
    frames, X = _frames_in(X)
    if frames:
        return _joined(list(map(read_batch, frames)))
    if sparse.issparse(X):
        raise TypeError("Sparse input is not supported. Pass dense rows, such as X.toarray().")
    if not isinstance(X, np.ndarray | list | tuple):
        native = _read_native(X)
        if native is not None:
            return native
        if str(getattr(X, "dtype", "")) == "category":  # A pandas Categorical.
            return Table(len(X), [X.tolist()], categorical=frozenset([0]), one_dimensional=True)
        if hasattr(X, "__array__"):
            X = np.asarray(X)
        elif not _is_sequence(X):
            raise TypeError(
                f"X must be an array, list, series or data frame of rows; got {type(X).__name__}. "
                "Use update for a single row."
            )
    return _read_array(X) if isinstance(X, np.ndarray) else _read_list(list(X))


def _joined(chunks: list[Table]) -> Table:
    """Chunks of one table. As when they are fed in turn, the first says what the columns are."""
    first, *later = [chunk for chunk in chunks if chunk.n_rows] or chunks
    places = [{name: i for i, name in enumerate(chunk.names or ())} for chunk in (first, *later)]
    for own in places:
        if odd := own.keys() ^ places[0].keys():
            raise ValueError(
                f"The frames differ in their columns: {sorted(odd, key=str)} are not in them all. "
                "Select the same ones from each."
            )

    def column(name: Name) -> Any:
        pairs = zip((first, *later), places, strict=True)
        return joined_column([chunk.columns[own[name]] for chunk, own in pairs])

    has_index = all(chunk.index is not None for chunk in (first, *later))
    return replace(
        first,
        n_rows=sum(chunk.n_rows for chunk in chunks),
        columns=LazyColumns(column, first.names or ()),
        index=first.index.append([chunk.index for chunk in later]) if has_index else None,
    )


def check_width(n_features: int) -> None:
    if n_features > MOST_FEATURES:
        raise ValueError(
            f"There are {n_features:,} features, and the limit is {MOST_FEATURES:,}. Select some, "
            "or reduce them, as with TruncatedSVD. If they are the keys of dicts, such as words or "
            "ids, pass those as the values of one feature."
        )


def as_name(label: Any) -> Name:
    if isinstance(label, str):
        return str(label)
    if isinstance(label, Integral):
        return int(label)
    if label is None:
        raise TypeError(f"A feature's name is None. {RAGGED_ROW}")
    raise TypeError(f"Feature names must be strings or integers; got {label!r}. Rename it.")


def _labels(row: Any) -> tuple[Name, ...] | None:
    """The names in a named tuple, or in a row of a pandas or Spark frame."""
    names = getattr(row, "__fields__", None) or getattr(row, "_fields", None)
    labels = row.index if is_pandas_series(row) else names
    return None if labels is None else _distinct(labels)


def _distinct(labels: Iterable[Any]) -> tuple[Name, ...]:
    names = tuple(map(as_name, labels))
    if len(set(names)) < len(names):
        repeated = [name for name, count in Counter(names).items() if count > 1]
        raise ValueError(f"Columns {repeated} appear more than once. Give each its own name.")
    return names


def _is_sequence(value: Any) -> bool:
    return (
        isinstance(value, Iterable)
        and not isinstance(value, str | bytes | Mapping | Set)
        and getattr(value, "ndim", 1) > 0
    )


def _read_array(X: Any) -> Table:
    if X.ndim not in (1, 2):
        raise ValueError(f"X has {X.ndim} dimensions. Reshape your data to (rows, features).")
    if X.dtype.names:
        return Table(len(X), [X[name] for name in X.dtype.names], names=X.dtype.names)
    if isinstance(X, np.ma.MaskedArray):
        X = np.ma.filled(X.astype(object), np.nan)
    if X.ndim == 2:
        return Table(len(X), np.asarray(X).T)
    if X.dtype == object:
        return _read_list(X.tolist())
    return Table(len(X), X[None], one_dimensional=True)


def _read_list(rows: list[Any]) -> Table:
    if rows and isinstance(rows[0], Mapping):
        if not all(isinstance(row, Mapping) for row in rows):
            raise ValueError("Some rows are dicts and others are not. Pass them all in one form.")
        return Table(len(rows), records=rows)
    if rows and isinstance(rows[0], np.void):
        return _read_array(np.array(rows))
    if not rows or not _is_sequence(rows[0]):
        return Table(len(rows), [rows], one_dimensional=True)
    names = _labels(rows[0])
    if names and any(_labels(row) != names for row in rows[1:]):
        raise ValueError("The rows differ in their labels or their order. Pass a frame, or dicts.")
    labels = [row.name if is_pandas_series(row) else None for row in rows] if names else ()
    rows = [list(row) if _is_sequence(row) else [row] for row in rows]
    for number, row in enumerate(rows):
        if len(row) != len(rows[0]):
            raise ValueError(
                f"Row {number} has {len(row)} values but row 0 has {len(rows[0])}. "
                "Give every row one value for each feature, and None where it is missing."
            )
    return Table(len(rows), list(zip(*rows, strict=True)), names=names, labels=labels)


def _read_native(X: Any) -> Table | None:
    frame = _as_frame(X)
    data = nw.from_native(X, allow_series=True, pass_through=True) if frame is None else frame
    if isinstance(data, nw.Series):
        series: list[Any] = [data]
        names: tuple[Name, ...] = (data.name,) if data.name and isinstance(data.name, str) else (0,)
    elif isinstance(data, nw.DataFrame):
        check_width(data.shape[1])
        names = tuple(map(as_name, data.columns))
        series = list(data.iter_columns())
    else:
        return None
    return Table(
        len(data),
        LazyColumns(read_series, series),
        names=names,
        categorical=frozenset(
            i for i, column in enumerate(series) if column.dtype in (nw.Categorical, nw.Enum)
        ),
        one_dimensional=isinstance(data, nw.Series),
        index=nw.maybe_get_index(data),
    )
