"""Write names, shares and numbers for sentences, with enough digits to tell two of them apart."""

import math

import numpy as np

from .._series import Name

_LONGEST_TEXT = 80
_MOST_DECIMALS = 4
_MOST_DAYS = 3e6  # Since 1970, for a year of four digits.


def quoted(text: str) -> str:
    """Put a user's text in quotes, and cut it short if it is long."""
    return repr(text if len(text) <= _LONGEST_TEXT else f"{text[: _LONGEST_TEXT - 3]}...")


def feature_text(name: Name) -> str:
    """Write a feature's name, or its position if it has none."""
    return quoted(name) if isinstance(name, str) else f"feature {name}"


def listed(parts: list[str]) -> str:
    """Join some words as in "a, b and c"."""
    return " and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))


def share_texts(first: float, second: float) -> tuple[str, str]:
    """Write two shares as percentages, which differ if the shares do."""
    plain = _share_text(first), _share_text(second)
    finer = ((f"{first:.{n}%}", f"{second:.{n}%}") for n in range(1, _MOST_DECIMALS + 1))
    return next((texts for texts in (plain, *finer) if texts[0] != texts[1]), plain)


def number_texts(*pairs: tuple[float, float], are_days: bool = False) -> list[str]:
    """Write the numbers of some pairs in a row, with the digits to tell each pair's two apart."""
    numbers = [number for pair in pairs for number in pair]
    if are_days:
        return [date_text(each, to_the_second=max(numbers) - min(numbers) < 2) for each in numbers]
    # Of two ranges, the end that has moved further must be told apart too.
    ends = max(zip(*pairs, strict=True), key=lambda end: abs(end[0] - end[-1]))
    sizes = ((max(map(abs, pair)), abs(pair[0] - pair[-1])) for pair in (*pairs, ends))
    ratio = max((size / step for size, step in sizes if 0 < step < size < math.inf), default=1)
    digits = min(max(math.ceil(math.log10(ratio)) + 2, 3), 15)
    return [number_text(each, digits) for each in numbers]


def number_text(value: float, digits: int = 3) -> str:
    """Write a number with so many significant digits, or with all those of its whole part."""
    whole_digits = len(f"{abs(value):.0f}") if abs(value) < 1e15 else 0
    return f"{value + 0.0:,.{max(digits, whole_digits)}g}"


def date_text(days: float, *, to_the_second: bool = False) -> str:
    """Write a number of days since 1970 as a date."""
    if not abs(days) < _MOST_DAYS:
        return number_text(days)
    time = np.datetime64(round(days * 86_400), "s")
    return str(time if to_the_second else time.astype("datetime64[D]")).replace("T", " ")


def _share_text(share: float) -> str:
    decimals = 1 if 0 < share < 0.095 or 0.99 < share < 1 else 0
    is_tiny = 0 < min(share, 1 - share) < 0.0005  # It would read as none, or as all.
    return f"{share:.{3 if is_tiny else decimals}%}"
