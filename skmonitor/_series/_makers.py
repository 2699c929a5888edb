"""Make series from free text, from lists of tags, and from 0/1 features. No text is kept."""

import re
import string
from collections.abc import Collection

import numpy as np

from .._typing import Floats

RECENT_TEXTS = 50  # A text repeats if it is among so many before it.
FEWEST_FLAGS = 3  # So many 0/1 features have their sum watched.

_SERIAL_ID = re.compile(r"(\D+)\d+")
_ASCII_LETTERS = string.ascii_letters.encode()


def measure_text(text: str) -> tuple[float, float]:
    """Return the length of a text that is not empty, and its share of ASCII letters.

    The number in a serial id such as "order-17" counts as one character, since it gains a digit now
    and then.
    """
    if serial := _SERIAL_ID.fullmatch(text):
        text = serial[1] + "0"
    as_ascii = text.encode("ascii", "ignore")
    n_letters = len(as_ascii) - len(as_ascii.translate(None, _ASCII_LETTERS))
    return float(len(text)), n_letters / len(text)


def find_repeats(codes: Floats, recent: tuple[float, ...]) -> tuple[Floats, tuple[float, ...]]:
    """Return 1 for each code that repeats a recent one, else 0; and the codes then recent.

    Missing values give NaN, and are not among the recent codes.
    """
    is_present = ~np.isnan(codes)
    stream = np.concatenate([recent, codes[is_present]])
    order = np.argsort(stream, kind="stable")
    is_repeat = np.zeros(len(stream))
    is_repeat[order[1:]] = (np.diff(stream[order]) == 0) & (np.diff(order) <= RECENT_TEXTS)
    repeats = np.full(len(codes), np.nan)
    repeats[is_present] = is_repeat[len(recent) :]
    return repeats, tuple(stream[-RECENT_TEXTS:].tolist())


def draw_tag(tags: Collection[str], position: int) -> str:
    """Draw one of a row's tags at random, whatever their order. The row's position is the seed."""
    bits = position * 0x9E3779B97F4A7C15 % 2**64  # The multipliers of SplitMix64.
    bits = (bits ^ bits >> 32) * 0xBF58476D1CE4E5B9 % 2**64
    return sorted(tags)[bits * len(tags) >> 64]


def sum_flags(flags: Floats) -> Floats:
    """Count the ones in each row, for a shape of (n_features, n_rows). NaN if any is missing.

    Behind a one-hot encoder, an unseen category shows as a fall of this sum.
    """
    return np.where(np.isnan(flags).any(axis=0), np.nan, (flags == 1).sum(axis=0))
