"""Match a table's columns to the features that a monitor knows."""

from dataclasses import dataclass
from datetime import timedelta
from itertools import chain
from typing import Any

import numpy as np

from .._common import Floats, Name
from .._settings import Settings
from ._table import Table, as_name
from ._times import STAMP_WIDTH, Clock
from ._values import CATEGORY, TIME, UNDECIDED, encode_column, level_name, read_times


@dataclass(frozen=True)
class Schema:
    """The features, in order. Unnamed ones are known by their positions.

    With a clock, an encoded row ends with a stamp: that of the first feature that holds times, or
    else of a pandas index.
    """

    names: tuple[Name, ...] = ()
    kinds: str = ""
    clock: Clock | None = None

    @property
    def width(self) -> int:
        return len(self.names) + STAMP_WIDTH * (self.clock is not None)

    @property
    def watchable(self) -> tuple[int, ...]:
        return tuple(column for column, kind in enumerate(self.kinds) if kind != TIME)

    def stamps(self, rows: Floats) -> Floats:
        return rows[:, len(self.names) :]

    def local_times(self, rows: Floats) -> Floats:
        """In microseconds."""
        return rows[:, len(self.names)]

    def widen(self, rows: Floats, wider: "Schema") -> Floats:
        """Encoded rows, with gaps for what a later schema has gained."""
        widened = np.full((len(rows), wider.width), np.nan)
        widened[:, : len(self.names)] = rows[:, : len(self.names)]
        if self.clock:
            wider.stamps(widened)[:] = self.stamps(rows)
        return widened

    @property
    def positional(self) -> bool:
        return bool(self.names) and self.names == tuple(range(len(self.names)))


@dataclass(frozen=True)
class Encoded:
    rows: Floats
    schema: Schema  # Once these rows are known.
    ignored_keys: list[Any]
    level_names: dict[float, str]


def encode(table: Table, schema: Schema, settings: Settings, open_rows: int) -> Encoded:
    """Keys in the first `open_rows` dicts become features. Nothing is changed in place."""
    if not table.n_rows:
        return Encoded(np.empty((0, schema.width)), schema, [], {})
    ignored: list[Any] = []
    if table.records is None:
        names, order = _match_columns(table, schema, settings)
        columns = [table.columns[i] for i in order]
        declared = [i in table.categorical for i in order]
    else:
        names, ignored = _match_keys(table, schema, open_rows)
        columns = [[record.get(name) for record in table.records] for name in names]
        declared = [False] * len(names)

    kinds = list(schema.kinds.ljust(len(names), UNDECIDED))
    numeric_matrix = isinstance(table.columns, np.ndarray) and table.columns.dtype.kind in "fiub"
    as_is = numeric_matrix and CATEGORY not in kinds and TIME not in kinds
    if as_is:
        rows = np.ascontiguousarray(table.columns.T, dtype=float)
    else:
        rows = np.empty((table.n_rows, len(names)))
    times = None
    levels: dict[float, Any] = {}
    for i, name in enumerate(names):
        if as_is and kinds[i] != UNDECIDED:
            continue
        if not as_is and (column_times := read_times(columns[i], kinds[i], name)):
            rows[:, i], kinds[i], times = 0, TIME, times or column_times
            continue
        kind = CATEGORY if declared[i] and kinds[i] == UNDECIDED else kinds[i]
        values, kinds[i] = encode_column(rows[:, i] if as_is else columns[i], kind, name, levels)
        if not as_is:
            rows[:, i] = values
    times = times or table.index_times()
    updated = Schema(names, "".join(kinds), schema.clock or (times.clock if times else None))
    if settings.groups == "joint":
        settings.check_group_size(len(updated.watchable))
    _check_values(rows, schema, updated, settings)
    if updated.clock:
        stamps = times.stamps if times else np.full((len(rows), STAMP_WIDTH), np.nan)
        rows = np.hstack([rows, stamps])
    return Encoded(rows, updated, ignored, {key: level_name(each) for key, each in levels.items()})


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

    if after.names and not after.watchable:
        raise TypeError(
            f"Feature {after.names[0]!r} holds dates, which are the stream's time and are not "
            "watched. Pass values beside them, such as the seconds between rows."
        )
    if isinstance(settings.period, timedelta) and not after.clock:
        raise ValueError(
            f"period={settings.period!r} needs the rows' time. Pass a column or a pandas index of "
            "dates, or give the period as a number of rows."
        )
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
