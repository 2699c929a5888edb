"""Turn a feature of formats 1 to 4, which was one column of floats, into its kind and its lines.

Its schema gave it a letter for its kind, and another for what text meant in it. A category was a
hash of its value, a text was its length plus a fraction of a hash, and a list of tags was its
length plus three hashes of 16 bits.
"""

import math
from collections.abc import Iterable
from datetime import UTC
from functools import cache
from hashlib import blake2b
from typing import Any
from zoneinfo import available_timezones

import numpy as np

from ..._columns._kinds import LABELLED, ROLES, Kind, likely_kind, parse
from ..._columns._times import Clock, as_time, instant_of
from ..._columns._values import as_text, form_of, parse_date, parse_number
from ..._series import NO_TIME, code_of, find_repeats
from ..._typing import Floats, Integers
from .._record import Record
from .._values import zone_of

_KINDS: dict[str, Kind] = {"n": "number", "c": "category", "t": "date", "i": "ignore"}
_KINDS_BY_RULE: dict[str, Kind] = {"w": "codes", "y": "days", "x": "text", "g": "tags"}
_NUMBERS_AS_TEXT, _UNSETTLED = "ldw", "u"  # More rules. Unsettled text was held whole.
_TAG_BITS, _FIRST_TAG_KEY = 16, 2.0**53
_LATEST = 9.2e15  # In microseconds: the last time that 64 bits of nanoseconds hold.
_FEWEST_NAMED = 3  # A category's name is kept if it has come so often,
_ROWS_PER_OCCURRENCE, _LASTING_SHARE = 400, 0.005  # for so long, or with this share for good.


class OldFeature:
    """One feature of an old stream.

    Parameters
    ----------
    old : dict
        The stream, in the shape of format 4.
    column : int
    values : ndarray
        Its kept floats.
    """

    def __init__(self, old: Record, column: int, values: Floats) -> None:
        letter, self.rule = (old["schema"][key][column] for key in ("kinds", "text_rules"))
        self.name, self._texts = old["schema"]["names"][column], old["level_names"]
        self.kind: Kind = _KINDS_BY_RULE.get(self.rule) or _KINDS.get(letter, "undecided")
        self.is_plain = old["settings"]["detector"] == "cusum" or old["settings"]["selector"]
        self.forms: frozenset[Any] = frozenset()
        if self.rule == _UNSETTLED:
            self.forms = frozenset(map(form_of, self._cells(values))) - {"missing"}
            self.kind = likely_kind(self.forms, self.is_plain)
        elif self.kind == "number" or self.rule == "m":  # That is a `by` column of numbers.
            self.forms = frozenset(["decimal" if self.rule in _NUMBERS_AS_TEXT else "number"])
        if self.is_plain and self.kind == "codes":
            self.kind = "number"
        self._names: dict[float, str] = {}

    def lines(self, values: Floats) -> dict[str, Floats]:
        """Return by role the lines that some of its floats would have had."""
        if not ROLES[self.kind]:
            return {}
        if self.rule == _UNSETTLED:
            cells = self._cells(values)
            floats = np.array([parse(self.kind, each, 0) for each in cells]).T
            self._names |= {code_of(text): text for text in map(as_text, cells)}
            lines = list(floats.reshape(len(ROLES[self.kind]), len(cells)))
        elif self.kind == "category":
            lines = [self.codes(values)]
        elif self.kind == "codes":
            lines = [self._coded(values, map(as_text, np.unique(values).tolist())), values]
        elif self.kind == "text":  # Its share of letters was not kept.
            lines = [np.floor(values), values * np.nan, find_repeats(values, ())[0]]
        elif self.kind == "tags":
            lines = [np.floor(values), self.codes(_drawn_tags(values))]
        else:
            lines = [values]
        return dict(zip(["value"] if self.is_plain else ROLES[self.kind], lines, strict=False))

    def codes(self, keys: Floats) -> Floats:
        """Return the codes of some categories. The key of a plain word is its code already."""
        distinct = np.unique(keys).tolist()
        return self._coded(keys, (self._text_of(key) for key in distinct))

    def times(self, values: Floats) -> tuple[Integers, Clock]:
        """Return the instants and the clock of dates that were still held as text."""
        times = [parse_date(str(each)) for each in self._cells(values)]
        clock = Clock.of(next(filter(None, times)))
        return np.array([instant_of(as_time(each, False)) for each in times]), clock

    def column(self, lines: dict[str, Floats], end: int, is_learned: bool) -> Record:
        """Return its record, given its kept lines."""
        codes = [*lines.values()][LABELLED[self.kind]] if self.kind in LABELLED else np.empty(0)
        distinct, counts = np.unique(codes, return_counts=True)
        lasts = np.where(
            counts < _LASTING_SHARE * len(codes), _ROWS_PER_OCCURRENCE * counts, np.inf
        )
        is_open = self.kind == "number" or self.rule == _UNSETTLED
        is_sampling = not is_learned and self.kind not in ("undecided", "date", "ignore")
        return {
            "name": self.name,
            "kind": self.kind,
            "is_open": self.kind == "undecided" or (is_open and is_sampling),
            "forms": self.forms,
            "is_flag": False,
            "recent": (),
            "sample_start": 0 if is_sampling else None,
            "counter": None,
            "names": [
                (code, self._names[code], end + last)
                for code, count, last in zip(distinct.tolist(), counts, lasts.tolist(), strict=True)
                if code in self._names and count >= _FEWEST_NAMED
            ],
        }

    def _cells(self, values: Floats) -> list[Any]:
        return [self._texts.get(each, each) for each in values.tolist()]

    def _text_of(self, key: float) -> str | None:
        """Return the text that a key is the hash of, if known. An enum's name is not that."""
        if (name := self._texts.get(key)) is None or key >= _FIRST_TAG_KEY:
            return name
        number = parse_number(name)
        spellings = "t" + name, "n" + name, "n" + as_text(math.nan if number is None else number)
        if key in map(_key_of, spellings):
            return str(name)
        self._names[key] = name
        return None

    def _coded(self, values: Floats, texts: Iterable[str | None]) -> Floats:
        """Replace each distinct value, in order, by the code of its text if it has one."""
        distinct, places = np.unique(values, return_inverse=True)
        for place, text in enumerate(texts):
            if text:
                distinct[place] = code_of(text)
                self._names[distinct[place]] = text
        return distinct[places]


def _key_of(text: str) -> float:
    digest = blake2b(text.encode("utf-8", "surrogatepass"), digest_size=8).digest()
    return float(int.from_bytes(digest) >> 11)


def _drawn_tags(packed: Floats) -> Floats:
    """Return the key of one tag from each list, at random, or NaN for an empty one."""
    tags = np.floor(np.outer(packed % 1, 2.0 ** (_TAG_BITS * np.arange(1, 4)))) % 2**_TAG_BITS
    draws = np.random.default_rng(0).random(tags.shape) * (tags > 0)
    drawn = tags[np.arange(len(tags)), draws.argmax(axis=1)]
    return np.where(drawn > 0, _FIRST_TAG_KEY + 2 * drawn, np.nan)


def instants(stamps: Floats) -> Integers:
    """Return the instants of some stamps, of shape (n, 2).

    A stamp is the local time in microseconds, and then 1000 times the offset from UTC in seconds
    plus the nanoseconds.
    """
    is_known = np.abs(stamps).sum(axis=1) < _LATEST
    local, rest = np.where(is_known, stamps.T, 0).astype(np.int64)
    return np.where(is_known, (local - rest // 1000 * 10**6) * 1000 + rest % 1000, NO_TIME)


def clock_of(saved: Record, stamp: Floats) -> Clock:
    """Return an old clock. One whose zone had no name gets the offset of this stamp."""
    if saved["form"] == "epoch" or saved["zone"] == "UTC":
        return Clock("pandas" if saved["form"] == "pandas" else "datetime", UTC)
    if saved["zone"] is None:
        return Clock(saved["form"])
    is_named = saved["zone"] and saved["zone"] in _zone_names()
    return Clock(saved["form"], zone_of(saved["zone"] if is_named else float(stamp[1] // 1000)))


_zone_names = cache(available_timezones)
