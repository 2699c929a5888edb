"""Checks of scalar arguments, with messages that state what is allowed."""

import math
from collections.abc import Collection
from numbers import Integral, Real
from typing import Any


def check_number(
    name: str, value: Any, low: float, high: float = math.inf, *, ends: str = "[]"
) -> float:
    """Return `value` as a float; `ends` says which ends of the interval belong to it."""
    if isinstance(value, Real) and not isinstance(value, bool):
        number = float(value)
        above = number >= low if ends[0] == "[" else number > low
        below = number <= high if ends[1] == "]" else number < high
        if above and below:
            return number
    raise ValueError(
        f"{name} must be a number in {ends[0]}{low:g}, {high:g}{ends[1]}; got {value!r}."
    )


def check_integer(name: str, value: Any, low: int, high: int = 2**50) -> int:
    if isinstance(value, Integral) and not isinstance(value, bool) and low <= int(value) <= high:
        return int(value)
    top = "2**50" if high == 2**50 else high
    raise ValueError(f"{name} must be an integer from {low} to {top}; got {value!r}.")


def check_choice(name: str, value: Any, choices: Collection[str]) -> str:
    if isinstance(value, str) and value in choices:
        return str(value)
    raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}; got {value!r}.")
