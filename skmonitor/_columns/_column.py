"""Infer one feature's kind as its rows come, and turn its values into floats."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from .._series import RECENT_TEXTS, Labels, Name, SegmentLabels, find_repeats
from .._typing import Floats, Integers
from ._cells import Cells
from ._kinds import LABELLED, Kind, certain_kind, label_of, likely_kind, parse, seems_misread
from ._numbers import LONGEST_STALL, Counter, hold_constant
from ._times import NO_TIME, Clock, as_time, instant_of, instants_of
from ._values import Form, UnreadableError, form_of, quote

_FIRST_REVIEW = 16  # A counter is looked for after 16, 32, 64, ... rows.
_TEXT_SHARE, _FEWEST_TEXTS = 0.9, 20  # Text is free if so many of its values are distinct.


@dataclass
class Stretch:
    """Consecutive rows of a batch, which were read under one kind."""

    start: int
    kind: Kind
    floats: Any  # Of shape (n_roles, n_rows). For dates, one line of instants.
    labels: Labels | None = None
    is_counter: bool = False


@dataclass
class Reading:
    """What a column has made of a batch. Rows count from the batch's first."""

    stretches: list[Stretch] = field(default_factory=list)
    unreadable: list[int] = field(default_factory=list)
    warnings: list[tuple[int, str]] = field(default_factory=list)
    problems: list[tuple[int, str]] = field(default_factory=list)
    # Changes to the labels, which wait until the whole batch has been accepted.
    deferred: list[Callable[[], None]] = field(default_factory=list)


@dataclass
class Column:
    """The state of one feature.

    Its first value decides its kind, so it is watched from there. The rest of its learning sample
    may revise that: numbers become a category when a word comes, and a category with few repeats
    becomes text. `fit` and `read` replace attributes and alter none, so a shallow copy is safe.
    """

    name: Name
    place: int
    declared: str | None
    warm_up: int
    plain: bool
    may_count: bool = False  # Whether it may yet prove to be a counter.
    kind: Kind = "undecided"
    is_open: bool = True  # Whether the kind may yet change.
    forms: frozenset[Form] = frozenset()  # Those of its values while it was open.
    first: int = 0  # The position of its first value, with which its learning sample begins.
    due: float = math.inf  # The position of the sample's next review.
    sample: list[float] = field(default_factory=list)  # Its numbers or codes, under this kind.
    numbers: tuple[float, ...] = ()  # The values of those codes, while it may be a counter.
    is_flag: bool = False  # Whether every row of the sample had 0 or 1.
    constant: float | None = math.nan  # As `hold_constant` takes it.
    counter: Counter | None = None
    labels: Labels | None = None
    recent: tuple[float, ...] = ()  # The codes of the latest texts.
    clock: Clock | None = None
    is_by: bool = False  # Whether its categories are the segments.
    of_mean: bool = False

    @property
    def is_lenient(self) -> bool:
        """Whether a word counts as missing, since numbers are declared or have come as text."""
        return self.kind in ("number", "days") and bool(self.declared or self.forms - {"number"})

    @property
    def is_settled(self) -> bool:
        """Whether it takes any number as it is, and need take no note of it."""
        is_plain = self.kind == "number" and self.constant is None and self.counter is None
        return is_plain and self.due == math.inf

    def fit(self, cells: Cells) -> Reading:
        """Read a whole learning sample, under the one kind that it shows."""
        reading = Reading()
        for row, value in self._new_forms(cells):
            if self.is_open and self._is_new(form_of(value)):
                self._infer(value, cells.is_categorical, 0, row, reading)
        self._convert(cells, 0, 0, reading)
        if self.due < math.inf:
            self._review(len(cells), 0, reading, is_last=True)
        if self.kind != reading.stretches[0].kind:  # It has proved to be text.
            reading = Reading(warnings=reading.warnings)
            self._convert(cells, 0, 0, reading)
        reading.stretches[0].is_counter = self.counter is not None
        self.counter = self.counter and Counter()  # The live rows may be numbered anew.
        return reading

    def read(self, cells: Cells, position: int, row: int = 0) -> Reading:
        """Read a live batch that starts at this position, from this row of it on."""
        reading = Reading(
            deferred=[partial(self.labels.start_batch, position)] if self.labels else []
        )
        while row < len(cells):
            while position + row >= self.due:
                self._review(position + row, row, reading, self.due == self.first + self.warm_up)
            end = int(min(len(cells), self.due - position))
            if self.kind == "undecided":
                end = min(end, 2 * row + self.warm_up)  # So as not to classify a long batch.
            offset, value = next(iter(self._new_forms(cells[row:end])), (end - row, None))
            if offset:
                row += self._convert(cells[row : row + offset], position + row, row, reading)
            else:
                self._infer(value, cells.is_categorical, position + row, row, reading)
        return reading

    def parse_one(self, value: Any, position: int) -> tuple[float, ...]:
        """Return the floats of a row that needs nothing but `commit_one`, and change nothing.

        Raises UnreadableError for any other row, which must go through `read`.
        """
        if position >= self.due or (self.is_open and self._is_new(form_of(value))):
            raise UnreadableError
        if self.kind == "date":
            if self.clock is None and instant_of(as_time(value, takes_counts=True)) != NO_TIME:
                raise UnreadableError  # It would set the clock.
            return self._instant(value)
        floats = parse(self.kind, value, position)
        if self.counter:
            if floats[-1] < self.counter.latest or self.counter.n_stalled + 1 == LONGEST_STALL:
                raise UnreadableError
        elif self.kind == "number" and self.constant is not None and floats[0] != self.constant:
            held, constant = hold_constant(np.array(floats), self.constant)
            if constant is not self.constant:
                raise UnreadableError
            return tuple(held)
        return floats

    def commit_one(self, value: Any, floats: tuple[float, ...], position: int) -> tuple[float, ...]:
        """Take the row that `parse_one` has passed, and return its final floats."""
        if self.labels:
            code = floats[LABELLED[self.kind]]
            self.labels.add_one(code, position, label_of, self.kind, value, position)
        elif self.kind == "text" and not math.isnan(code := floats[2]):
            floats = floats[0], floats[1], float(code in self.recent)
            self.recent = (*self.recent[1 - RECENT_TEXTS :], code)
        if self.counter and not math.isnan(floats[-1]):
            is_stalled = floats[-1] == self.counter.latest
            self.counter = Counter(floats[-1], self.counter.n_stalled + 1 if is_stalled else 0)
        if self.due < math.inf:
            self.sample.append(floats[LABELLED.get(self.kind, 0)])
            self.numbers += floats[1:] if self.kind == "codes" and self.may_count else ()
        return floats

    def _is_new(self, form: Form) -> bool:
        """Return whether a value of this form may change the kind."""
        if form == "missing" or form in self.forms:
            return False
        return self.kind == "undecided" or form not in ("marker", "date", "list", "other")

    def _new_forms(self, cells: Cells) -> list[tuple[int, Any]]:
        """Return the first row and value of each form that may change the kind, in order."""
        if not self.is_open:
            return []
        if (array := cells.array()) is not None:
            rows = np.flatnonzero(array == array)[:1].tolist()
            return [(row, array[row]) for row in rows if self._is_new(form_of(array[row]))]
        values, index = cells.distinct()
        forms = list(map(form_of, values))
        new = filter(self._is_new, set(forms))
        rows = sorted(int((np.array(forms) == form)[index].argmax()) for form in new)
        return [(row, cells.at(row)) for row in rows]

    def _infer(
        self, value: Any, is_categorical: bool, position: int, row: int, reading: Reading
    ) -> None:
        """Revise the kind for a new form of value."""
        before, self.forms = self.forms, self.forms | {form_of(value)}
        kind = None
        if self.kind == "undecided":
            kind = certain_kind(value, self.declared, is_categorical, self.plain)
            self.is_open = kind is None
        if self.is_open and seems_misread(self.forms) and not seems_misread(before):
            message = (
                f"Feature {self.name!r} seems to hold numbers or dates, but is read as text, since "
                f"not all its values are plain numbers or ISO dates. They include {quote(value)}. "
                'Convert them, or give it the type "number" or "category" in feature_types.'
            )
            reading.warnings.append((row, message))
        kind = kind or likely_kind(self.forms, self.plain, self.of_mean)
        if kind == self.kind:
            return
        if self.kind == "undecided":
            self.first, self.due = position, position + min(_FIRST_REVIEW, self.warm_up)
        self.kind, self.sample, self.numbers, self.counter = kind, [], (), None
        self.labels = Labels(position) if kind in LABELLED else None
        if self.is_by:
            self.labels = SegmentLabels(position, are_numbers="number" in self.forms)

    def _review(self, position: int, row: int, reading: Reading, is_last: bool) -> None:
        """Look for a counter in the sample so far. If it is complete, settle the kind."""
        sample = np.array(self.sample)
        values = sample[~np.isnan(sample)]
        may_count = self.may_count and self.kind in ("number", "codes")
        if may_count:
            numbers = np.array(self.numbers) if self.kind == "codes" else sample
            numbers = numbers[~np.isnan(numbers)]
            self.counter = Counter.of(numbers)
            self.may_count = may_count = not (numbers[1:] < numbers[:-1]).any()
        if not is_last:
            n_rows = 2 * (position - self.first) if may_count else self.warm_up
            self.due = self.first + min(n_rows, self.warm_up)
            return
        if self.counter:
            message = (
                f"Feature {self.name!r} only rises, as a counter does, so it is not watched until "
                'it falls or stops. To watch it, give it the type "number" in feature_types.'
            )
            reading.warnings.append((row, message))
        may_be_text = self.kind == "category" and self.is_open and not self.plain
        if may_be_text and len(np.unique(values)) > max(_TEXT_SHARE * len(values), _FEWEST_TEXTS):
            self.kind, self.labels = "text", None
        if self.labels:
            reading.deferred.append(partial(self.labels.keep_baseline, values, position))
        is_complete = self.kind == "number" and len(values) == position
        self.is_flag = is_complete and bool(((values == 0) | (values == 1)).all())
        self.is_open, self.due, self.sample, self.numbers = False, math.inf, [], ()

    def _convert(self, cells: Cells, position: int, row: int, reading: Reading) -> int:
        """Add a stretch that starts at this row. Return its length, which a counter may cut."""
        array, is_counter = cells.array(), self.counter is not None
        is_dates = array is not None and array.dtype.kind == "M"
        if array is not None and is_dates and self.kind == "date":
            floats, unreadable = self._instants(cells, array)
        elif array is not None and not is_dates and self.kind == "number":
            floats, unreadable = array[None], np.empty(0, int)
        else:
            floats, unreadable = self._parse_all(cells, position)
        if self.counter:
            floats = floats[:, : self._follow(self.counter, floats[-1], row, reading)]
        elif self.kind == "number" and self.constant is not None:
            held, self.constant = hold_constant(floats[0], self.constant)
            floats = held[None]
        elif self.kind == "text":
            floats[2], self.recent = find_repeats(floats[2], self.recent)
        if self.labels:
            text_at = partial(_label_at, self.kind, cells, position)
            codes = floats[LABELLED[self.kind]]
            reading.deferred.append(partial(self.labels.add, codes, position, text_at))
        if self.due < math.inf and self.kind != "date":
            self.sample = self.sample + floats[LABELLED.get(self.kind, 0)].tolist()
            if self.kind == "codes" and self.may_count:
                self.numbers += tuple(floats[1].tolist())
        if n_rows := floats.shape[1]:
            reading.stretches.append(Stretch(row, self.kind, floats, self.labels, is_counter))
            reading.unreadable += (row + unreadable[unreadable < n_rows]).tolist()
        return n_rows

    def _parse_all(self, cells: Cells, position: int) -> tuple[Any, Integers]:
        """Parse each distinct value once. Return the floats, and the rows that are unreadable."""
        values, index = cells.distinct()
        parser = self._instant if self.kind == "date" else partial(parse, self.kind)
        parsed, unreadable = [], []
        for place, value in enumerate(values):
            try:
                parsed.append(parser(value, position + place))  # Lists are never merged.
            except UnreadableError:
                parsed.append(parser(None, position))
                unreadable.append(place)
        rows = np.flatnonzero(np.isin(index, unreadable)) if unreadable else np.empty(0, int)
        return np.array(parsed).T.take(index, axis=1), rows

    def _instant(self, value: Any, position: int = 0) -> tuple[int]:
        """Parse a date. The first one sets the clock, which the others must agree with."""
        time = as_time(value, takes_counts=self.declared == "time")
        instant = instant_of(time)
        if instant != NO_TIME:
            self.clock = self.clock or Clock.of(time)
            if not self.clock.accepts(time):
                raise UnreadableError
        return (instant,)

    def _instants(self, cells: Cells, dates: np.ndarray) -> tuple[Any, Integers]:
        """Do as `_parse_all` does for an array of dates, whose first speaks for them all."""
        instants = instants_of(dates)
        rows = np.flatnonzero(instants != NO_TIME)
        try:
            self._instant(cells.at(int(rows[0])) if len(rows) else None)
        except UnreadableError:
            return np.full((1, len(dates)), NO_TIME), rows
        return instants[None], rows[:0]

    def _follow(self, counter: Counter, values: Floats, row: int, reading: Reading) -> int:
        """Return how many of these rows go on counting. The next is that of an ordinary number."""
        n_rows, self.counter = counter.follow(values)
        if n_rows < len(values):
            words = "has fallen" if values[n_rows] < self.counter.latest else "has stopped rising"
            if not self.is_open:
                reading.problems.append((row + n_rows, f"was a counter, and {words}"))
            self.counter = None
        return n_rows


def _label_at(kind: Kind, cells: Cells, position: int, row: int) -> str:
    return label_of(kind, cells.at(row), position + row)
