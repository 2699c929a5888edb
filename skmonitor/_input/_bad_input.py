"""Columns and cells that do not fit the schema, for a monitor that reports them."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._common import Name, shortened
from ._columns import Column
from ._matching import Matched
from ._times import Times


class BadInput(NamedTuple):
    row: int  # The first that has it, among those at hand.
    feature: Name
    words: str  # They follow the feature's name.


def changed_columns(
    matched: Matched, records: Sequence[Mapping[Any, Any]] | None
) -> Iterator[BadInput]:
    """A key that a dict lacks is just a gap."""
    for key in matched.ignored_keys:
        row = next(i for i, record in enumerate(records) if key in record) if records else 0
        name = key if isinstance(key, str | int) else str(key)
        yield BadInput(row, name, "is a new column, and is not watched")
    for name in matched.absent:
        yield BadInput(0, name, "is no longer among the columns, and counts as missing")


def without_bad_cells(
    column: Column, values: Any, n_rows: int, *, open_to_text: bool
) -> tuple[Any, np.ndarray, BadInput | None]:
    """The values with None for each cell that cannot be read, which those are, and the first."""
    is_bad = np.zeros(n_rows, bool)
    if _can_read(replace(column), values, n_rows, open_to_text=open_to_text):
        return values, is_bad, None
    if isinstance(values, Times):
        words = "has turned to dates, which count as missing"
        return [None] * n_rows, ~is_bad, BadInput(0, column.name, words)
    cells, first = list(values), None
    for row, cell in enumerate(cells):
        trial = replace(column)
        if _can_read(trial, [cell], 1, open_to_text=open_to_text):
            column = trial  # The first values decide a column's type.
            continue
        shown = cell.item() if isinstance(cell, np.str_) else cell
        words = (
            f"has a value that cannot be read, {shortened(repr(shown))}, which counts as missing"
        )
        cells[row], is_bad[row], first = None, True, first or BadInput(row, column.name, words)
    return cells, is_bad, first


def _can_read(column: Column, values: Any, n_rows: int, *, open_to_text: bool) -> bool:
    """It alters the `column`."""
    try:
        column.times(values, is_learning=open_to_text)
        column.encode(values, {}, n_rows, open_to_text=open_to_text)
    except (TypeError, ValueError):
        return False
    return column.doubt is None
