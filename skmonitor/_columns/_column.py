"""Infer one feature's type, and turn its values into the floats of its series."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import Any, Literal

import numpy as np

from .._series import (
    RECENT_TEXTS,
    Labels,
    Name,
    Role,
    code_of,
    draw_tag,
    find_repeats,
    measure_text,
)
from .._typing import Booleans, Floats, Integers
from ._cells import Cells
from ._times import (
    NANOSECONDS_A_DAY,
    NO_TIME,
    Clock,
    as_time,
    instant_of,
    instants_of,
    local_nanoseconds,
)
from ._values import LISTS, Form, UnreadableError, as_number, as_text, form_of, is_missing, quote

Kind = Literal[
    "undecided", "number", "counter", "days", "codes", "category", "text", "tags", "date", "ignore"
]
# The floats that each kind makes of a value. The first is NaN if the value is missing.
ROLES: dict[Kind, tuple[Role, ...]] = {
    "undecided": ("value",),
    "number": ("value",),
    "counter": ("value",),
    "days": ("value",),
    "codes": ("code", "value"),
    "category": ("value",),
    "text": ("length", "letters", "repeats"),
    "tags": ("length", "tag"),
    "date": (),
    "ignore": (),
}
_CODED: dict[Kind, int] = {"codes": 0, "category": 0, "tags": 1}  # Which float has labels.
_FIRST_REVIEW = 16  # A counter is looked for after 16, 32, 64, ... rows.
_FEWEST_RISES, _LONGEST_STALL = 10, 100  # Of a counter.
_TEXT_SHARE, _FEWEST_TEXTS = 0.9, 20  # Text is free if so many of its values are distinct.


@dataclass
class Stretch:
    """Consecutive rows of a batch, which were read under one kind."""

    start: int
    kind: Kind
    labels: Labels | None
    floats: Any  # Of shape (n_roles, n_rows); or the instants of dates.
    is_unreadable: Booleans | None = None


@dataclass
class Reading:
    """What a column has made of a batch."""

    stretches: list[Stretch] = field(default_factory=list)
    warnings: list[tuple[int, str]] = field(default_factory=list)
    problems: list[tuple[int, str]] = field(default_factory=list)
    # Changes to the labels, which wait until the whole batch has been accepted.
    deferred: list[Callable[[], None]] = field(default_factory=list)


@dataclass
class Column:
    """The state of one feature.

    Its first value decides its kind, so it is watched from there. The rest of its learning sample
    may revise that: numbers become a category when a word comes, and a category with few repeats
    becomes text. `read` replaces attributes and never alters them, so a shallow copy is safe.
    """

    name: Name | None  # None for an index.
    declared: str | None
    warm_up: int
    plain: bool
    may_count: bool = False  # Whether it may yet prove to be a counter.
    kind: Kind = "undecided"
    labels: Labels | None = None
    clock: Clock | None = None
    is_learning: bool = True
    forms: frozenset[Form] = frozenset()  # Those of the learning sample's values.
    sample: list[float] = field(default_factory=list)  # Its first floats, under the present kind.
    first: int = 0  # The position of its first value.
    due: float = math.inf  # The position of the next review.
    is_flag: bool = False  # Whether the whole learning sample was 0 or 1.
    constant: float | None = math.nan  # Its only number so far, if that can change its last bits.
    latest: float = math.nan  # A counter's latest value,
    n_stalled: int = 0  # and how often that has come again.
    recent: tuple[float, ...] = ()  # The codes of the latest texts.

    def fit(self, cells: Cells) -> Reading:
        """Read a whole learning sample, under the one kind that it shows."""
        reading = Reading()
        for row, form, value in self._new_forms(cells):
            self._infer(form, value, cells.is_categorical, 0, reading, row)
        self._convert(cells, 0, 0, reading)
        if self.kind != "undecided":
            kind = self.kind
            self._review(len(cells), reading, row=0, is_last=True)
            if self.kind == "text" != kind:
                reading = Reading(warnings=reading.warnings)
                self._convert(cells, 0, 0, reading)
            reading.stretches[0].kind = self.kind
        return reading

    def read(self, cells: Cells, position: int) -> Reading:
        """Read live rows, the first of which is at this position."""
        reading, row = Reading(deferred=[self.labels.start_batch] if self.labels else []), 0
        while row < len(cells):
            if position + row >= self.due:
                is_last = self.due == self.first + self.warm_up
                self._review(position + row, reading, row, is_last)
            end = int(min(len(cells), self.due - position))
            if self.kind == "undecided":
                end = min(end, 2 * row + self.warm_up)
            if new := next(self._new_forms(cells[row:end]), None):
                offset, form, value = new
                if not offset:
                    self._infer(form, value, cells.is_categorical, position + row, reading, row)
                    continue
                end = row + offset
            row = self._convert(cells[row:end], position + row, row, reading)
        return reading

    def parse_one(self, value: Any, position: int) -> tuple[float, ...]:
        """Return the floats of a row that needs nothing but `commit_one`, and change nothing.

        Raises UnreadableError for any other row, which must go through `read`.
        """
        if position >= self.due or (self.is_learning and self._is_new(form_of(value))):
            raise UnreadableError
        floats = self._parse(value, position)
        if self.kind == "date" and self.clock is None and floats[0] != NO_TIME:
            raise UnreadableError
        if self.kind == "counter" and (
            floats[0] < self.latest or self.n_stalled + 1 == _LONGEST_STALL
        ):
            raise UnreadableError
        if self.kind == "number" and self.constant is not None and not math.isnan(floats[0]):
            if floats[0] != self.constant and not _is_same(np.array(floats), self.constant)[0]:
                raise UnreadableError
            return (self.constant,)
        return floats

    def commit_one(self, value: Any, floats: tuple[float, ...], position: int) -> tuple[float, ...]:
        """Take the row that `parse_one` has passed, and return its final floats."""
        if self.labels:
            self.labels.add_one(floats[_CODED[self.kind]], self._label, value, position)
        elif self.kind == "text" and not math.isnan(code := floats[2]):
            floats = floats[0], floats[1], float(code in self.recent)
            self.recent = (*self.recent[1 - RECENT_TEXTS :], code)
        elif self.kind == "counter" and not math.isnan(floats[0]):
            self.n_stalled = self.n_stalled + 1 if floats[0] == self.latest else 0
            self.latest = floats[0]
        if self.due < math.inf and self.kind != "date":
            self.sample.append(floats[_CODED.get(self.kind, 0)])
        return floats

    @property
    def is_lenient(self) -> bool:
        """Whether a word counts as missing, since numbers are declared or have come as text."""
        is_numeric = self.kind in ("number", "counter", "days")
        return is_numeric and (self.declared is not None or self.forms != {"number"})

    # Inferring the kind.

    def _is_new(self, form: Form) -> bool:
        """Return whether a value of this form may change the kind."""
        if self.kind == "undecided":
            return form != "missing" and form not in self.forms
        return form not in self.forms and form not in ("missing", "marker", "date", "list", "other")

    def _new_forms(self, cells: Cells) -> Iterator[tuple[int, Form, Any]]:
        """Yield the row, form and value at which each new form of value first comes."""
        if not self.is_learning:
            return
        if (dates := cells.datetimes()) is not None:
            rows = np.flatnonzero(~np.isnat(dates))[:1]
        elif (numbers := cells.numbers()) is not None:
            rows = np.flatnonzero(~np.isnan(numbers))[:1]
        else:
            values, index = cells.distinct()
            for place, value in enumerate(values):
                if self.is_learning and self._is_new(form := form_of(value)):
                    yield int(np.argmax(index == place)), form, value
            return
        for row in rows.tolist():
            if self._is_new(form := form_of(value := cells.at(row))):
                yield row, form, value

    def _infer(
        self,
        form: Form,
        value: Any,
        is_categorical: bool,
        position: int,
        reading: Reading,
        row: int,
    ) -> None:
        """Revise the kind for a new form of value."""
        was_mixed, was_undecided = self._is_mixed(), self.kind == "undecided"
        self.forms |= {form}
        forms = self.forms - {"marker", "other", "list"}
        kind: Kind
        is_certain = was_undecided
        if self.declared in ("category", "text", "tags"):
            kind = self.declared  # type: ignore[assignment]
        elif self.declared == "time" or (self.declared is None and form == "date"):
            kind = "date"
        elif self.declared is None and is_categorical and was_undecided:
            kind = "category"
        elif form == "list" and not self.plain and all(form_of(t) != "number" for t in value):
            kind = "tags"
        elif not forms:
            return
        elif self.declared == "number":
            kind = "days" if form in ("date", "iso date") else "number"
        else:
            kind, is_certain = self._kind_of(forms), False
        if was_undecided:
            self.first, self.due = position, position + min(_FIRST_REVIEW, self.warm_up)
        if is_certain:
            self.is_learning = False
        elif self._is_mixed() and not was_mixed:
            message = (
                f"Feature {self.name!r} seems to hold numbers or dates, but is read as text, since "
                f"not all its values are plain numbers or ISO dates. It has {quote(value)}. "
                'Convert it, or give it the type "number" or "category" in feature_types.'
            )
            reading.warnings.append((row, message))
        if kind != self.kind:
            self.kind, self.sample = kind, self.sample if kind == "number" == self.kind else []
            self.labels = Labels(position) if kind in _CODED else None

    def _kind_of(self, forms: frozenset[Form]) -> Kind:
        if forms == {"iso date"}:
            return "date"
        if forms & {"word", "lookalike", "iso date"}:
            return "category"
        if "whole" in forms and forms <= {"whole", "flag"}:
            return "category" if self.plain else "codes"
        return "number"

    def _is_mixed(self) -> bool:
        """Return whether some values look like numbers or dates, but are not read as such."""
        forms = self.forms - {"marker", "other", "list"}
        has_text = bool(forms & {"word", "lookalike", "iso date"}) and forms != {"iso date"}
        return has_text and bool(forms & {"number", "decimal", "lookalike", "iso date"})

    def _review(self, position: int, reading: Reading, row: int, is_last: bool) -> None:
        """Look for a counter in the sample so far. If it is complete, settle the kind."""
        sample = np.array(self.sample)
        values = sample[~np.isnan(sample)]
        if self.kind in ("number", "counter") and self.may_count:
            self.may_count = not (values[1:] < values[:-1]).any()
            rises = np.flatnonzero(values[1:] > values[:-1])
            stalls = np.diff(rises, prepend=-1, append=len(values) - 1) - 1
            is_steady = len(rises) >= max(_FEWEST_RISES, len(values) / 5)
            counts = self.may_count and is_steady and stalls.max() < _LONGEST_STALL
            self.kind = "counter" if counts else "number"
            if counts:
                self.latest, self.n_stalled, self.constant = values[-1], int(stalls[-1]), None
        if not is_last:
            may_change = self.may_count and self.kind in ("number", "counter")
            n_rows = 2 * (position - self.first) if may_change else self.warm_up
            self.due = self.first + min(n_rows, self.warm_up)
            return
        if self.kind == "counter":
            message = (
                f"Feature {self.name!r} only rises, as a counter does, so it is not watched until "
                'it falls or stops. In feature_types, "number" has it watched, and "ignore" not.'
            )
            reading.warnings.append((row, message))
        is_varied = len(np.unique(values)) > max(_TEXT_SHARE * len(values), _FEWEST_TEXTS)
        if self.kind == "category" and self.is_learning and is_varied and not self.plain:
            self.kind, self.labels = "text", None
        if self.labels:
            reading.deferred.append(partial(self.labels.keep_baseline, values))
        is_whole = self.kind == "number" and self.first == 0 and len(sample) == position
        self.is_flag = is_whole and bool(((sample == 0) | (sample == 1)).all())
        self.is_learning, self.due, self.sample = False, math.inf, []

    # Converting values.

    def _parse(self, value: Any, position: int) -> tuple[float, ...]:
        """Return one value's floats. A text's last is its code, and a date's is its instant."""
        kind = self.kind
        if kind == "number" or kind == "counter":
            return (value if type(value) is float else as_number(value),)
        if kind == "category":
            return (code_of(text) if (text := as_text(value)) else math.nan,)
        if kind == "date":
            time = as_time(value, takes_counts=self.declared == "time")
            instant = instant_of(time)
            if instant != NO_TIME and self.clock and not self.clock.accepts(time):
                raise UnreadableError
            return (instant,)
        if is_missing(value) or (kind in ("codes", "undecided") and form_of(value) == "marker"):
            return (math.nan,) * len(ROLES[kind])
        if kind == "codes":
            is_word = form_of(value) in ("word", "lookalike", "iso date")
            return code_of(as_text(value)), math.nan if is_word else as_number(value)
        if kind == "text":
            return *measure_text(text := as_text(value) or " "), code_of(text)
        if kind == "tags" and isinstance(value, LISTS):
            tag = self._label(value, position)
            return float(len(value)), code_of(tag) if tag else math.nan
        if kind == "days":
            if form_of(value) not in ("date", "iso date"):
                return (as_number(value),)
            nanoseconds = local_nanoseconds(as_time(value, takes_counts=False))
            return (math.nan if nanoseconds is None else nanoseconds / NANOSECONDS_A_DAY,)
        raise UnreadableError

    def _label(self, value: Any, position: int) -> str:
        """Return the text of a category, or of the tag that is drawn from a list."""
        if self.kind != "tags":
            return as_text(value)
        tags = set(map(as_text, value)) - {""}
        return draw_tag(tags, position) if tags else ""

    def _convert(self, cells: Cells, position: int, row: int, reading: Reading) -> int:
        """Add a stretch that starts at this row. Return its end, which a counter may hasten."""
        stretch = Stretch(row, self.kind, self.labels, None)
        reading.stretches.append(stretch)
        if self.kind == "date":
            stretch.floats = self._instants(cells, stretch)
            return row + len(cells)
        if self.kind in ("number", "counter") and (numbers := cells.numbers()) is not None:
            floats = numbers[None]
        else:
            floats, values, index = self._parse_all(cells, position, stretch)
        if self.kind == "number" and self.constant is not None:
            floats = self._hold_constant(floats[0])[None]
        elif self.kind == "counter":
            floats = floats[:, : self._follow_counter(floats[0], reading, row)]
            if stretch.is_unreadable is not None:
                stretch.is_unreadable = stretch.is_unreadable[: floats.shape[1]]
        elif self.kind == "text":
            floats[2], self.recent = find_repeats(floats[2], self.recent)
        elif self.labels:
            text_at = partial(
                _text_at, self._label if self.kind == "tags" else None, values, index, position
            )
            reading.deferred.append(partial(self.labels.add, floats[_CODED[self.kind]], text_at))
        if self.due < math.inf:
            self.sample = self.sample + floats[_CODED.get(self.kind, 0)].tolist()
        stretch.floats = floats
        return row + floats.shape[1]

    def _parse_all(
        self, cells: Cells, position: int, stretch: Stretch
    ) -> tuple[Any, Any, Integers]:
        """Parse each distinct value once. Return the floats, those values and each row's index."""
        values, index = cells.distinct()
        is_date = self.kind == "date"
        parsed, unreadable = [], []
        for place, value in enumerate(values):
            try:
                parsed.append(self._parse(value, position + place))  # Lists are never merged.
                if is_date and self.clock is None and parsed[-1][0] != NO_TIME:
                    self.clock = Clock.of(as_time(value, takes_counts=True))
            except UnreadableError:
                parsed.append(self._parse(None, 0))
                unreadable.append(place)
        if unreadable:
            stretch.is_unreadable = np.isin(index, unreadable)
        return np.array(parsed).T.take(index, axis=1), values, index

    def _instants(self, cells: Cells, stretch: Stretch) -> Integers:
        dates = cells.datetimes()
        if dates is None:
            return self._parse_all(cells, 0, stretch)[0][0]
        instants = instants_of(dates)
        is_time = instants != NO_TIME
        if is_time.any():
            first = cells.at(int(is_time.argmax()))
            self.clock = self.clock or Clock.of(first)
            if not self.clock.accepts(first):
                stretch.is_unreadable, instants = is_time, np.full(len(cells), NO_TIME)
        return instants

    def _hold_constant(self, values: Floats) -> Floats:
        """Keep a constant the same number, whether it comes as float32 or as float64."""
        rows = np.flatnonzero(~np.isnan(values))
        if not len(rows) or self.constant is None:
            return values
        constant = float(values[rows[0]]) if math.isnan(self.constant) else self.constant
        if abs(constant) == math.inf or (constant.is_integer() and abs(constant) <= 2**24):
            self.constant = None  # It is exact in either.
            return values
        is_same = np.logical_and.accumulate(_is_same(values[rows], constant))
        values = values.copy()
        values[rows[is_same]] = constant
        self.constant = constant if is_same[-1] else None
        return values

    def _follow_counter(self, values: Floats, reading: Reading, row: int) -> int:
        """Return how many of these rows go on counting. After those, the feature is a number."""
        rows = np.flatnonzero(~np.isnan(values))
        counts = np.append(self.latest, values[rows])
        steps = np.arange(len(counts))
        is_rise = np.append(False, counts[1:] > counts[:-1])
        stalls = steps - np.maximum.accumulate(np.where(is_rise, steps, -self.n_stalled))
        has_fallen = counts[1:] < counts[:-1]
        ends = np.flatnonzero(has_fallen | (stalls[1:] >= _LONGEST_STALL))
        if not len(ends):
            self.latest, self.n_stalled = float(counts[-1]), int(stalls[-1])
            return len(values)
        if not self.is_learning:
            words = "has fallen" if has_fallen[ends[0]] else "has stopped rising"
            reading.problems.append((row + int(rows[ends[0]]), f"was a counter, and {words}"))
        self.kind = "number"
        return int(rows[ends[0]])


def _text_at(label: Any, values: Any, index: Integers, position: int, row: int) -> str:
    return label(values[index[row]], position + row) if label else as_text(values[index[row]])


def _is_same(values: Floats, constant: float) -> Booleans:
    """Return which values are the constant, or differ from it by a cast to or from float32."""
    with np.errstate(over="ignore"):
        cast = float(np.float32(constant))
        was_cast = values.astype(np.float32).astype(float) == constant
    return (values == constant) | (values == cast) | (was_cast & (not constant.is_integer()))
