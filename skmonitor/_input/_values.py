"""Turn the values of one column into floats."""

import datetime
import math
from decimal import Decimal
from enum import Enum
from functools import cache, lru_cache
from hashlib import blake2b
from numbers import Complex, Real
from typing import Any
from uuid import UUID

import numpy as np

from .._common import Floats, Name
from ._times import Clock, Times

# The kinds of column. One stays undecided until it shows a value.
NUMBER, CATEGORY, TIME, UNDECIDED = "n", "c", "t", "?"
_MISSING, _DURATION, _COMPLEX, _OTHER = "missing", "duration", "complex", "other"


@lru_cache(maxsize=2**15, typed=True)
def level_key(level: Any) -> float:
    """A 53-bit digest that stands for a category, so that no growing vocabulary is needed.

    Only equality of keys is ever used. Checkpoints hold keys: this function must not change.
    """
    if isinstance(level, Enum):
        level = level.value
    if _kind_of(level) == NUMBER:
        whole = math.isfinite(level) and level == int(level)
        text = f"n{int(level) if whole else float(level)}"
    else:
        text = "t" + (level.decode("latin-1") if isinstance(level, bytes) else str(level))
    digest = blake2b(text.encode("utf-8", "surrogatepass"), digest_size=8).digest()
    return float(int.from_bytes(digest) >> 11)


def level_name(level: Any) -> str:
    if isinstance(level, Enum):
        return level.name
    return level.decode("latin-1") if isinstance(level, bytes) else str(level)


def duration_error(name: Name) -> TypeError:
    return TypeError(
        f"Feature {name!r} holds durations, periods or times of day. Drop it; to monitor it, "
        "convert it to a number, such as seconds."
    )


def _mixed_times(name: Name) -> TypeError:
    return TypeError(
        f"Feature {name!r} holds dates among other values. Drop it, or pass only dates in it."
    )


def read_times(values: Any, kind: str, name: Name) -> Times | None:
    """The column as times, if that is its kind or its first value decides so."""
    if isinstance(values, np.ndarray) and values.dtype.kind == "M":
        values = Times.of_arrays(values, values, Clock("numpy", None))
    if isinstance(values, Times):
        if kind not in (TIME, UNDECIDED):
            raise _mixed_times(name)
        return values
    if kind == UNDECIDED and not (isinstance(values, np.ndarray) and values.dtype.kind != "O"):
        kind = next(
            (_kind_of(v) for v in values if _kind_of(v) == _OTHER or not is_missing(v)), kind
        )
    if kind != TIME:
        return None
    if any(_kind_of(value) != TIME and not is_missing(value) for value in values):
        raise _mixed_times(name)
    return Times.of_values(list(values))


def encode_column(
    values: Any, kind: str, name: Name, levels: dict[float, Any]
) -> tuple[Floats, str]:
    """The column as floats, and its kind once these values are known.

    `levels` receives each key of a category, with a value that has it.
    """
    if isinstance(values, np.ndarray):
        if values.dtype.kind == "m":
            raise duration_error(name)
        if values.dtype.kind in "fiub" and kind != CATEGORY:
            decided = kind == NUMBER or not (np.isnan(values[0]) and np.isnan(values).all())
            return values.astype(float, copy=False), NUMBER if decided else UNDECIDED
        values = values.tolist()
    found = _check_types(values, name)
    if TIME in found:
        raise _mixed_times(name)
    if kind == UNDECIDED:
        kind = next((_kind_of(v) for v in values if not is_missing(v)), UNDECIDED)
    if kind == CATEGORY:
        keys = [math.nan if is_missing(v) else level_key(v) for v in values]
        levels.update(zip(keys, values, strict=True))
        levels.pop(math.nan, None)
        return np.array(keys), kind
    if CATEGORY in found:
        text = next(v for v in values if _kind_of(v) == CATEGORY)
        raise ValueError(
            f"Feature {name!r} is numeric but got the text {text!r}. Convert it to a number; "
            "if the feature is categorical, pass all of its values as strings from the start."
        )
    if _MISSING in found:
        values = [math.nan if is_missing(v) else v for v in values]
    try:
        return np.asarray(values, dtype=float), kind
    except OverflowError:
        raise ValueError(f"Feature {name!r} has a value beyond a float. Rescale it.") from None


def is_missing(value: Any) -> bool:
    return _kind_of(value) == _MISSING or bool(value != value)


def _check_types(values: Any, name: Name) -> set[str]:
    found = {_type_kind(cls): cls for cls in set(map(type, values))}
    if _DURATION in found:
        raise duration_error(name)
    if _COMPLEX in found:
        raise ValueError(
            f"Complex data not supported, in feature {name!r}. Pass its two parts as features."
        )
    if _OTHER in found:
        raise TypeError(
            f"Feature {name!r} holds a {found[_OTHER].__name__}. "
            "Each value in the argument must be a string, a bool, a number or None."
        )
    return set(found)


def _kind_of(value: Any) -> str:
    return _type_kind(value.__class__)


@cache
def _type_kind(cls: type) -> str:
    # pandas is optional, so its types are known by name.
    if cls.__name__ in ("NoneType", "NAType", "NaTType", "MaskedConstant"):
        return _MISSING
    if issubclass(cls, datetime.date | np.datetime64):
        return TIME
    if (
        issubclass(cls, datetime.time | datetime.timedelta | np.timedelta64)
        or cls.__name__ == "Period"
    ):
        return _DURATION
    if issubclass(cls, str | bytes | Enum | UUID) or cls.__name__ == "Interval":
        return CATEGORY
    if issubclass(cls, Real | Decimal | np.bool_):
        return NUMBER
    return _COMPLEX if issubclass(cls, Complex) else _OTHER
