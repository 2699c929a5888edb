"""Checks of parameters, which raise a ValueError that states what is allowed."""

import math
from collections.abc import Collection, Sequence
from numbers import Integral, Real

# A count up to this is exact as a float, and sums of a few such counts cannot overflow.
_LARGEST_INTEGER = 2**50


def check_number(
    name: str, value: object, low: float, high: float = math.inf, *, ends: str = "[]"
) -> float:
    """Return `value` as a float, if it is a number between `low` and `high`.

    `ends` is "[]", "[)", "(]" or "()": a square bracket includes that end of the interval.
    """
    if isinstance(value, Real) and not isinstance(value, bool):
        number = float(value)
        above = number >= low if ends[0] == "[" else number > low
        below = number <= high if ends[1] == "]" else number < high
        if above and below:
            return number
    raise ValueError(
        f"{name} must be a number in {ends[0]}{low:g}, {high:g}{ends[1]}; got {value!r}."
    )


def check_integer(name: str, value: object, low: int, high: int = _LARGEST_INTEGER) -> int:
    """Return `value` as an int, if it is an integer from `low` to `high` inclusive."""
    if isinstance(value, Integral) and not isinstance(value, bool) and low <= int(value) <= high:
        return int(value)
    top = "2**50" if high == _LARGEST_INTEGER else high
    raise ValueError(f"{name} must be an integer from {low} to {top}; got {value!r}.")


def check_choice(name: str, value: object, choices: Collection[str]) -> str:
    """Return `value` as a str, if it is one of `choices`."""
    if isinstance(value, str) and value in choices:
        return str(value)
    raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}; got {value!r}.")


def check_feature(name: str, key: object, features: Sequence[str | int]) -> str | int:
    """Return the feature that `key` stands for, if it is the name or the position of one."""
    if key in features and not isinstance(key, bool):
        return features[features.index(key)]
    if isinstance(key, Integral) and not isinstance(key, bool) and 0 <= int(key) < len(features):
        return features[int(key)]
    raise ValueError(f"{name} names {key!r}, which is not a feature. Use one of {list(features)}.")
