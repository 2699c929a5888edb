"""Decide from a whole learning sample what each column's text means."""

import math
from dataclasses import replace

import numpy as np

from .._common import Floats
from .._settings import Settings
from ._schema import (
    CATEGORY,
    CODES,
    IGNORED,
    LENIENT,
    NUMBER,
    TIME,
    UNDECIDED,
    UNSETTLED,
    USUAL,
    Schema,
)
from ._text import DOUBTFUL_FORMS, as_number, as_time
from ._times import Times
from ._values import level_key, level_name, verbatim_key

# A column is of numbers, or of times, if this share of its values are. The rest are stray words.
_MOSTLY = 0.8


def settle(
    rows: Floats, schema: Schema, names: dict[float, str], settings: Settings
) -> tuple[Floats, Schema, list[str]]:
    """The sample and its schema with no column left unsettled, and warnings for the user.

    `names` has the text behind each key, and receives the names of any new keys.
    """
    kinds, rules, doubts = list(schema.kinds), list(schema.text_rules), []
    features, times = rows[:, : len(kinds)].copy(), None
    for column in (c for c, rule in enumerate(rules) if rule == UNSETTLED):
        text = _Text(features[:, column], names)
        rules[column] = USUAL
        if not text.count:
            features[:, column], kinds[column] = np.nan, UNDECIDED
            continue
        doubt = None
        if text.share([as_time(each or "") is not None for each in text.texts]) >= _MOSTLY:
            features[:, column], kinds[column] = 0, IGNORED if TIME in kinds else TIME
            times = text.times() if kinds[column] == TIME else times
        elif text.is_numeric(watches_codes=settings.counts_onsets):
            features[:, column], kinds[column] = text.numbers[text.rows], NUMBER
            rules[column] = CODES if text.are_codes else LENIENT
            doubt = text.doubtful_form(0)
        else:
            features[:, column], kinds[column] = text.keys(), CATEGORY
            doubt = text.doubtful_form(0.15)
        if doubt:
            reading = "a category" if kinds[column] == CATEGORY else "numbers, with those as gaps"
            doubts.append(
                f"Feature {schema.names[column]!r} seems to hold {doubt}, and is read as "
                f'{reading}. Convert it first, or give it the type "category" in feature_types.'
            )
    clock, stamps = (times.clock, times.stamps) if times else (schema.clock, schema.stamps(rows))
    settled = replace(schema, kinds="".join(kinds), text_rules="".join(rules), clock=clock)
    return np.hstack([features, stamps]), settled, doubts


class _Text:
    """The distinct values of an unsettled column: keys of text, numbers and NaN."""

    def __init__(self, column: Floats, names: dict[float, str]) -> None:
        self.names = names
        self.values, self.rows, counts = np.unique(column, return_inverse=True, return_counts=True)
        self.texts = [names.get(value) for value in self.values.tolist()]
        parsed = [
            v if t is None else as_number(t) for v, t in zip(self.values, self.texts, strict=True)
        ]
        self.words = np.array([number is None for number in parsed])
        self.numbers = np.array(parsed, dtype=float)
        self.counts = counts * (self.words | ~np.isnan(self.numbers))  # Gaps have no say.
        self.count = self.counts.sum()

    def share(self, flags: list[bool] | np.ndarray) -> float:
        return float(self.counts[np.array(flags)].sum() / self.count)

    @property
    def are_codes(self) -> bool:
        """Whether the numbers are whole and came as text, which is how codes are passed."""
        known = ~np.isnan(self.numbers)
        as_text = all(
            text is not None for text, each in zip(self.texts, known, strict=True) if each
        )
        numbers = self.numbers[known]
        return as_text and bool((numbers == np.floor(numbers)).all()) and not set(numbers) <= {0, 1}

    def is_numeric(self, *, watches_codes: bool) -> bool:
        if self.share(~self.words) < _MOSTLY:
            return False
        exact = np.nanmax(np.abs(self.numbers)) < 2**53
        return not self.are_codes or bool(watches_codes and exact)

    def doubtful_form(self, least_share: float) -> str | None:
        for description, form in reversed(DOUBTFUL_FORMS.items()):
            found = [
                bool(w and form.fullmatch((t or "").strip()))
                for w, t in zip(self.words, self.texts, strict=True)
            ]
            if self.share(found) > least_share:
                return f"{description}, such as {self.texts[found.index(True)]!r}"
        return None

    def times(self) -> Times:
        distinct = Times.of_values([as_time(text or "") for text in self.texts])
        return replace(distinct, stamps=distinct.stamps[self.rows])

    def keys(self) -> Floats:
        keys = []
        for value, text in zip(self.values.tolist(), self.texts, strict=True):
            if text is None:
                key = math.nan if math.isnan(value) else level_key(value)
            else:  # The key of an enum, say, does not come from its name.
                key = level_key(text) if verbatim_key(text) == value else value
            if not math.isnan(key):
                self.names[key] = level_name(value) if text is None else text
            keys.append(key)
        return np.array(keys)[self.rows]
