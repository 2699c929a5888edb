"""Define the kinds of feature: which values imply each, and which floats it makes of a value."""

import math
from typing import Any, Literal

from .._series import Role, code_of, draw_tag, measure_text
from ._times import NANOSECONDS_A_DAY, as_time, local_nanoseconds
from ._values import LISTS, Form, UnreadableError, as_number, as_text, form_of, is_missing

Kind = Literal["undecided", "number", "days", "codes", "category", "text", "tags", "date", "ignore"]

# The floats that each kind makes of a value. The first is NaN if the value is missing.
ROLES: dict[Kind, tuple[Role, ...]] = {
    "undecided": ("value",),
    "number": ("value",),
    "days": ("value",),  # Dates that the user calls numbers.
    "codes": ("code", "value"),  # Whole numbers as text.
    "category": ("value",),
    "text": ("length", "letters", "repeats"),
    "tags": ("length", "tag"),
    "date": (),
    "ignore": (),
}
LABELLED: dict[Kind, int] = {"codes": 0, "category": 0, "tags": 1}  # Which of them has names.

_NOT_NUMBERS = {"word", "lookalike", "iso date"}


def certain_kind(value: Any, declared: Any, is_categorical: bool, plain: bool) -> Kind | None:
    """Return the kind that a feature's first value settles for good, if there is one."""
    form = form_of(value)
    if declared == "number":
        return None if form == "marker" else "days" if form in ("date", "iso date") else "number"
    if declared or form == "date":
        return declared or "date"
    if is_categorical:
        return "category"
    # A list of numbers is more likely a vector.
    is_tags = form == "list" and not plain and all(form_of(tag) != "number" for tag in value)
    return "tags" if is_tags else None


def likely_kind(forms: frozenset[Form], plain: bool, of_mean: bool = False) -> Kind:
    """Return the kind that these forms of value imply. Text is a number only if all of it is."""
    forms -= {"marker", "list", "other"}
    if not forms:
        return "undecided"
    if forms == {"iso date"}:
        return "date"
    if forms & _NOT_NUMBERS:
        return "category"
    if "whole" in forms and forms <= {"whole", "flag"} and not of_mean:
        return "category" if plain else "codes"
    return "number"


def seems_misread(forms: frozenset[Form]) -> bool:
    """Return whether some values look like numbers or dates, but are not read as such."""
    has_figures = bool(forms & {"number", "decimal", "lookalike", "iso date"})
    return has_figures and likely_kind(forms, plain=False) == "category"


def parse(kind: Kind, value: Any, position: int) -> tuple[float, ...]:
    """Return the floats of the value in one row. For text, the last is its code."""
    if kind == "number":
        return (value if type(value) is float else as_number(value),)
    if kind == "category":
        return (code_of(text) if (text := as_text(value)) else math.nan,)
    if is_missing(value) or (kind in ("codes", "undecided") and form_of(value) == "marker"):
        return (math.nan,) * len(ROLES[kind])
    if kind == "codes":
        number = math.nan if form_of(value) in _NOT_NUMBERS else as_number(value)
        return code_of(as_text(value)), number
    if kind == "text":
        return *measure_text(text := as_text(value) or " "), code_of(text)
    if kind == "tags" and isinstance(value, LISTS):
        tag = label_of(kind, value, position)
        return float(len(value)), code_of(tag) if tag else math.nan
    if kind == "days" and form_of(value) in ("date", "iso date"):
        nanoseconds = local_nanoseconds(as_time(value, takes_counts=False))
        return (math.nan if nanoseconds is None else nanoseconds / NANOSECONDS_A_DAY,)
    if kind == "days":
        return (as_number(value),)
    raise UnreadableError


def label_of(kind: Kind, value: Any, position: int) -> str:
    """Return the text of a row's category, or of the tag that is drawn from its list."""
    if kind != "tags":
        return as_text(value)
    tags = set(map(as_text, value)) - {""}
    return draw_tag(tags, position) if tags else ""
