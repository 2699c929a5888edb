"""Turn the values of one column into floats."""

import datetime as dt
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from .._common import Floats, Name, shortened
from ._clocks import zone_to_count_in
from ._packing import packed_tags, packed_text
from ._schema import (
    CATEGORY,
    CODES,
    DAYS,
    DECLARED,
    DOTTED,
    IGNORED,
    LENIENT,
    NUMBER,
    NUMBERED,
    SEGMENTS,
    TAGS,
    TEXT,
    TIME,
    UNDATED,
    UNDECIDED,
    UNSETTLED,
    USUAL,
    VERBATIM,
)
from ._text import DOT_FOR_THOUSANDS, HUNDREDS, THOUSANDS, as_number, as_time, form_of_word
from ._times import Clock, Times, stamp_of
from ._values import (
    COMPLEX,
    DURATION,
    MISSING,
    OTHER,
    is_missing,
    is_missing_time,
    kind_of,
    level_key,
    type_kind,
    verbatim_key,
)

_OTHER_SIDE_OF_THOUSAND = {CODES: THOUSANDS, DOTTED: HUNDREDS}
LISTS = list, tuple, set, frozenset, np.ndarray
_DAY = 86_400e6  # In microseconds.
_OF_TAGS = CATEGORY, NUMBER, MISSING


@dataclass
class Column:
    """Reads one feature, and updates its `kind` and `text_rule` as its values show them."""

    name: Name
    kind: str = UNDECIDED
    text_rule: str = USUAL
    watched: bool = True
    doubt: str | None = None  # What some of its text seems to be, if that was not read as such.

    def times(self, values: Any, *, is_learning: bool) -> Times | None:
        """The values as times, if that is the column's kind or its first value decides so."""
        if isinstance(values, np.ndarray) and values.dtype.kind == "M":
            values = Times.of_arrays(values, values, "numpy", None)
        if self.text_rule == UNDATED and (holds_dates(values) or _first_of(values) is not None):
            self.kind, self.text_rule = UNDECIDED, USUAL
        if self.kind == UNDECIDED and self.text_rule == USUAL:
            self._decide_if_time(values, is_learning=is_learning)
        if self.kind != TIME:
            return None
        if isinstance(values, Times):
            return values
        values = values.tolist() if isinstance(values, np.ndarray) else values
        if self.text_rule == LENIENT:  # The user has said so, and a number counts from 1970.
            return Times.of_values(list(map(self._declared_time, values)), numbers_too=True)
        times = [as_time(value) if isinstance(value, str) else value for value in values]
        if self.watched and any(kind_of(time) != TIME and not is_missing(time) for time in times):
            raise self._mixed_times()
        return Times.of_values(times)

    def encode(
        self, values: Any, levels: dict[float, Any], n_rows: int, *, open_to_text: bool
    ) -> Floats:
        """`levels` receives each key of a level, with a value that has it.

        While `open_to_text`, the learning sample has yet to decide what text in this column means.
        """
        if self.kind in (TIME, IGNORED):
            return np.full(n_rows, np.nan)
        if not self.watched:
            return np.zeros(n_rows)
        if self.text_rule == DAYS:
            return _days_of(values)
        if isinstance(values, Times):
            raise self._mixed_times()
        if self.text_rule == TAGS:
            return np.array([self._packed_tags(each, levels) for each in values], float)
        if isinstance(values, np.ndarray):
            if values.dtype.kind in "fiub" and self.kind != CATEGORY and self.text_rule != TEXT:
                if self.text_rule == USUAL and not (np.isnan(values[0]) and np.isnan(values).all()):
                    self.kind = NUMBER
                return values.astype(float, copy=False)
            values = list(values) if values.dtype.kind in "mM" else values.tolist()
        found = self._check_types(values)
        if open_to_text and CATEGORY in found and self.kind != CATEGORY and self.text_rule == USUAL:
            self.kind, self.text_rule = UNDECIDED, UNSETTLED
        if self.text_rule == UNSETTLED:
            return self._unsettled(values, levels)
        if self.text_rule == TEXT:
            return _keys(values, packed_text, levels)
        if self.kind == UNDECIDED:
            self._decide_by_first(values)
        if self.kind == CATEGORY:
            return _keys(values, verbatim_key if self.text_rule == VERBATIM else level_key, levels)
        if not found - {NUMBER}:
            return self._floats(values)
        values = list(values)  # An array would make a new object of each NaN whenever it is read.
        numbers = {value: self._number(value) for value in dict.fromkeys(values)}
        return self._floats([numbers[value] for value in values])

    def _decide_if_time(self, values: Any, *, is_learning: bool) -> None:
        if isinstance(values, Times):
            self.kind = TIME
            return
        if self.watched and isinstance(values, np.ndarray) and values.dtype.kind != "O":
            return
        first = _first_of(values)
        if kind_of(first) == TIME or (
            not self.watched and isinstance(first, str) and as_time(first)
        ):
            self.kind = TIME
        elif first is not None and not self.watched:
            self.kind = IGNORED
        elif first is None and is_learning and any(map(is_missing_time, values)):
            self.kind, self.text_rule = TIME, UNDATED  # As in the frame that these came from.

    def _decide_by_first(self, values: Any) -> None:
        """For a column that was empty in the learning sample."""
        for value in values:
            number = as_number(value) if isinstance(value, str) else value
            if is_missing(value) or (number is not None and is_missing(number)):
                continue
            self.kind = NUMBER if kind_of(number) == NUMBER else CATEGORY
            self.text_rule = LENIENT if self.kind == NUMBER and number is not value else USUAL
            return

    def _unsettled(self, values: Any, levels: dict[float, Any]) -> Floats:
        keys = {value: verbatim_key(value) for value in values if kind_of(value) == CATEGORY}
        levels.update((key, value) for value, key in keys.items())
        return self._floats([math.nan if is_missing(v) else keys.get(v, v) for v in values])

    def _packed_tags(self, tags: Any, levels: dict[float, Any]) -> float:
        if not isinstance(tags, LISTS) and is_missing(tags):
            return math.nan
        if not (isinstance(tags, LISTS) and all(kind_of(tag) in _OF_TAGS for tag in tags)):
            raise TypeError(
                f"Feature {self.name!r} holds lists of tags, but got {shortened(repr(tags))}. "
                "Pass a list of strings, or None."
            )
        return packed_tags(tags, levels)

    def _number(self, value: Any) -> Any:
        if kind_of(value) != CATEGORY:
            return math.nan if is_missing(value) else value
        number = as_number(value) if isinstance(value, str) else None
        if isinstance(value, str) and not self.doubt:
            self.doubt = self._doubt_about(value, is_word=number is None)
        if number is None and self.text_rule == USUAL:
            raise ValueError(
                f"Feature {self.name!r} is numeric but got the text {value!r}. Convert it to a "
                'number. In feature_types, "number" counts such words as missing, and "category" '
                "as levels."
            )
        return math.nan if number is None else number

    def _doubt_about(self, text: str, *, is_word: bool) -> str | None:
        if is_word:
            form = form_of_word(text)
            return form and f"{form}, such as {text!r}, which count as missing"
        if _may_be_misread(self.text_rule, text):
            return f"{DOT_FOR_THOUSANDS}, such as {text!r}, which is read as a decimal point"
        return None

    def _floats(self, numbers: Any) -> Floats:
        try:
            return np.asarray(numbers, dtype=float)
        except OverflowError:
            raise ValueError(
                f"Feature {self.name!r} has a value beyond a float. Rescale it."
            ) from None

    def _check_types(self, values: Any) -> set[str]:
        found = {type_kind(cls): cls for cls in set(map(type, values))}
        ignore = 'Drop it, or give it the type "ignore" in feature_types'
        if TIME in found:
            raise self._mixed_times()
        if DURATION in found:
            raise TypeError(
                f"Feature {self.name!r} holds durations, periods or times of day. {ignore}; to "
                "monitor it, convert it to a number, such as seconds."
            )
        if COMPLEX in found:
            raise ValueError(
                f"Complex data not supported, in feature {self.name!r}. "
                "Pass its two parts as features."
            )
        if OTHER in found:
            raise TypeError(
                f"Feature {self.name!r} holds a {found[OTHER].__name__}. "
                f"Each value in the argument must be a string, a bool, a number or None. {ignore}."
            )
        return set(found)

    def _declared_time(self, value: Any) -> Any:
        time = as_time(value) or as_number(value) if isinstance(value, str) else value
        if isinstance(time, dt.timedelta):
            return time.total_seconds()
        time = getattr(time, "start_time", time)  # Of a pandas period.
        if kind_of(time) not in (TIME, NUMBER) and not is_missing(value):
            raise ValueError(
                f"Feature {self.name!r} is the time, but {value!r} is no ISO date such as "
                "'2024-03-01 14:30', and no count since 1970. Parse it first, as with "
                "pandas.to_datetime."
            )
        return time

    def _mixed_times(self) -> TypeError:
        if self.kind == CATEGORY:
            return TypeError(
                f"Feature {self.name!r} is a category, but holds dates. Pass them as text to watch "
                'them as levels, or give it the type "time" or "ignore" in feature_types.'
            )
        return TypeError(
            f"Feature {self.name!r} holds dates among other values. "
            "Drop it, or pass only dates in it."
        )


def _may_be_misread(text_rule: str, text: str) -> bool:
    """Whether "987" has become "1.038", or the other way round."""
    form = _OTHER_SIDE_OF_THOUSAND.get(text_rule)
    return bool(form and form.fullmatch(text.strip()))


@cache
def text_reader(kind: str, text_rule: str) -> Callable[[str], float | None] | None:
    """For the row-by-row shortcut. It gives None for text that needs the general code."""
    if kind == CATEGORY:
        return verbatim_key if text_rule == VERBATIM else level_key
    if text_rule == TEXT:
        return packed_text
    if kind != NUMBER or text_rule in (USUAL, TAGS, DAYS):
        return None
    if text_rule not in _OTHER_SIDE_OF_THOUSAND:
        return as_number
    return lambda text: None if _may_be_misread(text_rule, text) else as_number(text)


def holds_dates(values: Any) -> bool:
    """By the first that is not missing."""
    return isinstance(values, Times) or kind_of(_first_of(values)) == TIME


def holds_tags(values: Any) -> bool:
    """By the first that is not missing. A list of numbers is more likely a vector."""
    if isinstance(values, Times) or (isinstance(values, np.ndarray) and values.dtype != object):
        return False
    first = _first_of(values)
    return isinstance(first, LISTS) and all(kind_of(tag) == CATEGORY for tag in first)


def rule_of_declared(values: Any) -> str:
    """For a column that the user calls a number, by the first that is not missing."""
    if isinstance(values, Times) or getattr(getattr(values, "dtype", None), "kind", "") == "M":
        return DAYS
    first = _first_of(values)
    is_date = kind_of(first) == TIME or (isinstance(first, str) and as_time(first))
    return DECLARED if first is None else DAYS if is_date else LENIENT


def _days_of(values: Any) -> Floats:
    """In local time. A number is taken for days, and anything else is a gap."""
    if isinstance(values, np.ndarray) and values.dtype.kind == "M":
        values = Times.of_arrays(values, values, "numpy", None)
    if isinstance(values, Times):
        return values.stamps[:, 0] / _DAY
    read = [as_time(value) if isinstance(value, str) else value for value in values]
    numbers = [value if kind_of(value) == NUMBER else math.nan for value in read]
    days = Times.of_values(read).stamps[:, 0] / _DAY
    return np.where(np.isnan(days), np.array(numbers, float), days)


def rule_of_segments(values: Any) -> str:
    """By the first that is not missing. USUAL if there is none."""
    first = None if isinstance(values, Times) else _first_of(values)
    return USUAL if first is None else NUMBERED if kind_of(first) == NUMBER else SEGMENTS


def _first_of(values: Any) -> Any:
    return next((value for value in values if not is_missing(value)), None)


def _keys(values: Any, key_of: Callable[[Any], float], levels: dict[float, Any]) -> Floats:
    values = list(values)  # An array would make a new object of each NaN whenever it is read.
    # Of a level's spellings, the last one names it.
    distinct = list(dict.fromkeys(reversed(values)))[::-1]
    keys = {value: math.nan if is_missing(value) else key_of(value) for value in distinct}
    levels.update((key, value) for value, key in keys.items() if not math.isnan(key))
    return np.fromiter(map(keys.__getitem__, values), float, len(values))


def read_stamp(clock: Clock | None, value: Any) -> tuple[float, float] | None:
    """For the row-by-row shortcut. None for whatever needs the general code."""
    time = as_time(value) if isinstance(value, str) else value
    stamp = stamp_of(time)
    if stamp and clock and clock.zone is not None and zone_to_count_in(clock, Clock.of(time)):
        return None
    return stamp
