"""Match a table's columns to the features that a monitor knows."""

from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np

from .._common import Floats, Name
from .._settings import Settings
from ._table import Table, as_name
from ._values import CATEGORY, UNDECIDED, encode_column


@dataclass(frozen=True)
class Schema:
    """The features, in order. Unnamed ones are known by their positions."""

    names: tuple[Name, ...] = ()
    kinds: str = ""

    @property
    def positional(self) -> bool:
        return bool(self.names) and self.names == tuple(range(len(self.names)))


def encode(
    table: Table, schema: Schema, settings: Settings, open_rows: int
) -> tuple[Floats, Schema, list[Any]]:
    """The rows as floats, the schema once they are known, and the dict keys that were ignored.

    Keys in the first `open_rows` dicts become features. Nothing is changed in place.
    """
    if not table.n_rows:
        return np.empty((0, len(schema.names))), schema, []
    ignored: list[Any] = []
    if table.records is None:
        names, order = _match_columns(table, schema, settings)
        columns = [table.columns[i] for i in order]
        declared = [i in table.categorical for i in order]
    else:
        names, ignored = _match_keys(table, schema, open_rows)
        columns = [[record.get(name) for record in table.records] for name in names]
        declared = [False] * len(names)
    if settings.groups == "joint":
        settings.check_group_size(len(names))

    kinds = list(schema.kinds.ljust(len(names), UNDECIDED))
    numeric_matrix = isinstance(table.columns, np.ndarray) and table.columns.dtype.kind in "fiub"
    as_is = numeric_matrix and CATEGORY not in kinds
    if as_is:
        rows = np.ascontiguousarray(table.columns.T, dtype=float)
    else:
        rows = np.empty((table.n_rows, len(names)))
    for i, name in enumerate(names):
        if as_is and kinds[i] != UNDECIDED:
            continue
        kind = CATEGORY if declared[i] and kinds[i] == UNDECIDED else kinds[i]
        values, kinds[i] = encode_column(rows[:, i] if as_is else columns[i], kind, name)
        if not as_is:
            rows[:, i] = values
    updated = Schema(names, "".join(kinds))
    _check_values(rows, schema, updated, settings)
    return rows, updated, ignored


def _match_columns(
    table: Table, schema: Schema, settings: Settings
) -> tuple[tuple[Name, ...], list[int]]:
    width = len(table.columns)
    in_order = list(range(width))
    if not width:
        raise ValueError(
            f"X has 0 feature(s) (shape=({table.n_rows}, 0)) while a minimum of 1 is required."
        )
    if not schema.names:
        return table.names or tuple(in_order), in_order
    names = table.names
    if names and set(names) == set(schema.names):
        position = {name: i for i, name in enumerate(names)}
        return schema.names, [position[name] for name in schema.names]
    # A series is often renamed by arithmetic, so its name is not held against it.
    named = not (Schema(names or ()).positional or schema.positional or table.one_dimensional)
    if names and named:
        unknown = [name for name in names if name not in schema.names]
        absent = [name for name in schema.names if name not in names]
        raise ValueError(
            "The feature names should match those that were passed during fit or warm-up. "
            f"Unknown: {unknown}. Absent: {absent}. Select or rename the columns."
        )
    if width != len(schema.names):
        owner = "CDFChangeMonitor" if settings.kind == "cdf" else "MeanChangeMonitor"
        raise ValueError(
            f"X has {width} features, but {owner} is expecting {len(schema.names)} features as "
            "input. Reshape your data to one row for each observation."
        )
    return schema.names, in_order


def _match_keys(table: Table, schema: Schema, open_rows: int) -> tuple[tuple[Name, ...], list[Any]]:
    records = table.records or []
    keys = dict.fromkeys(chain.from_iterable(records))
    if schema.positional and any(isinstance(key, str) for key in keys):
        raise ValueError(
            f"This monitor's features have no names, so it cannot match the keys {list(keys)[:5]}. "
            "Pass values in order, or let it learn from a data frame or from dicts."
        )
    early = map(as_name, dict.fromkeys(chain.from_iterable(records[:open_rows])))
    names = dict.fromkeys(chain(schema.names, early))
    return tuple(names), [key for key in keys if key not in names]


def _check_values(rows: Floats, before: Schema, after: Schema, settings: Settings) -> None:
    def first(flags: Any) -> str:
        row, column = np.argwhere(flags)[0]
        return f"Feature {after.names[column]!r} in row {row}"

    if settings.missing == "raise":
        remedy = 'and missing="raise". Fill it in, or set missing="category" or "omit".'
        if np.isnan(rows).any():
            raise ValueError(f"{first(np.isnan(rows))} is missing (NaN, None or absent), {remedy}")
        if before.names and before.names != after.names:
            name = after.names[len(before.names)]
            raise ValueError(f"Feature {name!r} was missing from earlier rows, {remedy}")
    if settings.kind == "mean":
        remedy = "so it has no mean. Use CDFChangeMonitor."
        if CATEGORY in after.kinds:
            name = after.names[after.kinds.index(CATEGORY)]
            raise ValueError(f"Feature {name!r} is categorical, {remedy}")
        if np.isinf(rows).any():
            raise ValueError(f"{first(np.isinf(rows))} is infinite, {remedy}")
