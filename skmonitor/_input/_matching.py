"""Match a table's columns, or its dicts' keys, to the known features."""

from itertools import chain
from typing import Any, NamedTuple

from .._common import Name
from .._settings import Settings
from ._schema import Schema
from ._table import Table, as_name


class Matched(NamedTuple):
    names: tuple[Name, ...]
    columns: list[Any]
    categorical: list[bool]  # Whether each column's dtype declares it so.
    ignored_keys: list[Any]


def match(table: Table, schema: Schema, settings: Settings, open_rows: int) -> Matched:
    """Keys in the first `open_rows` dicts become features."""
    if table.records is not None:
        names, ignored = _match_keys(table, schema, open_rows)
        columns = [[record.get(name) for record in table.records] for name in names]
        surprising = [key for key in ignored if settings.may_watch(key, None)]
        return Matched(names, columns, [False] * len(names), surprising)
    names, order = _match_columns(table, schema, settings)
    columns = [[None] * table.n_rows if i is None else table.columns[i] for i in order]
    return Matched(names, columns, [i in table.categorical for i in order], [])


def _match_columns(
    table: Table, schema: Schema, settings: Settings
) -> tuple[tuple[Name, ...], list[int | None]]:
    width, names = len(table.columns), table.names or ()
    in_order: list[int | None] = list(range(width))
    if not width:
        raise ValueError(
            f"X has 0 feature(s) (shape=({table.n_rows}, 0)) while a minimum of 1 is required."
        )
    if not schema.names:
        return names or tuple(range(width)), in_order
    if _matches_by_name(table, schema):
        position = {name: i for i, name in enumerate(names)}
        known, needed = set(schema.names), {schema.names[c]: c for c in schema.watchable}
        unknown = [name for name in names if name not in known and settings.may_watch(name, None)]
        absent = [
            name
            for name, column in needed.items()
            if name not in position and settings.may_watch(name, column)
        ]
        if unknown or absent:
            raise ValueError(
                "The feature names should match those that were passed during fit or warm-up. "
                f"Unknown: {unknown}. Absent: {absent}. Select or rename the columns."
            )
        return schema.names, [position.get(name) for name in schema.names]
    if width != len(schema.names):
        owner = "CDFChangeMonitor" if settings.kind == "cdf" else "MeanChangeMonitor"
        raise ValueError(
            f"X has {width} features, but {owner} is expecting {len(schema.names)} features as "
            "input. Reshape your data to one row for each observation."
        )
    return schema.names, in_order


def _matches_by_name(table: Table, schema: Schema) -> bool:
    names = table.names
    if not names or set(names) == set(schema.names):
        return bool(names)
    if table.one_dimensional:  # Arithmetic often renames a series, so no name is held against it.
        return names[0] in schema.names and not schema.positional
    if Schema(names).positional:  # These are the labels of a frame that was given none.
        return False
    return not schema.positional or all(isinstance(name, int) for name in names)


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
