"""Match rows to the known features, and assemble their floats into blocks."""

import copy
import math
from collections.abc import Container, Iterable, Mapping, Sequence
from itertools import chain
from operator import itemgetter
from typing import Any

import numpy as np

from .._series import FEWEST_FLAGS, Name, Role, Series, sum_flags
from .._typing import Floats
from ._block import Block, Problem
from ._cells import Cells
from ._column import ROLES, Column, Reading, Stretch
from ._tables import Table, as_name, check_width, split_row, table_of, table_of_row
from ._times import NO_TIME, Clock, Dates, Timeline
from ._values import UnreadableError, form_of, quote, refusal

_MOST_NEW_KEYS = 10  # So many are reported. More are likely to be ids or words.
_TYPES = {"counter": "number", "days": "number", "codes": "number", "date": "ignore"}
_CONTENTS = {"category": "categories", "codes": "codes", "text": "text", "tags": "lists of tags"}


class Reader:
    """Turn batches of rows into blocks of floats, with a line for each series.

    The same rows give the same blocks in every container, however they are chunked. A batch that is
    refused changes nothing.

    Parameters
    ----------
    feature_types : dict, optional
        By name or position: "number", "category", "text", "tags", "time" or "ignore".
    missing : {"category", "omit", "raise"}
        Whether missing values get a series, are only skipped, or are an error.
    on_bad_input : {"raise", "report"}
        Whether an unknown or absent column, or an unreadable cell, is an error or a `Problem`.
    warm_up : int
        Without `fit`, the rows in which dict keys become features and types may be revised.
    plain : bool
        Whether to make "value" and "missing" series alone.

    Attributes
    ----------
    paused, unused : set
        Features that may be absent or hold anything, and are read as missing. Unused ones have no
        series if they were so from the start, but may be the time.
    used : collection or None
        If given, the names or positions of all features that are not unused. Unlike `unused`, it
        can be set before the names are known.
    position : int
        The number of rows read.
    """

    def __init__(
        self,
        feature_types: Mapping[Name, str] | None = None,
        missing: str = "category",
        on_bad_input: str = "raise",
        warm_up: int = 500,
        plain: bool = False,
    ) -> None:
        self.feature_types = dict(feature_types or {})
        self.missing, self.on_bad_input = missing, on_bad_input
        self.warm_up, self.plain = warm_up, plain
        self.paused: set[Name] = set()
        self.unused: set[Name] = set()
        self.used: Container[Name] | None = None
        self.position = 0
        self.names: tuple[Name, ...] = ()
        self.clock: Clock | None = None  # That of the time.
        self._learning_end = warm_up
        self._columns: dict[Name, Column] = {}
        self._index = Column(None, "time", warm_up, plain, kind="date", is_learning=False)
        self._timeline = Timeline()
        self._series: dict[Name, tuple[Series, ...]] = {}
        self._sum: Series | None = None
        self._lines: dict[tuple[Name, Role], int] = {}
        self._layouts: dict[Name, tuple[int, ...]] = {}  # The lines that each feature now fills.
        self._flag_lines: list[int] = []
        self._reported: set[Name] = set()  # Features whose bad input has been reported.
        self._new_keys: set[Name] = set()  # Unknown columns that have been.

    def fit(self, X: Any, sort: bool = True) -> Block:
        """Read the first rows, and decide the types from them. With `sort`, order them by time."""
        table = table_of(X)
        draft = self._draft()
        block = draft._consume(table, is_sample=True)
        if sort and block.times is not None and (block.times[1:] < block.times[:-1]).any():
            draft = self._draft()
            block = draft._consume(table.take(np.argsort(block.times, kind="stable")), True)
        self.__dict__ = draft.__dict__
        return block

    def read(self, X: Any) -> Block:
        """Read a batch of rows."""
        return self._read_table(table_of(X))

    def read_one(self, x: Any) -> Block:
        """Read one row."""
        try:
            return self._read_ordinary_row(x)
        except UnreadableError:
            return self._read_table(table_of_row(x))

    def skip(self, n_rows: int) -> None:
        """Count rows that were floats, and were not read because of `takes_plain_numbers`."""
        self.position += n_rows
        self._timeline.n_rows += n_rows

    def forget_problems(self, features: Iterable[Name] | None = None) -> None:
        """Have the bad input of these features, or of all columns, reported again."""
        self._reported -= self._reported if features is None else set(features)
        self._new_keys -= self._new_keys if features is None else set(features)

    @property
    def series(self) -> list[Series]:
        """The series that are being made."""
        return [*chain(*self._series.values()), *([self._sum] if self._sum else [])]

    @property
    def has_names(self) -> bool:
        """Whether the features have names, and not just positions."""
        return self.names != tuple(range(len(self.names)))

    @property
    def time_name(self) -> Name | None:
        """The feature that is the time. None if that is the index, or if there is no time."""
        return self._timeline.name

    @property
    def takes_plain_numbers(self) -> bool:
        """Whether a float `x` would give `Block([[x]])`, and change nothing but the position."""
        if len(self._columns) != 1 or self._timeline.has_time or self.missing == "raise":
            return False
        (column,) = self._columns.values()
        is_plain = column.kind == "number" and column.constant is None and len(self._lines) == 1
        is_settled = "number" in column.forms or not column.is_learning
        return is_plain and is_settled and not (self.paused or self.unused)

    def time_of(self, instant: int) -> Any:
        """Return one of a block's times in the form in which times came, or None for NO_TIME."""
        return self.clock.time_of(int(instant)) if self.clock and instant != NO_TIME else None

    def type_of(self, name: Name) -> str | None:
        """Return a feature's type, in the words of `feature_types`. None until it is decided."""
        column = self._columns[name]
        if name == self.time_name or column.declared:
            return column.declared or "time"
        if self._is_unused(name):
            return "ignore"
        return None if column.kind == "undecided" else _TYPES.get(column.kind, column.kind)

    def why_unwatched(self, name: Name) -> str | None:
        """Return why a feature's values are not watched, or None if they are."""
        if self.type_of(name) == "time":
            return "It is the time."
        if self._is_unused(name):
            return "It is in no group."
        return {
            "ignore": 'It has the type "ignore".',
            "undecided": "It has had no value, so only its missing rate can be watched.",
            "counter": 'It only rises, as a counter does. The type "number" has it watched.',
            "date": 'It holds dates, and is not the time. The type "number" has it watched.',
        }.get(self._columns[name].kind)

    def _is_unused(self, name: Name) -> bool:
        if self.used is None or name in self.used:
            return name in self.unused
        return name not in self._columns or self.names.index(name) not in self.used

    # One ordinary row.

    def _read_ordinary_row(self, x: Any) -> Block:
        """Read a row that changes no type and gives no message. Raise UnreadableError otherwise."""
        values, date = self._match_row(x)
        position, parsed, dates = self.position, [], {}
        if position == self._learning_end or not position:
            raise UnreadableError
        for (name, column), value in zip(self._columns.items(), values, strict=True):
            if column.kind == "ignore":
                continue
            floats = column.parse_one(None if name in self.paused else value, position)
            if column.kind == "date":
                dates[name] = floats[0]
            elif name in self.unused or (self.missing == "raise" and math.isnan(floats[0])):
                raise UnreadableError
            else:
                parsed.append((column, value, floats, self._layouts[name]))
        if date is not None:
            dates[None] = self._index.parse_one(date, position)[0]
        if not self._timeline.read_one(dates):
            raise UnreadableError
        row = [math.nan] * len(self._lines)
        for column, value, floats, lines in parsed:
            for line, each in zip(lines, column.commit_one(value, floats, position), strict=False):
                row[line] = each
        self.position += 1
        block = Block(np.array(row)[:, None])
        if self._sum:
            block.values[self._sum.line] = sum_flags(block.values[self._flag_lines])
        if self._timeline.has_time and dates.get(self.time_name, NO_TIME) != NO_TIME:
            block.times = np.array([dates[self.time_name]])
        return block

    def _match_row(self, x: Any) -> tuple[Sequence[Any], Any]:
        """Return a row's values in the order of the features, and the date in its index."""
        if type(x) is dict:
            if not x.keys() <= self._columns.keys():
                unknown = [key for key in x if key not in self._columns]
                if self.position < self._learning_end or any(map(self._is_news, unknown)):
                    raise UnreadableError
            return list(map(x.get, self.names)), None
        names, values, date = split_row(x) or (None, (), None)
        if len(values) != len(self.names):
            raise UnreadableError
        if names is None or tuple(names) == self.names:
            return values, date
        by_name = dict(zip(names, values, strict=True))
        if by_name.keys() != self._columns.keys():
            raise UnreadableError
        return [by_name[name] for name in self.names], date

    # Any batch.

    def _draft(self) -> "Reader":
        """Return a copy that can read a batch, and be thrown away if that fails."""
        draft = copy.copy(self)
        draft._columns = {name: copy.copy(column) for name, column in self._columns.items()}
        for name in (
            "_index",
            "_timeline",
            "_series",
            "_lines",
            "_layouts",
            "_reported",
            "_new_keys",
        ):
            setattr(draft, name, copy.copy(getattr(self, name)))
        return draft

    def _read_table(self, table: Table) -> Block:
        draft = self._draft()
        block = draft._consume(table, is_sample=False)
        self.__dict__ = draft.__dict__
        return block

    def _consume(self, table: Table, is_sample: bool) -> Block:
        block = Block(np.empty((len(self._lines), 0)))
        if not table.n_rows:
            return block
        if is_sample:
            self._learning_end = table.n_rows
        is_strict = is_sample or self.on_bad_input == "raise"
        if table.records is None:
            cells = self._match_columns(table, block, is_strict)
        else:
            cells = self._match_records(table.records, block, is_sample)
        readings = {}
        for name, column in self._columns.items():
            readings[name] = self._read_column(column, cells.get(name), table.n_rows, is_sample)
            block.warnings += readings[name].warnings
            block.problems += [Problem(row, name, words) for row, words in readings[name].problems]
        self._read_times(table, cells, readings, block, is_sample)
        for name, reading in readings.items():
            if name in cells and name not in self.paused and not self._is_unused(name):
                self._check_values(name, cells[name], reading, table.n_rows, block, is_strict)
        self._check_features(is_complete=is_sample or table.records is None)
        block.values = self._assemble(readings, table.n_rows, block, is_sample)
        for reading in readings.values():
            for change in reading.deferred:
                change()
        self.position += table.n_rows
        order = {name: place for place, name in enumerate(self.names)}
        block.problems.sort(key=lambda problem: (problem.row, order.get(problem.feature, -1)))
        block.warnings.sort()
        return block

    def _add_columns(self, names: Sequence[Name], may_count: bool) -> None:
        check_width(len(self._columns) + len(names))
        known = {*self.names, *names}
        for name in names:
            place = len(self._columns)
            by_place = None if place in known else self.feature_types.get(place)
            declared = self.feature_types.get(name, by_place)
            column = Column(name, declared, self.warm_up, self.plain, may_count and not declared)
            if declared == "ignore":
                column.kind = "ignore"
            if declared == "time":
                column.kind, column.is_learning, self._timeline.declared = "date", False, name
            self._columns[name] = column
        self.names = tuple(self._columns)

    def _match_columns(self, table: Table, block: Block, is_strict: bool) -> dict[Name, Cells]:
        """Return a table's columns by feature, and deal with those that are unknown or absent."""
        names, width = tuple(table.columns), len(table.columns)
        if not width:
            raise ValueError(
                f"X has 0 feature(s) (shape=({table.n_rows}, 0)) while a minimum of 1 is required."
            )
        if not self.names:
            self._add_columns(names, may_count=width > 1 and not self.plain)
        if table.columns.keys() == self._columns.keys():
            return table.columns
        if table.is_series:
            is_by_position = not (self.has_names and names[0] in self._columns)
        else:
            lacks_names = not self.has_names and any(isinstance(name, str) for name in names)
            is_by_position = lacks_names or names == tuple(range(width))
        if is_by_position:
            if width != len(self.names):
                raise ValueError(
                    f"X has {width} features, but skmonitor is expecting {len(self.names)} "
                    "features as input. Reshape your data to one row for each observation."
                )
            return dict(zip(self.names, table.columns.values(), strict=True))
        unknown = [name for name in names if name not in self._columns and self._matters(name)]
        absent = [name for name in self.names if name not in table.columns and self._matters(name)]
        if is_strict and (unknown or absent):
            raise ValueError(
                "The feature names should match those that were passed during fit or warm-up. "
                f"Unknown: {unknown}. Absent: {absent}. Select or rename the columns, or set "
                'on_bad_input="report".'
            )
        for name in unknown:
            self._report_new(name, 0, block)
        for name in absent:
            self._report(name, 0, "is no longer among the columns, and counts as missing", block)
        return table.columns

    def _match_records(
        self, records: Sequence[Mapping[Any, Any]], block: Block, is_sample: bool
    ) -> dict[Name, Cells]:
        """Return the values of dicts by feature. A new feature's start at its first row."""
        starts: dict[Name, int] = dict.fromkeys(self.names, 0)
        for row, record in enumerate(records):
            if record.keys() <= starts.keys():
                continue
            keys = [key for key in record if key not in starts]
            if self.names and not self.has_names and any(isinstance(key, str) for key in keys):
                raise ValueError(
                    f"This monitor's features have no names, so it cannot match {keys[0]!r}. "
                    "Pass values in order, or let it learn from a data frame or from dicts."
                )
            if self.position + row >= self._learning_end:
                for key in keys:
                    self._report_new(key, row, block)
                continue
            names = list(map(as_name, keys))
            self._add_columns(names, may_count=len(starts) + len(keys) > 1 and not self.plain)
            starts |= dict.fromkeys(names, 0 if is_sample else row)
            if self.missing == "raise" and self.position + row and any(map(self._matters, names)):
                raise _missing_error(next(filter(self._matters, names)), "earlier rows")
        return {
            name: Cells([record.get(name) for record in records[start:]])
            for name, start in starts.items()
        }

    def _read_column(
        self, column: Column, cells: Cells | None, n_rows: int, is_sample: bool
    ) -> Reading:
        """Read a column's cells, which are the last of the batch's rows."""
        name = column.name
        assert name is not None
        start = n_rows - len(cells) if cells else 0
        if column.kind == "ignore":
            return Reading()
        if cells and column.kind == "undecided" and self._is_unused(name):
            forms = (form_of(value) for value in cells.distinct()[0])
            first = next((form for form in forms if form not in ("missing", "marker")), None)
            if first not in (None, "date", "iso date"):
                column.kind = "ignore"
                return Reading([Stretch(0, "ignore", None, np.empty((0, 0)))])
        elif not cells or name in self.paused or (name in self.unused and column.kind != "date"):
            cells = Cells.missing(n_rows - start)
        reading = column.fit(cells) if is_sample else column.read(cells, self.position + start)
        for stretch in reading.stretches:
            stretch.start += start
        reading.warnings = [(start + row, message) for row, message in reading.warnings]
        reading.problems = [(start + row, words) for row, words in reading.problems]
        return reading

    def _read_times(
        self,
        table: Table,
        cells: dict[Name, Cells],
        readings: dict[Name, Reading],
        block: Block,
        is_sample: bool,
    ) -> None:
        """Fill in the block's times. Dates that are not the time may hold anything."""
        n_rows, timeline = table.n_rows, self._timeline
        sources: dict[Any, Reading] = dict(readings)
        if table.index:
            sources[None] = self._index.read(table.index, self.position)
        dates: Dates = {}
        is_unreadable = {}
        for name, reading in sources.items():
            for stretch in reading.stretches:
                if stretch.kind == "date":
                    rows = slice(stretch.start, stretch.start + len(stretch.floats))
                    dates.setdefault(name, np.full(n_rows, NO_TIME))[rows] = stretch.floats
                    if stretch.is_unreadable is not None:
                        mask = is_unreadable.setdefault(name, np.zeros(n_rows, bool))
                        mask[rows] = stretch.is_unreadable
        times = np.full(n_rows, NO_TIME)
        if is_sample:
            timeline.fit(dates)
        for start, end, warnings in (
            [(0, n_rows, [])] if is_sample else timeline.read(dates, n_rows)
        ):
            block.warnings += warnings
            name = timeline.name if timeline.has_time else timeline.declared
            if name not in dates or not (timeline.has_time or name is not None):
                continue
            column = self._index if name is None else self._columns[name]
            times[start:end], self.clock = dates[name][start:end], column.clock
            if name in is_unreadable and is_unreadable[name][start:end].any():
                row = start + int(is_unreadable[name][start:end].argmax())
                source = table.index if name is None else cells[name]
                assert source is not None
                value = source.at(row - n_rows + len(source))
                self._reject(column, row, value, block, is_sample or self.on_bad_input == "raise")
        block.times = times if (times != NO_TIME).any() else None

    def _check_values(
        self, name: Name, cells: Cells, reading: Reading, n_rows: int, block: Block, is_strict: bool
    ) -> None:
        """Deal with a feature's unreadable cells, and with missing ones if those are an error."""
        column = self._columns[name]
        for stretch in reading.stretches:
            if not ROLES[stretch.kind]:
                continue
            is_unreadable = stretch.is_unreadable
            if is_unreadable is not None:
                for row in (stretch.start + np.flatnonzero(is_unreadable)).tolist():
                    value = cells.at(row - n_rows + len(cells))
                    self._reject(column, row, value, block, is_strict)
                    if not is_strict:
                        break
            if self.missing == "raise":
                is_missing = np.isnan(stretch.floats[0]) > (
                    is_unreadable is not None and is_unreadable
                )
                if is_missing.any():
                    raise _missing_error(name, f"row {stretch.start + is_missing.argmax()}")

    def _reject(self, column: Column, row: int, value: Any, block: Block, is_strict: bool) -> None:
        """Raise an error for an unreadable cell, or else report it or warn of it."""
        name = "the index" if column.name is None else column.name
        words = f"has a value that cannot be read, {quote(value)}, which counts as missing"
        if not is_strict:
            self._report(name, row, words, block)
        elif column.is_lenient and isinstance(value, str) and self.missing != "raise":
            if name not in self._reported:
                self._reported.add(name)
                block.warnings.append((row, f"Feature {name!r} {words}. Convert it to a number."))
        elif column.kind == "date":
            zone = "with" if column.clock and column.clock.zone else "without"
            like = f", {zone} a time zone like the earlier ones" if column.clock else ""
            raise ValueError(
                f"Feature {name!r} is the time, but got {quote(value)}. Pass dates or ISO text "
                f"such as '2024-03-01 14:30'{like}. Parse other forms first."
            )
        else:
            raise refusal(name, value, _CONTENTS.get(column.kind, "numbers"))

    def _check_features(self, is_complete: bool) -> None:
        """Refuse first rows that do not have the declared features, or have none to watch."""
        if self.position or not is_complete:
            return
        for name, declared in self.feature_types.items():
            is_known = name in self._columns or name in range(len(self.names))
            if not is_known and declared != "ignore":
                raise ValueError(
                    f"feature_types names {name!r}, which is not a feature. Use one of "
                    f"{list(self.names[:20])}."
                )
        if not any(ROLES[column.kind] for column in self._columns.values()):
            raise ValueError(
                "There are no features to watch, since dates and ignored columns are not. Pass "
                'values beside them, or give dates the type "number" in feature_types.'
            )

    def _matters(self, name: Name) -> bool:
        """Return whether it is bad input for this column to be unknown or absent."""
        column = self._columns.get(name)
        is_watchable = ROLES[column.kind] if column else self.feature_types.get(name) != "ignore"
        return bool(is_watchable) and name not in self.paused and not self._is_unused(name)

    def _is_news(self, key: Any) -> bool:
        """Return whether an unknown column has yet to be reported."""
        is_new = key not in self._new_keys and len(self._new_keys) < _MOST_NEW_KEYS
        return is_new and self._matters(key)

    def _report_new(self, key: Any, row: int, block: Block) -> None:
        if not self._is_news(key):
            return
        if self.on_bad_input == "raise":
            as_name(key)
        self._new_keys.add(key)
        name, words = (
            key if isinstance(key, str | int) else str(key),
            "is a new column, and is not watched",
        )
        if len(self._new_keys) == _MOST_NEW_KEYS:
            words += " (further new columns will not be reported)"
        if self.on_bad_input == "report":
            block.problems.append(Problem(row, name, words))
        else:
            block.warnings.append((row, f"{name!r} {words}. Fit again to have it watched."))

    def _report(self, name: Name, row: int, words: str, block: Block) -> None:
        if name not in self._reported:
            self._reported.add(name)
            block.problems.append(Problem(row, name, words))

    def _assemble(
        self, readings: dict[Name, Reading], n_rows: int, block: Block, is_sample: bool
    ) -> Floats:
        """Return the matrix, and note the series that start and end."""
        stretches = [
            (stretch.start, name, stretch)
            for name, reading in readings.items()
            for stretch in reading.stretches
            if stretch.floats.shape[-1] or stretch.kind == "ignore"
        ]
        sum_start = 0 if is_sample else self._learning_end - self.position
        starts_sum = not self.plain and not self._sum and 0 <= sum_start < n_rows
        # Lines are handed out in the order of the rows, so that chunking does not matter.
        steps: list[Any] = [*stretches, *[(sum_start, None, None)] * starts_sum]
        fills = []
        for row, name, stretch in sorted(steps, key=itemgetter(0)):
            if stretch is None:
                self._start_sum(row, block)
            else:
                self._update_series(name, stretch, block)
                fills.append((self._layouts[name], stretch))
        values = np.full((len(self._lines), n_rows), np.nan)
        for lines, stretch in fills:
            for line, floats in zip(lines, stretch.floats, strict=False):
                values[line, stretch.start : stretch.start + len(floats)] = floats
        if self._sum:
            rows = slice(max(sum_start, 0), None)
            values[self._sum.line, rows] = sum_flags(values[self._flag_lines, rows])
        block.series_changes.sort(key=itemgetter(0, 2))
        return values

    def _update_series(self, name: Name, stretch: Stretch, block: Block) -> None:
        """Give a feature the series of this stretch's kind."""
        kind, roles = stretch.kind, ROLES[stretch.kind]
        if kind == "undecided" and self._is_unused(name):
            roles = ()
        if self.plain:
            roles = ("value",) if roles else ()  # For text and tags, that is their length.
        lines = tuple(self._lines.setdefault((name, role), len(self._lines)) for role in roles)
        series = []
        for role, line in zip(roles, lines, strict=True):
            is_category = kind == "category" or role in ("code", "tag")
            label = stretch.labels if is_category else None
            if kind not in ("undecided", "counter"):
                series.append(Series(name, role, is_category, line, label, kind == "days"))
        if lines and self.missing == "category":
            series.append(Series(name, "missing", False, lines[0]))
        before = {(each.role, each.line, each.label): each for each in self._series.get(name, ())}
        after = {(each.role, each.line, each.label): each for each in series}
        for one, other, is_added in (before, after, False), (after, before, True):
            changed = [each for key, each in one.items() if key not in other]
            block.series_changes += [(stretch.start, each, is_added) for each in changed]
        self._series[name] = tuple(before.get(key, each) for key, each in after.items())
        self._layouts[name] = lines

    def _start_sum(self, row: int, block: Block) -> None:
        members = tuple(name for name, column in self._columns.items() if column.is_flag)
        if len(members) >= FEWEST_FLAGS:
            line = self._lines[members[0], "sum"] = len(self._lines)
            self._flag_lines = [self._lines[name, "value"] for name in members]
            self._sum = Series(members[0], "sum", False, line, members=members)
            block.series_changes.append((row, self._sum, True))


def _missing_error(name: Name, place: str) -> ValueError:
    return ValueError(
        f'Feature {name!r} in {place} is missing (NaN, None or absent), and missing="raise". Fill '
        'it in, or set missing="category" or "omit".'
    )
