"""A text, or a list of tags, as one number: its length, and a fraction that says what it holds.

So an ordinary watch of that number sees the lengths, and equal values are equal numbers.
Checkpoints hold such numbers: these functions must not change.
"""

import math
import re
from collections.abc import Iterable
from typing import Any

import numpy as np

from .._common import Floats
from ._schema import TAGS, Schema
from ._values import level_key, level_name

_LONGEST_TEXT, _TEXT_BITS = 2**20 - 1, 33
# As in "order-17". The number gains a digit now and then, so it counts as one character.
_SERIAL = re.compile(r"\D*(\d+)")
# The engine's ValueCounts reads the same bits.
_MOST_TAGS, _TAGS_A_ROW, _TAG_BITS = 31, 3, 16
_TAG_CODES = 2**_TAG_BITS - 1  # From 1 on.
_FIRST_TAG_KEY = 2.0**53  # No level has such a key.


def packed_text(text: Any) -> float:
    """NaN for any spelling of a gap."""
    return packed_key(level_key(text), level_name(text))


def packed_key(key: float, name: str) -> float:
    if math.isnan(key):
        return key
    serial = _SERIAL.fullmatch(name)
    length = serial.start(1) + 1 if serial else len(name)
    return min(length, _LONGEST_TEXT) + key % 2**_TEXT_BITS / 2**_TEXT_BITS


def packed_tags(tags: Iterable[Any], levels: dict[float, Any]) -> float:
    """`levels` receives the key of each tag that is kept. A long list keeps a few at random."""
    keyed = ((level_key(tag), tag) for tag in tags if tag is not None)
    by_code = {1 + int(key) % _TAG_CODES: tag for key, tag in keyed if not math.isnan(key)}
    # The whole list decides the draw, so that no tag is always left out.
    draw = sum(by_code)
    codes = sorted(by_code, key=lambda code: (code + draw) ** 3 % 1_000_003)[:_TAGS_A_ROW]
    levels.update((_FIRST_TAG_KEY + 2 * code, by_code[code]) for code in codes)
    fraction = sum(code / 2 ** (_TAG_BITS * place) for place, code in enumerate(codes, 1))
    return min(len(by_code), _MOST_TAGS) + fraction


def tag_keys(packed: Floats) -> Floats:
    """A row of _TAGS_A_ROW for each list, filled up with NaN."""
    shifted = (packed % 1)[:, None] * 2.0 ** (_TAG_BITS * np.arange(1, _TAGS_A_ROW + 1))
    codes = np.floor(shifted) % 2**_TAG_BITS
    return np.where(codes > 0, _FIRST_TAG_KEY + 2 * codes, np.nan)


def keys_in(rows: Floats, schema: Schema, columns: Iterable[int] | None = None) -> list[Floats]:
    """For each of these columns that has names, the keys of those in some rows."""
    wanted = schema.named if columns is None else columns
    return [tag_keys(rows[:, c]) if schema.text_rules[c] == TAGS else rows[:, c] for c in wanted]
