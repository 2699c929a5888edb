"""From a table to a matrix of floats."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from datetime import timedelta
from itertools import chain
from typing import Any

import numpy as np

from .._common import Floats, Name, warn
from .._settings import VOLUME, Settings
from ._bad_input import BadInput, changed_columns, without_bad_cells
from ._clocks import choose_time, on_clock
from ._columns import Column, holds_dates, holds_tags, rule_of_declared, rule_of_segments
from ._matching import Matched, match
from ._schema import (
    CATEGORY,
    DECLARED,
    IGNORED,
    LENIENT,
    NUMBER,
    TAGS,
    TEXT,
    TIME,
    UNDATED,
    UNDECIDED,
    USUAL,
    Schema,
)
from ._settling import settle
from ._table import Table
from ._times import STAMP_WIDTH, Times
from ._values import is_missing, level_name

_DECLARED = {
    "number": (NUMBER, DECLARED),
    "category": (CATEGORY, USUAL),
    "text": (NUMBER, TEXT),
    "tags": (NUMBER, TAGS),
    "time": (TIME, LENIENT),
    "ignore": (IGNORED, USUAL),
}


@dataclass(frozen=True)
class Encoded:
    rows: Floats
    schema: Schema  # Once these rows are known.
    ignored_keys: list[Any] = field(default_factory=list)
    level_names: dict[float, str] = field(default_factory=dict)
    new_forms: dict[int, str] = field(default_factory=dict)  # Warnings about text, by column.
    # If these rows settled the text of a learning sample: its earlier rows anew, and any doubts.
    earlier: Floats | None = None
    doubts: list[str] = field(default_factory=list)
    # Then also its rows among these but for the last, as they would have come one at a time.
    unsettled: "Encoded | None" = None
    sample_schema: Schema | None = None  # And the schema at the sample's last row.
    bad_input: list[BadInput] = field(default_factory=list)  # If it is reported, in its order.


@dataclass(frozen=True)
class Opening:
    """A first learning sample that is not yet complete."""

    rows_left: int
    rows: Floats = field(default_factory=lambda: np.empty((0, 0)))
    level_names: dict[float, str] = field(default_factory=dict)
    is_whole: bool = False  # Whether it comes at once, as in `fit`.


def encode(table: Table, schema: Schema, settings: Settings, opening: Opening | None) -> Encoded:
    """Nothing is changed in place."""
    if not table.n_rows:
        return Encoded(np.empty((0, schema.width)), schema)
    matched = match(table, schema, settings, opening.rows_left if opening else 0)
    is_open = opening is not None and opening.rows_left > table.n_rows
    bad_input: list[BadInput] = []
    if settings.reports_bad_input and not (opening and opening.is_whole):
        matched, bad_input = _without_bad_input(table, matched, schema, settings, opening)
    if opening is None or is_open:
        encoded = _encode(table, matched, schema, settings, open_to_text=is_open)
    else:
        encoded = _complete(table, matched, schema, settings, opening)
    _check_schema(schema, encoded.schema, settings, is_open=is_open)
    if is_open and encoded.schema != schema:
        _check_ahead(encoded.schema, settings, may_gain_keys=table.records is not None)
    return replace(encoded, bad_input=bad_input) if bad_input else encoded


def _without_bad_input(
    table: Table, matched: Matched, schema: Schema, settings: Settings, opening: Opening | None
) -> tuple[Matched, list[BadInput]]:
    found, columns, unread = list(changed_columns(matched, table.records)), [*matched.columns], {}
    suspects = {} if _is_numeric_matrix(table) else _columns(matched, schema, settings)
    for i, column in suspects.items():
        columns[i], unread[i], first = without_bad_cells(
            column, columns[i], table.n_rows, open_to_text=opening is not None
        )
        found += [first] if first else []
    found.sort(key=lambda each: each.row)
    return matched._replace(columns=columns, ignored_keys=[], unread=unread), found


def _complete(
    table: Table, matched: Matched, schema: Schema, settings: Settings, opening: Opening
) -> Encoded:
    """Only the learning sample's rows have a say in the types, however the rows are chunked."""
    if _is_numeric_matrix(table) and schema.is_settled and UNDATED not in schema.text_rules:
        return _encode(table, matched, schema, settings, open_to_text=False)
    n = opening.rows_left
    head = matched._replace(columns=[column[:n] for column in matched.columns])
    part = _encode(
        table.head(n), head, schema, settings, open_to_text=True, is_whole=opening.is_whole
    )
    names = opening.level_names | part.level_names
    sample = np.vstack([schema.widen(opening.rows, part.schema), part.rows])
    sample, settled, doubts = settle(sample, part.schema, names, settings)
    earlier, rows = np.split(sample, [len(opening.rows)])
    encoded = Encoded(rows, settled, matched.ignored_keys, names, part.new_forms)
    if n < table.n_rows:
        encoded = _encode(table, matched, settled, settings, open_to_text=False)
        if doubts:  # They have said it.
            encoded = replace(encoded, new_forms={})
    earlier = settled.widen(earlier, encoded.schema)
    return replace(
        encoded,
        level_names=names | encoded.level_names,
        earlier=earlier,
        doubts=doubts,
        unsettled=replace(part, rows=part.rows[:-1]),
        sample_schema=settled,
    )


def _is_numeric_matrix(table: Table) -> bool:
    return isinstance(table.columns, np.ndarray) and table.columns.dtype.kind in "fiub"


def _encode(
    table: Table,
    matched: Matched,
    schema: Schema,
    settings: Settings,
    *,
    open_to_text: bool,
    is_whole: bool = False,
) -> Encoded:
    columns = _columns(matched, schema, settings)
    is_numeric = _is_numeric_matrix(table) and all(
        c.kind in (NUMBER, UNDECIDED) and c.text_rule not in (TEXT, TAGS) for c in columns.values()
    )
    as_is = is_numeric and not matched.dropped
    if as_is:
        rows = np.ascontiguousarray(table.columns.T, dtype=float)
    else:
        rows = np.full((table.n_rows, len(matched.names)), np.nan)
    dates: dict[int, Times] = {}
    levels: dict[float, Any] = {}
    # The mean monitor has no use for levels, so its text needs no settling.
    is_open = open_to_text and settings.kind != "mean"
    for i, column in columns.items():
        if as_is and column.kind == NUMBER:
            continue
        values = matched.columns[i]
        if (its_times := column.times(values, is_learning=open_to_text)) is not None:
            dates[i] = its_times
        floats = column.encode(values, levels, table.n_rows, open_to_text=is_open)
        if not as_is:
            rows[:, i] = floats
    times = _resolve_time(columns, dates, table.index_times(), schema, is_whole=is_whole)
    updated = _updated(schema, matched.names, columns, times)
    _check_values(rows, columns, matched, settings)
    if updated.clock:
        no_stamps = np.full((len(rows), STAMP_WIDTH), np.nan)
        rows = np.hstack([rows, on_clock(times, updated.clock).stamps if times else no_stamps])
    names = {key: level_name(level) for key, level in levels.items()}
    new_forms = {
        i: f"Feature {column.name!r} is numeric, but seems to hold {column.doubt}. Convert it."
        for i, column in columns.items()
        if column.doubt
    }
    return Encoded(rows, updated, matched.ignored_keys, names, new_forms)


def _updated(
    schema: Schema, names: tuple[Name, ...], columns: dict[int, Column], times: Times | None
) -> Schema:
    kinds = list(schema.kinds.ljust(len(names), UNDECIDED))
    rules = list(schema.text_rules.ljust(len(names), USUAL))
    for i, column in columns.items():
        kinds[i], rules[i] = column.kind, column.text_rule
    clock = schema.clock or (times.clock if times else None)
    return Schema(names, "".join(kinds), "".join(rules), clock)


def _resolve_time(
    columns: dict[int, Column],
    dates: dict[int, Times],
    of_index: Times | None,
    schema: Schema,
    *,
    is_whole: bool,
) -> Times | None:
    """The rows' times, if any. Once a stream has a time, its other `dates` are ignored."""
    declared = [i for i in dates if columns[i].text_rule == LENIENT]
    if schema.clock:
        chosen = schema.kinds.find(TIME) if TIME in schema.kinds else next(iter(declared), None)
        times = of_index if chosen is None else dates[chosen]
    else:
        candidates: dict[int | None, Times] = {i: dates[i] for i in declared[:1] or dates}
        if of_index is not None and not declared:
            candidates[None] = of_index
        number = choose_time(list(candidates.values()), are_all_rows=is_whole)
        if number is None:
            return None
        chosen, times = list(candidates.items())[number]
    for i in dates.keys() - {chosen}:
        columns[i].kind = IGNORED
    return times


def _columns(matched: Matched, schema: Schema, settings: Settings) -> dict[int, Column]:
    """Those that must be read. One that no dict mentions is all gaps, and stays as it is."""
    wanted: Iterable[int] = range(len(matched.names))
    if matched.mentioned is not None and settings.missing != "raise":
        times = (match.start() for match in re.finditer(TIME, schema.kinds))
        wanted = sorted({*matched.mentioned, *times})
    columns, by = {}, settings.by_column(matched.names)
    for i in wanted:
        name = matched.names[i]
        kind, rule = (
            (schema.kinds[i], schema.text_rules[i]) if i < len(schema.names) else (UNDECIDED, USUAL)
        )
        if (kind, rule) == (UNDECIDED, USUAL):
            is_categorical = matched.categorical[i] and not holds_dates(matched.columns[i])
            by_dtype = "category" if is_categorical else ""
            declared = settings.type_of(i, matched.names) or by_dtype
            if not declared and settings.watches_plainly and settings.may_watch(name, i):
                declared = "tags" if holds_tags(matched.columns[i]) else ""
            kind, rule = _DECLARED.get(declared, (kind, rule))
        if rule == DECLARED:
            rule = rule_of_declared(matched.columns[i])
        if i == by and rule == USUAL:
            kind, rule = CATEGORY, rule_of_segments(matched.columns[i])
        columns[i] = Column(name, kind, rule, watched=settings.may_watch(name, i))
    return columns


def _check_values(
    rows: Floats, columns: dict[int, Column], matched: Matched, settings: Settings
) -> None:
    for i, column in columns.items():
        if not column.watched or column.kind in (TIME, IGNORED) or i in matched.dropped:
            continue
        if settings.missing == "raise":
            # The spelling of a gap is an error only where all text once was.
            strict = column.kind == NUMBER and column.text_rule == USUAL
            is_unread = matched.unread[i][: len(rows)] if matched.unread else False
            for row in np.flatnonzero(np.isnan(rows[:, i]) > is_unread).tolist():
                if strict or is_missing(matched.columns[i][row]):
                    raise ValueError(
                        f"Feature {column.name!r} in row {row} is missing (NaN, None or absent), "
                        'and missing="raise". Fill it in, or set missing="category" or "omit".'
                    )
        if settings.kind == "mean":
            remedy = "so it has no mean. Use CDFChangeMonitor."
            if column.kind == CATEGORY or column.text_rule in (TEXT, TAGS):
                raise ValueError(f"Feature {column.name!r} is categorical, {remedy}")
            if (infinite := np.isinf(rows[:, i])).any():
                row = int(infinite.argmax())
                raise ValueError(f"Feature {column.name!r} in row {row} is infinite, {remedy}")


def _check_schema(before: Schema, after: Schema, settings: Settings, *, is_open: bool) -> None:
    settled = after.is_settled
    if settings.groups == "joint" and settled:
        settings.check_group_size(len(after.watchable))
    if TIME in after.kinds and not after.watchable and isinstance(settings.groups, str):
        raise TypeError(
            f"Feature {after.names[after.kinds.index(TIME)]!r} holds dates, which are the stream's "
            "time and are not watched. Pass values beside them, such as the seconds between rows."
        )
    is_awaited = TIME in after.kinds and is_open  # A date may yet come.
    if settings.volume and settled and not (after.clock or is_awaited):
        raise ValueError(
            "volume needs the rows' time. Pass a column or a pandas index of dates, or give a "
            'column of seconds the type "time" in feature_types.'
        )
    if settings.volume and VOLUME in after.names:
        raise ValueError(f"A column is named {VOLUME!r}, as the volume is. Rename it.")
    if settings.by is not None and not is_open:
        _check_segments(after, settings)
    if isinstance(settings.period, timedelta) and settled and not (after.clock or is_awaited):
        raise ValueError(
            f"period={settings.period!r} needs the rows' time. Pass a column or a pandas index of "
            "dates, or give the period as a number of rows."
        )
    for column in after.watchable if settings.missing == "raise" and before.names else ():
        if column >= len(before.names) and settings.may_watch(after.names[column], column):
            raise ValueError(
                f"Feature {after.names[column]!r} was missing from earlier rows, and "
                'missing="raise". Fill it in, or set missing="category" or "omit".'
            )


def _check_segments(schema: Schema, settings: Settings) -> None:
    by = schema.column_of(settings.by, "by")
    settings.check_type_of_by(settings.type_of(by, schema.names))
    if not schema.divides_rows(by):
        raise ValueError(
            f"by={settings.by!r} is missing in every row of the learning sample. Fill it in, or "
            "choose another column."
        )


def _check_ahead(schema: Schema, settings: Settings, *, may_gain_keys: bool) -> None:
    """Refuse now what the last row of the warm-up would be refused for, and every row after it."""
    if settings.by is not None:
        schema.column_of(settings.by, "by")
    if not may_gain_keys:
        settings.check_names(schema.names)
        for name in () if isinstance(settings.groups, str) else chain(*settings.groups):
            schema.column_of(name, "groups")
    if not settings.paper or UNDECIDED in schema.kinds:
        return
    n_groups = settings.n_groups_among(len(schema.watchable))
    if not n_groups or settings.has_paper_threshold(n_groups):
        return
    # A feature that turns out constant or empty takes no part of alpha.
    if not any(map(settings.has_paper_threshold, range(2, n_groups))):
        raise ValueError(settings.no_paper_threshold(n_groups))
    warn(
        f"Unless some are constant, the warm-up will fail. {settings.no_paper_threshold(n_groups)}"
    )
