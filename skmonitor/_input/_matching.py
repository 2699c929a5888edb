"""Match a table's columns, or its dicts' keys, to the known features."""

from collections.abc import Mapping, Sequence
from itertools import chain, count
from typing import Any, NamedTuple

import numpy as np

from .._common import Name
from .._settings import Settings
from ._schema import IGNORED, TIME, Schema
from ._table import Table, as_name, check_width


class Matched(NamedTuple):
    names: tuple[Name, ...]
    columns: list[Any]
    categorical: list[bool]  # Whether each column's dtype declares it so.
    ignored_keys: list[Any]
    dropped: frozenset[int] = frozenset()  # Columns that a frame lacks.
    mentioned: list[int] | None = None  # Of dicts, the columns whose key is in any of them.
    absent: tuple[Name, ...] = ()  # Those of the `dropped` that are missed.
    unread: dict[int, np.ndarray] | None = None  # By column, the cells that None stands in for.


def match(table: Table, schema: Schema, settings: Settings, open_rows: int) -> Matched:
    """Keys in the first `open_rows` dicts become features."""
    if table.records is not None:
        return _match_records(table.records, schema, settings, open_rows)
    names, order, unknown = _match_columns(table, schema, settings)
    columns = [
        [None] * table.n_rows
        if i is None or settings.type_of(column, names) == "ignore"
        else table.columns[i]
        for column, i in enumerate(order)
    ]
    dropped = frozenset(column for column, i in enumerate(order) if i is None)
    categorical = [i in table.categorical for i in order]
    absent = _missed(sorted(dropped), schema, settings) if settings.reports_bad_input else []
    return Matched(names, columns, categorical, unknown, dropped, absent=tuple(absent))


def _missed(columns: list[int], schema: Schema, settings: Settings) -> list[Name]:
    watchable = (c for c in columns if schema.kinds[c] not in (TIME, IGNORED))
    return [schema.names[c] for c in watchable if settings.may_watch(schema.names[c], c)]


def _match_columns(
    table: Table, schema: Schema, settings: Settings
) -> tuple[tuple[Name, ...], list[int | None], list[Name]]:
    """The features, the place of each in the table, and any other columns that it has."""
    width, names = len(table.columns), table.names or ()
    check_width(width)
    in_order: list[int | None] = list(range(width))
    if not width:
        raise ValueError(
            f"X has 0 feature(s) (shape=({table.n_rows}, 0)) while a minimum of 1 is required."
        )
    if not schema.names:
        return names or tuple(range(width)), in_order, []
    if _matches_by_name(table, schema):
        position = {name: i for i, name in enumerate(names)}
        known = set(schema.names)
        unknown = [name for name in names if name not in known and settings.may_watch(name, None)]
        lacking = [c for c, name in enumerate(schema.names) if name not in position]
        absent = _missed(lacking, schema, settings)
        if (unknown or absent) and not settings.reports_bad_input:
            raise ValueError(
                "The feature names should match those that were passed during fit or warm-up. "
                f"Unknown: {unknown}. Absent: {absent}. Select or rename the columns, or set "
                'on_bad_input="report".'
            )
        return schema.names, [position.get(name) for name in schema.names], unknown
    if width != len(schema.names):
        owner = "CDFChangeMonitor" if settings.kind == "cdf" else "MeanChangeMonitor"
        raise ValueError(
            f"X has {width} features, but {owner} is expecting {len(schema.names)} features as "
            "input. Reshape your data to one row for each observation."
        )
    return schema.names, in_order, []


def _matches_by_name(table: Table, schema: Schema) -> bool:
    names = table.names
    if not names or set(names) == set(schema.names):
        return bool(names)
    if table.one_dimensional:  # Arithmetic often renames a series, so no name is held against it.
        return names[0] in schema.names and not schema.positional
    if Schema(names).positional:  # These are the labels of a frame that was given none.
        return False
    return not schema.positional or all(isinstance(name, int) for name in names)


def _match_records(
    records: Sequence[Mapping[Any, Any]], schema: Schema, settings: Settings, open_rows: int
) -> Matched:
    """The work goes by the keys that these dicts have, which may be few of those known."""
    keys = dict.fromkeys(chain.from_iterable(records))
    if any(isinstance(key, str) for key in keys) and schema.positional:
        raise ValueError(
            f"This monitor's features have no names, so it cannot match the keys {list(keys)[:5]}. "
            "Pass values in order, or let it learn from a data frame or from dicts."
        )
    places = dict(zip(schema.names, count()))
    for key in dict.fromkeys(chain.from_iterable(records[:open_rows])):
        places.setdefault(as_name(key), len(places))
    check_width(len(places))
    columns: list[Any] = [[None] * len(records)] * len(places)
    for key in keys.keys() & places.keys():
        columns[places[key]] = [record.get(key) for record in records]
    surprising = [key for key in keys if key not in places and settings.may_watch(key, None)]
    mentioned = sorted(places[key] for key in keys if key in places)
    return Matched(tuple(places), columns, [False] * len(places), surprising, mentioned=mentioned)
