"""Shares and numbers in sentences, with enough digits to tell two of them apart."""

import math

import numpy as np

_MOST_DECIMALS = 4
_MOST_DAYS = 3e6  # Since 1970, for a year of four digits.


def share_text(share: float) -> str:
    decimals = 1 if 0 < share < 0.095 or 0.99 < share < 1 else 0
    is_tiny = 0 < min(share, 1 - share) < 0.0005  # It would read as none, or as all.
    return f"{share:.{3 if is_tiny else decimals}%}"


def distinct_shares(first: float, second: float) -> tuple[str, str]:
    finer = ((f"{first:.{n}%}", f"{second:.{n}%}") for n in range(1, _MOST_DECIMALS + 1))
    plain = share_text(first), share_text(second)
    return next((texts for texts in (plain, *finer) if texts[0] != texts[1]), plain)


def number_text(value: float, digits: int = 3) -> str:
    whole_digits = len(f"{abs(value):.0f}") if abs(value) < 1e15 else 0
    return f"{value + 0.0:,.{max(digits, whole_digits)}g}"


def date_text(days: float, *, to_the_second: bool = False) -> str:
    """From days since 1970."""
    if not abs(days) < _MOST_DAYS:
        return number_text(days)
    time = np.datetime64(round(days * 86_400), "s")
    return str(time if to_the_second else time.astype("datetime64[D]")).replace("T", " ")


def distinct_dates(*days: float) -> list[str]:
    is_brief = max(days) - min(days) < 2
    return [date_text(each, to_the_second=is_brief) for each in days]


def distinct_numbers(first: float, second: float) -> tuple[str, str]:
    digits = _digits((first, second))
    return number_text(first, digits), number_text(second, digits)


def distinct_ranges(was: tuple[float, float], now: tuple[float, float]) -> tuple[str, str]:
    ends = max(zip(was, now, strict=True), key=lambda pair: abs(pair[0] - pair[1]))
    digits = _digits(was, now, ends)
    first, second = (
        f"[{number_text(low, digits)}, {number_text(high, digits)}]" for low, high in (was, now)
    )
    return first, second


def _digits(*pairs: tuple[float, float]) -> int:
    """Enough to show the difference within each pair that has one."""
    sizes = ((max(abs(first), abs(second)), abs(first - second)) for first, second in pairs)
    ratios = [size / gap for size, gap in sizes if 0 < gap < size < math.inf]
    return min(max(math.ceil(math.log10(max(ratios, default=1))) + 2, 3), 15)
