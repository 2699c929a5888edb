"""Classify single values, and read them as numbers or as text."""

import datetime as dt
import math
import re
from decimal import Decimal
from enum import Enum
from numbers import Complex, Real
from typing import Any, Literal
from uuid import UUID

import numpy as np

Form = Literal[
    "missing",
    "number",
    "date",
    "list",
    "other",
    # The rest are text.
    "marker",  # Such as "NA": missing among numbers and dates, and else a category.
    "flag",  # "0", "1", "true" or "false".
    "whole",
    "decimal",
    "iso date",
    "lookalike",  # Such as "2,50", "$3" or "01/02/2024", which cannot be read without a guess.
    "word",
]

LISTS = list, tuple, set, frozenset, np.ndarray
_MARKERS = {"", "na", "n/a", "nan", "null", "#n/a", "<na>", "nat", "\\n", "none", "nil", "missing"}
_MARKERS |= {"-", "--", "\u2013", "\u2014", "?", "."}
_FLAGS = {"0": 0.0, "1": 1.0, "false": 0.0, "true": 1.0}
_MOST_DIGITS = 15  # Longer whole numbers are ids, which a float would not tell apart.
_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d")
# Groups of digits, with perhaps a sign or a month's name before them and a unit after.
_MONTH = r"(\d+\W)?(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]{0,6}"
_LOOKALIKE = re.compile(rf"({_MONTH})?\W{{0,2}}\d+(\W{{1,2}}\d+)*[^\d@]{{0,5}}", re.IGNORECASE)
_LONGEST_QUOTE = 12  # Longer text may be a token or an address, unless it is a lookalike.


class UnreadableError(Exception):
    """A value does not fit its feature. The reader makes an error or a problem of it."""


def is_missing(value: Any) -> bool:
    """Return whether a value is None, NaN, NaT, pandas' NA or the empty string."""
    if isinstance(value, str):
        return not value
    if isinstance(value, float | np.floating | Decimal | np.datetime64):
        return bool(value != value)
    # pandas is optional, so its types are known by name.
    return value is None or type(value).__name__ in ("NAType", "NaTType", "MaskedConstant")


def is_number(value: Any) -> bool:
    """Return whether a value is a real number or a bool. NumPy counts its durations as integers."""
    is_real = isinstance(value, float | int | Real | Decimal | np.bool_)
    return is_real and not isinstance(value, Enum | np.timedelta64)


def form_of(value: Any) -> Form:
    """Return what a value says about its feature's type."""
    if type(value) is float:  # The commonest, and the tests below are slow.
        return "number" if value == value else "missing"
    if is_missing(value):
        return "missing"
    if isinstance(value, Enum | bytes | UUID) or type(value).__name__ == "Interval":
        return "word"
    if isinstance(value, str):
        return _form_of_text(value.strip())
    if is_number(value):
        return "number"
    if isinstance(value, dt.date | np.datetime64):
        return "date"
    return "list" if isinstance(value, LISTS) else "other"


def _form_of_text(text: str) -> Form:
    if text.lower() in _FLAGS:
        return "flag"
    if (digits := text.lstrip("+-\u2212")).isdecimal():
        return "whole" if len(digits) <= _MOST_DIGITS else "word"
    if (number := parse_number(text)) is not None:
        return "marker" if math.isnan(number) else "decimal"
    if parse_date(text):
        return "iso date"
    return "lookalike" if _LOOKALIKE.fullmatch(text) and not text.isalnum() else "word"


def parse_number(text: str) -> float | None:
    """Return the number that a text spells: NaN for a marker of missing values, None for a word."""
    text = text.strip().lower()
    if text in _MARKERS:
        return math.nan
    try:
        return (
            _FLAGS[text] if text in _FLAGS else float(text.replace("\u2212", "-").replace("_", "x"))
        )
    except ValueError:
        return None


def parse_date(text: str) -> dt.date | None:
    """Return the date or datetime that a text spells in ISO form, or None."""
    text = text.strip()
    try:
        parser = dt.date if len(text) == len("2024-03-01") else dt.datetime
        return parser.fromisoformat(text) if _ISO_DATE.match(text) else None
    except ValueError:
        return None


def as_number(value: Any) -> float:
    """Return a value as a float, which is NaN if it is missing."""
    if isinstance(value, str):
        number = parse_number(value)
        if number is None:
            raise UnreadableError
        return number
    if is_number(value):
        try:
            return float(value)
        except OverflowError:
            raise UnreadableError from None
    if is_missing(value):
        return math.nan
    raise UnreadableError


def as_text(value: Any) -> str:
    """Return the exact text of a category, which is empty if it is missing.

    3 and 3.0 are both "3", since a frame turns integers into floats to hold a NaN.
    """
    if type(value) is str:
        return value
    if isinstance(value, Enum):
        return str(value.value)
    if isinstance(value, bytes):
        return value.decode(errors="backslashreplace")
    form = form_of(value)
    if form in ("date", "list", "other"):
        raise UnreadableError
    if form == "number" and not isinstance(value, bool | np.bool_):
        is_whole = abs(value) != math.inf and value == int(value)
        return str(int(value) if is_whole else float(value))
    return "" if form == "missing" else str(value)


def quote(value: Any) -> str:
    """Describe a value for a message, without repeating what may be private."""
    if not isinstance(value, str):
        form = form_of(value)
        return f"a {form}" if form in ("date", "number") else f"a {type(value).__name__} object"
    has_few_digits = sum(map(str.isdigit, value)) < _MOST_DIGITS
    is_figure = form_of(value) in ("lookalike", "decimal", "iso date") and has_few_digits
    is_safe = is_figure or len(value) <= _LONGEST_QUOTE
    return repr(str(value)) if is_safe else f"a text of {len(value)} characters"


def refusal(name: object, value: Any, expected: str) -> Exception:
    """Return the error for a value that cannot be read. `expected` is what the feature holds."""
    ignore = 'give it the type "ignore" in feature_types'
    if isinstance(value, dt.timedelta | dt.time | np.timedelta64) or hasattr(value, "start_time"):
        return TypeError(
            f"Feature {name!r} holds durations, periods or times of day. Convert it to a number, "
            f"such as seconds, or {ignore}."
        )
    if isinstance(value, Complex) and not isinstance(value, Real):
        return ValueError(
            f"Complex data not supported, in feature {name!r}. Pass its two parts as features."
        )
    if form_of(value) in ("list", "other"):
        return TypeError(
            f"Feature {name!r} holds a {type(value).__name__}. Each value in the argument must be "
            'a string, a bool, a number or None, or a list of those if the type is "tags". '
            f"Convert it, or {ignore}."
        )
    if expected == "numbers" and is_number(value):
        return ValueError(f"Feature {name!r} has a value too large for a float. Rescale it.")
    return (TypeError if form_of(value) == "date" else ValueError)(
        f"Feature {name!r} holds {expected}, but got {quote(value)}. Convert it, give the feature "
        'another type in feature_types, or set on_bad_input="report".'
    )
