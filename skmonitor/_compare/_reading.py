"""Read a table as a monitor would, but in any order, and with no effect on the monitor."""

from dataclasses import replace
from itertools import chain
from math import inf
from typing import Any

import numpy as np

from .._columns import Block, Reader
from .._columns._cells import Cells
from .._columns._column import Column
from .._columns._kinds import ROLES, label_of
from .._columns._tables import table_of
from .._columns._values import form_of
from .._series import Name, Series
from .._typing import Floats, Integers


class Batch:
    """The rows that are to be compared. Each column is read when it is asked for.

    Attributes
    ----------
    n_rows : int
    cells : dict
        The columns that are features, by the features' names.
    unknown : tuple
        The names of the other columns.
    """

    def __init__(self, reader: Reader, X: Any) -> None:
        table, self._reader = table_of(X), reader
        if not table.n_rows:
            raise ValueError("X has no rows. Pass the rows that are to be compared.")
        if table.records is None:
            columns = reader.copy()._match_columns(table, Block(np.empty((0, 0))), is_strict=False)
        else:
            keys = dict.fromkeys(chain.from_iterable(table.records))
            columns = {key: Cells([row.get(key) for row in table.records]) for key in keys}
        self.n_rows, self._index = table.n_rows, table.index
        self.cells = {name: columns[name] for name in reader.names if name in columns}
        self.unknown = tuple(name for name in columns if name not in self.cells)

    def values(self, name: Name) -> dict[str, Floats]:
        """Return a feature's floats by their role. The first are NaN where it is missing."""
        column = self._reader._columns[name]
        return dict(zip(ROLES[column.kind], _read(column, self.cells[name]), strict=True))

    def times(self) -> Integers | None:
        """Return the rows' instants, if they have the stream's time."""
        reader, name = self._reader, self._reader.time_name
        cells = self._index if name is None else self.cells.get(name)
        if cells is None or reader.clock is None:
            return None
        return _read(reader._index if name is None else reader._columns[name], cells)[0]

    def name_at(self, series: Series, row: int) -> str:
        """Return the name of the category in one row."""
        kind = self._reader._columns[series.feature].kind
        return label_of(kind, self.cells[series.feature].at(row), row)


def _read(column: Column, cells: Cells) -> Any:
    """Return a column's floats under the kind that it has. An unreadable cell is missing."""
    if column.kind == "undecided":  # It has had no value, so it only matters whether it has one.
        values, places = cells.distinct()
        return np.array([[np.nan if form_of(x) in ("missing", "marker") else 0 for x in values]])[
            :, places
        ]
    settled = replace(column, is_open=False, due=inf, counter=None, labels=None)
    return settled.read(cells, 0).stretches[0].floats
