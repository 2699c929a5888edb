"""What a piece of text stands for: a gap, a number, a time or a level."""

import datetime as dt
import math
import re
from functools import lru_cache

# As a level, "None" or "-" may well be meant. Among numbers they are gaps.
_GAPS = frozenset(["", "na", "n/a", "nan", "null", "#n/a", "<na>", "nat", "\\n"])
_GAPS_AMONG_NUMBERS = _GAPS | {"none", "nil", "missing", "-", "--", "\u2013", "\u2014", "?", "."}
_BOOLS = {"true": True, "false": False}
_PLAIN_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,40}")
_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d")

THOUSANDS, HUNDREDS = re.compile(r"-?[1-9]\d{0,2}\.\d{3}"), re.compile(r"-?[1-9]\d\d")
DOT_FOR_THOUSANDS = "numbers whose dot marks thousands"
WITH_UNIT = "numbers with a unit"
_OTHER_BOOLS = frozenset(["yes", "no", "y", "n", "t", "f", "on", "off"])

# Forms that cannot be read without a guess, and what to call them. Later ones are tried first.
DOUBTFUL_FORMS = {
    WITH_UNIT: re.compile(r"[-+]?\d[\d,.]* ?°?[^\W\d_]{1,12}([/ ][^\W\d_]{1,8})?"),
    "numbers with a decimal comma or a thousands separator": re.compile(
        r"[-+]?\d+([,.' \xa0\u202f]\d+)*"
    ),
    "numbers with a currency sign or a percent sign": re.compile(
        r"[-+(]?([$€£¥₹] ?[-+]?\d[\d,.' ]*|\d[\d,.' \xa0]* ?[$€£¥₹%])\)?"
    ),
    "dates that are not in ISO form": re.compile(
        r"(\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4}|\d{1,2}[- ][A-Za-z]{3,9}[- ,]+\d{2,4}"
        r"|[A-Za-z]{3,9}\.? \d{1,2},? \d{4})([ T,]+\d{1,2}[:.]\d\d.*)?"
    ),
    "whole lines of a file that was read with the wrong separator": re.compile(
        r"[^;\t|]*([;\t|][^;\t|]*){2,}|[^;\t|]*[;\t|] ?[-+]?\d[\d.,e-]*|[-+]?\d[\d.,e-]*[;\t|].*"
    ),
}


def as_number(text: str) -> float | None:
    """NaN for a gap, and None for a word."""
    return _as_number(text)


# The function above stays plain, since river's measure of memory stops only at functions.
@lru_cache(maxsize=2**12)
def _as_number(text: str) -> float | None:
    cleaned = text.strip().lower().replace("\u2212", "-")
    if cleaned in _GAPS_AMONG_NUMBERS:
        return math.nan
    if cleaned in _BOOLS:
        return float(_BOOLS[cleaned])
    try:
        return None if "_" in cleaned else float(cleaned)
    except ValueError:
        return None


def form_of_word(text: str) -> str | None:
    """What a word among numbers seems to be, unless that is just a stray word."""
    text = text.strip()
    if text.lower() in _OTHER_BOOLS:
        return "other words for true and false"
    forms = (name for name, form in reversed(DOUBTFUL_FORMS.items()) if form.fullmatch(text))
    return next(forms, "numbers in another form" if any(map(str.isdigit, text)) else None)


def as_time(text: str) -> dt.date | None:
    cleaned = text.strip()
    try:
        if _ISO_DATE.match(cleaned):
            return (dt.date if len(cleaned) == 10 else dt.datetime).fromisoformat(cleaned)
    except ValueError:
        pass
    return None


def as_level(text: str) -> str | float | None:
    """None for a gap. Text that is just how a number or a bool prints is that value."""
    lowered = text.lower()
    if lowered.strip() in _GAPS:
        return None
    if lowered in _BOOLS:
        return _BOOLS[lowered]
    if _PLAIN_INTEGER.fullmatch(text):
        return int(text)
    number = as_number(text)
    return number if repr(number) == text and number is not None else text
