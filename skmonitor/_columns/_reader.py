"""Match rows to the known features, and assemble their floats into blocks."""

import copy
import math
import sys
from collections.abc import Collection, Iterable, Mapping, Sequence
from itertools import chain
from typing import Any

import numpy as np

from .._series import Name, Series
from .._validation import check_feature
from ._block import Block, Problem
from ._cells import Cells
from ._column import Column, Reading
from ._kinds import ROLES
from ._layout import Layout
from ._tables import Table, as_name, check_width, split_row, table_of, table_of_row
from ._timeline import Dates, Timeline, time_order
from ._times import NO_TIME, Clock
from ._values import UnreadableError, form_of, quote, refusal

_MOST_NEW_KEYS = 10  # So many are reported. More are likely to be ids or words.
_PLAIN_NUMBERS, _LARGEST = {float, int, bool, np.float64}, sys.float_info.max
_TYPES = {"days": "number", "codes": "number", "date": "ignore"}
_CONTENTS = {"category": "categories", "codes": "codes", "text": "text", "tags": "lists of tags"}
_UNSPLIT = (
    "There is one column, and its name holds a separator. If the rows are from a file, read it "
    'again with that separator, as in read_csv(path, sep=";"), and perhaps with decimal=",".'
)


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
    by : str or int, optional
        The name or position of the column of segments, which is always a category.
    of_mean : bool
        Whether means are taken, so that whole numbers as text are never codes.

    Attributes
    ----------
    paused : set
        Features that may be absent or hold anything, and are read as missing.
    used : collection or None
        If given, the names or positions of the only features that get series. The others are
        unused: they may be absent or hold anything, but one of them may be the time.
    position : int
        The number of rows read.
    has_columns : bool
        Whether rows have come in a form that shows all the features at once, as dicts do not.
    """

    def __init__(
        self,
        feature_types: Mapping[Name, str] | None = None,
        missing: str = "category",
        on_bad_input: str = "raise",
        warm_up: int = 500,
        plain: bool = False,
        by: Name | None = None,
        of_mean: bool = False,
    ) -> None:
        self.feature_types = dict(feature_types or {})
        self.missing, self.on_bad_input = missing, on_bad_input
        self.warm_up, self.plain, self.by, self.of_mean = warm_up, plain, by, of_mean
        self.paused: set[Name] = set()
        self.used: Collection[Name] | None = None
        self.position = 0
        self.names: tuple[Name, ...] = ()
        self.has_columns = False
        self.clock: Clock | None = None  # That of the time.
        self._learning_end = warm_up
        self._columns: dict[Name, Column] = {}
        self._index = Column("the index", -1, "time", warm_up, plain, kind="date", is_open=False)
        self._timeline = Timeline()
        self._layout = Layout(plain, watches_missing=missing == "category")
        self._reported: set[Name] = set()  # Features whose bad input has been reported.
        self._new_keys: set[Name] = set()  # Unknown columns that have been.

    def fit(self, X: Any, sort: bool = True) -> Block:
        """Read the first rows, and decide the types from them. With `sort`, order them by time."""
        table, draft = table_of(X), self.copy()
        block = draft._consume(table, is_sample=True)
        order = None if block.times is None else time_order(block.times)
        if order is not None and sort:
            table, draft = table.take(order), self.copy()
            block = draft._consume(table, is_sample=True)
        elif order is not None:
            message = "The fit sample is not in time order, and is taken as it came. Sort it first."
            block.warnings.append((0, message))
        self.__dict__ = draft.__dict__
        return block

    def read(self, X: Any) -> Block:
        """Read a batch of rows."""
        return self._read_table(table_of(X))

    def read_one(self, x: Any) -> Block:
        """Read one row."""
        if (parsed := self.parse_row(x)) is None:
            return self._read_table(table_of_row(x))
        floats, instant = parsed
        block = Block(
            np.array(floats)[:, None], None if instant == NO_TIME else np.array([instant])
        )
        self.skip_to(self.position + 1)
        return block

    def parse_row(self, x: Any) -> tuple[list[float], int] | None:
        """Return the floats and the instant of an ordinary row, which `skip_to` must then count.

        Returns None, and changes nothing, if the row may change a type or give a message.
        """
        try:
            return self._parse_row(x)
        except UnreadableError:
            return None

    def skip_to(self, position: int) -> None:
        """Count the rows up to a position, which were parsed one by one or were plain numbers."""
        if position > self.position:
            self._timeline.n_rows += position - self.position
            self.position = position

    def forget_problems(self, features: Iterable[Name] | None = None) -> None:
        """Have the bad input of these features, or of all columns, reported again."""
        self._reported -= self._reported if features is None else set(features)
        self._new_keys -= self._new_keys if features is None else set(features)

    @property
    def series(self) -> list[Series]:
        """The series that are being made."""
        return [*chain(*self._layout.series.values()), *filter(None, [self._layout.sum])]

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
        """Whether a row of finite floats or NaN is its own block, and only moves the position."""
        lacks_keys = not self.has_columns and self.position <= self._learning_end  # Or it may.
        if lacks_keys or self._timeline.has_time or self.missing == "raise" or self.paused:
            return False
        if list(self._layout.lines) != [(name, "value") for name in self.names]:
            return False
        if len(self.names) > 1:
            return all(column.is_settled for column in self._columns.values())
        column = self._columns[self.names[0]]  # Alone it is no counter or flag, so needs no sample.
        is_plain = column.kind == "number" and column.constant is None
        return is_plain and ("number" in column.forms or not column.is_open)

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
        if self._columns[name].counter:
            return 'It only rises, as a counter does. To watch it, give it the type "number".'
        return {
            "ignore": 'It has the type "ignore".',
            "undecided": "It has had no value, so only its missing rate can be watched.",
            "date": 'It holds dates, and is not the time. To watch it, give it the type "number".',
        }.get(self._columns[name].kind)

    def _is_unused(self, name: Name) -> bool:
        if self.used is None or name in self.used:
            return False
        return name not in self._columns or self._columns[name].place not in self.used

    def _parse_row(self, x: Any) -> tuple[list[float], int]:
        values, date = self._match_row(x)
        position, targets, paused = self.position, self._layout.targets, self.paused
        if position == self._learning_end or not position:
            raise UnreadableError
        row, parsed = [math.nan] * len(self._layout.lines), []
        dates: dict[Name | None, int] = {}
        for name, column in self._columns.items():
            value: Any = None if name in paused else values.get(name)
            if type(value) in _PLAIN_NUMBERS and column.is_settled and abs(value) < _LARGEST:
                row[targets[name][0]] = value
            elif column.kind == "date":
                dates[name] = int(column.parse_one(value, position)[0])
            elif column.kind != "ignore":
                floats = column.parse_one(value, position)
                if self.missing == "raise" and math.isnan(floats[0]):
                    raise UnreadableError
                if self.of_mean and math.isinf(floats[0]):
                    raise UnreadableError
                parsed.append((column, value, floats, targets.get(name, ())))
        if date is not None:
            dates[None] = int(self._index.parse_one(date, position)[0])
        timeline = self._timeline
        timeline.is_paused = timeline.name in paused
        if not timeline.read_one(dates):
            raise UnreadableError
        for column, value, floats, lines in parsed:
            for line, each in zip(lines, column.commit_one(value, floats, position), strict=False):
                row[line] = each
        self._layout.fill_sum_of_row(row)
        return row, dates.get(timeline.name, NO_TIME) if timeline.has_time else NO_TIME

    def _match_row(self, x: Any) -> tuple[dict[Name, Any], Any]:
        """Return a row's values by feature, and the date in its index."""
        if type(x) is dict:
            if not x.keys() <= self._columns.keys():
                unknown = [key for key in x if key not in self._columns]
                if self.position < self._learning_end or any(map(self._is_news, unknown)):
                    raise UnreadableError
            return x, None
        names, values, date = split_row(x) or (None, (), None)
        if len(values) != len(self.names):
            raise UnreadableError
        by_name = dict(zip(self.names if names is None else names, values, strict=True))
        if by_name.keys() != self._columns.keys():
            raise UnreadableError
        return by_name, date

    def copy(self) -> "Reader":
        """Return a copy that can read a batch, and be thrown away if that fails."""
        draft = copy.copy(self)
        draft._columns = {name: copy.copy(column) for name, column in self._columns.items()}
        draft._index, draft._timeline = copy.copy(self._index), copy.copy(self._timeline)
        draft._reported, draft._new_keys = set(self._reported), set(self._new_keys)
        draft._layout = self._layout.copy()
        return draft

    def _read_table(self, table: Table) -> Block:
        draft = self.copy()
        block = draft._consume(table, is_sample=False)
        self.__dict__ = draft.__dict__
        return block

    def _consume(self, table: Table, is_sample: bool) -> Block:
        """Read a table into a block. This alters the reader as it goes, so call it on a draft."""
        block, n_rows = Block(np.empty((len(self._layout.lines), 0))), table.n_rows
        if not n_rows:
            return block
        if is_sample:
            self._learning_end = n_rows
        is_strict = is_sample or self.on_bad_input == "raise"
        starts: dict[Name, int] = {}  # The first row of each feature that this batch adds.
        cells: dict[Any, Cells]
        if table.records is None:
            cells, self.has_columns = self._match_columns(table, block, is_strict), True
        else:
            starts = self._match_keys(table.records, block)
            cells = {name: Cells([row.get(name) for row in table.records]) for name in self.names}
        is_whole = not self.position and (is_sample or table.records is None)  # No key can follow.
        self._check_declared(n_rows, is_whole, block)
        if not self.position and len(self.names) == 1 and {*";\t"} & {*str(self.names[0])}:
            block.warnings.append((0, _UNSPLIT))

        cells = {name: each for name, each in cells.items() if self._is_read(name, each)}
        readings: dict[Any, Reading] = {}  # By name. The key None is the index.
        for name, column in self._columns.items():
            if column.kind != "ignore":
                own, start = cells.get(name) or Cells.missing(n_rows), starts.get(name, 0)
                reading = column.fit(own) if is_sample else column.read(own, self.position, start)
                readings[name] = reading
                block.warnings += reading.warnings
                block.problems += [Problem(row, name, words) for row, words in reading.problems]
        if table.index:
            cells[None], readings[None] = table.index, self._index.read(table.index, self.position)
        self._read_times(readings, n_rows, block, is_sample)
        for name, own in cells.items():
            column = self._index if name is None else self._columns[name]
            if name is None or column.kind == "date" or not self._is_unused(name):
                self._check_values(column, own, readings[name], block, is_strict)
        readings.pop(None, None)
        if is_whole and not any(ROLES[column.kind] for column in self._columns.values()):
            for key in self.used or ():
                check_feature("groups", key, self.names)
            raise ValueError(
                "There are no features to watch: every column holds dates or is ignored. Add other "
                'columns, or give the dates the type "number" in feature_types.'
            )

        # Nothing can fail from here on.
        stretches = {
            name: reading.stretches
            for name, reading in readings.items()
            if name in self._layout.series or not self._is_unused(name)
        }
        flags = tuple(name for name, column in self._columns.items() if column.is_flag)
        sum_start = 0 if is_sample else max(self._learning_end - self.position, 0)
        self._layout.fill(block, n_rows, stretches, flags, sum_start)
        for reading in readings.values():
            for change in reading.deferred:
                change()
        self.position += n_rows
        block.problems.sort(key=lambda problem: (problem.row, str(problem.feature)))
        block.warnings.sort()
        return block

    def _add_columns(self, names: Sequence[Name]) -> None:
        known = {*self.names, *names}
        check_width(len(known))
        for place, name in enumerate(names, len(self.names)):
            by_place = None if place in known else self.feature_types.get(place)
            declared = self.feature_types.get(name, by_place)
            is_by = self.by == name or (self.by == place and place not in known)
            if is_by and declared not in (None, "category"):
                raise ValueError(
                    f"by={self.by!r} is always a category. Leave it out of feature_types, or "
                    "choose another column."
                )
            declared = "category" if is_by else declared
            may_count = len(known) > 1 and not (declared or self.plain)
            column = Column(name, place, declared, self.warm_up, self.plain, may_count)
            column.is_by, column.of_mean = is_by, self.of_mean
            if declared == "ignore":
                column.kind = "ignore"
            if declared == "time":
                column.kind, column.is_open, self._timeline.declared = "date", False, name
            self._columns[name] = column
        self.names = self._timeline.names = tuple(self._columns)

    def _match_columns(self, table: Table, block: Block, is_strict: bool) -> dict[Name, Cells]:
        """Return a table's columns by feature, and deal with those that are unknown or absent."""
        names, width = tuple(table.columns), len(table.columns)
        if not width:
            raise ValueError(
                f"X has 0 feature(s) (shape=({table.n_rows}, 0)) while a minimum of 1 is required."
            )
        if not self.names:
            self._add_columns(names)
        if table.has_labels and table.columns.keys() == self._columns.keys():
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

    def _match_keys(self, records: Sequence[Mapping[Any, Any]], block: Block) -> dict[Name, int]:
        """Make features of new keys, or report them. Return the first row of each new feature."""
        starts = {}
        for row, record in enumerate(records):
            if record.keys() <= self._columns.keys():
                continue
            keys = [key for key in record if key not in self._columns]
            if self.names and not self.has_names and any(isinstance(key, str) for key in keys):
                raise ValueError(
                    f"This monitor's features have no names, so it cannot match {keys[0]!r}. "
                    "Pass the values as a list, or fit the monitor on a data frame or on dicts."
                )
            if self.position + row >= self._learning_end:
                for key in keys:
                    self._report_new(key, row, block)
                continue
            self._add_columns(names := list(map(as_name, keys)))
            starts.update(dict.fromkeys(names, row))
            if self.missing == "raise" and self.position + row and any(map(self._matters, names)):
                raise _missing_error(next(filter(self._matters, names)), "earlier rows")
        return starts

    def _check_declared(self, n_rows: int, is_whole: bool, block: Block) -> None:
        """Refuse a type for a feature that is not there. With dicts, that is known only late."""
        row = self._learning_end - self.position
        for name, declared in self.feature_types.items():
            if name in self._columns or name in range(len(self.names)) or declared == "ignore":
                continue
            message = f"feature_types names {name!r}, which is not a feature."
            if is_whole:
                raise ValueError(f"{message} Use one of {list(self.names[:20])}.")
            if 0 <= row < n_rows:
                block.warnings.append((row, message))

    def _is_read(self, name: Name, cells: Cells) -> bool:
        """Return whether a column's cells are read. An unused one's are if they may be the time."""
        column = self._columns.get(name)
        if column is None or column.kind == "ignore" or name in self.paused:
            return False
        if column.kind == "date" or not self._is_unused(name):
            return True
        if column.kind == "undecided" and name not in self._layout.series:
            forms = (form_of(value) for value in cells.to_list())
            first = next((form for form in forms if form not in ("missing", "marker")), None)
            if first in (None, "date", "iso date"):
                return True
            column.kind = "ignore"
        return False

    def _read_times(
        self, readings: dict[Any, Reading], n_rows: int, block: Block, is_sample: bool
    ) -> None:
        """Set the block's times, and drop the unreadable rows of dates that are not the time."""
        timeline, times = self._timeline, np.full(n_rows, NO_TIME)
        timeline.is_paused = self.time_name in self.paused
        dates: Dates = {}
        is_excused: dict[Any, np.ndarray] = {}
        for name, reading in readings.items():
            for stretch in reading.stretches:
                if stretch.kind == "date":
                    rows = slice(stretch.start, stretch.start + stretch.floats.size)
                    dates.setdefault(name, times.copy())[rows] = stretch.floats[0]
                    is_excused.setdefault(name, np.zeros(n_rows, bool))[rows] = True
        if is_sample:
            timeline.fit(dates)
        parts = [(0, n_rows, [])] if is_sample else timeline.read(dates, n_rows)
        for start, end, warnings in parts:
            block.warnings += warnings
            name = timeline.name if timeline.has_time else timeline.declared
            if name in dates and (timeline.has_time or name is not None):
                self.clock = (self._index if name is None else self._columns[name]).clock
                times[start:end], is_excused[name][start:end] = dates[name][start:end], False
        for name, excused in is_excused.items():
            readings[name].unreadable = [i for i in readings[name].unreadable if not excused[i]]
        block.times = times if (times != NO_TIME).any() else None

    def _check_values(
        self, column: Column, cells: Cells, reading: Reading, block: Block, is_strict: bool
    ) -> None:
        """Deal with a column's unreadable cells, and with missing ones if those are an error."""
        for row in reading.unreadable if is_strict else reading.unreadable[:1]:
            self._reject(column, row, cells.at(row), block, is_strict)
        for stretch in reading.stretches:
            if self.missing == "raise" and stretch.kind != "date":
                missing = stretch.start + np.flatnonzero(np.isnan(stretch.floats[0]))
                if rows := set(missing.tolist()) - set(reading.unreadable):
                    raise _missing_error(column.name, f"row {min(rows)}")

    def _reject(self, column: Column, row: int, value: Any, block: Block, is_strict: bool) -> None:
        """Raise an error for an unreadable cell, or else report it or warn of it."""
        name = column.name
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
            got = "a date of another form" if form_of(value) == "date" else quote(value)
            raise ValueError(
                f"Feature {name!r} is the time, but got {got}. Pass dates or ISO text "
                f"such as '2024-03-01 14:30'{like}. Parse other formats first."
            )
        else:
            raise refusal(name, value, _CONTENTS.get(column.kind, "numbers"))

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
        name = key if isinstance(key, str | int) else str(key)
        words = "is a new column, and is not watched"
        if len(self._new_keys) == _MOST_NEW_KEYS:
            words += " (further new columns will not be reported)"
        if self.on_bad_input == "report":
            block.problems.append(Problem(row, name, words))
        else:
            block.warnings.append((row, f"{name!r} {words}. Fit again to watch it."))

    def _report(self, name: Name, row: int, words: str, block: Block) -> None:
        if name not in self._reported:
            self._reported.add(name)
            block.problems.append(Problem(row, name, words))


def _missing_error(name: Name, place: str) -> ValueError:
    return ValueError(
        f'Feature {name!r} in {place} is missing (NaN, None or absent), and missing="raise". Fill '
        'it in, or set missing="category" or "omit".'
    )
