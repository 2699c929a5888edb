"""What a single value is, and the key of a level."""

import datetime
import math
from decimal import Decimal
from enum import Enum
from functools import cache, lru_cache
from hashlib import blake2b
from numbers import Complex, Integral, Real
from typing import Any
from uuid import UUID

import numpy as np

from .._common import Floats
from ._schema import CATEGORY, NUMBER, TIME
from ._text import as_level

MISSING, DURATION, COMPLEX, OTHER = "missing", "duration", "complex", "other"
# A cache outlives the monitors that filled it, and takes about 200 bytes a level.
_CACHED_LEVELS = 2**13
_ID_SHARE, _FEWEST_IDS = 0.9, 20  # Of the values that are distinct.


def verbatim_key(level: Any) -> float:
    """A 53-bit digest that stands for a category, so that no growing vocabulary is needed.

    Only equality of keys is ever used. Checkpoints hold keys: this function must not change.
    """
    return _verbatim_key(level)


def level_key(level: Any) -> float:
    """The same for all the spellings of a value, and NaN for those of a gap."""
    return _text_key(level) if isinstance(level, str) else _verbatim_key(level)


# The two functions above stay plain, since river measures a model's memory by walking all that it
# refers to, and stops only at functions.
@lru_cache(maxsize=_CACHED_LEVELS, typed=True)
def _verbatim_key(level: Any) -> float:
    if isinstance(level, Enum):
        level = level.value
    if kind_of(level) == NUMBER:
        whole = isinstance(level, Integral) or (math.isfinite(level) and level == int(level))
        text = f"n{int(level) if whole else float(level)}"
    else:
        text = "t" + (level.decode("latin-1") if isinstance(level, bytes) else str(level))
    digest = blake2b(text.encode("utf-8", "surrogatepass"), digest_size=8).digest()
    return float(int.from_bytes(digest) >> 11)


@lru_cache(maxsize=_CACHED_LEVELS, typed=True)
def _text_key(text: str) -> float:
    level = as_level(text.value if isinstance(text, Enum) else text)
    return math.nan if level is None else _verbatim_key.__wrapped__(level)


def level_name(level: Any) -> str:
    if isinstance(level, Enum):
        return level.name
    if isinstance(level, float) and level.is_integer():
        return str(int(level))
    return level.decode("latin-1") if isinstance(level, bytes) else str(level)


def are_ids(keys: Floats) -> bool:
    """Whether few of them repeat."""
    return len(np.unique(keys)) > max(_ID_SHARE * len(keys), _FEWEST_IDS)


def is_missing(value: Any) -> bool:
    kind = kind_of(value)
    return kind == MISSING or (kind != OTHER and bool(value != value))


def is_missing_time(value: Any) -> bool:
    is_nat = type(value).__name__ == "NaTType"
    return is_nat or (isinstance(value, np.datetime64) and bool(np.isnat(value)))


def kind_of(value: Any) -> str:
    return type_kind(value.__class__)


@cache
def type_kind(cls: type) -> str:
    # pandas is optional, so its types are known by name.
    if cls.__name__ in ("NoneType", "NAType", "NaTType", "MaskedConstant"):
        return MISSING
    if issubclass(cls, datetime.date | np.datetime64):
        return TIME
    durations = datetime.time, datetime.timedelta, np.timedelta64
    if issubclass(cls, durations) or cls.__name__ == "Period":
        return DURATION
    if issubclass(cls, str | bytes | Enum | UUID) or cls.__name__ == "Interval":
        return CATEGORY
    if issubclass(cls, Real | Decimal | np.bool_):
        return NUMBER
    return COMPLEX if issubclass(cls, Complex) else OTHER
