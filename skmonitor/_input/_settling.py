"""Decide from a whole learning sample what each column's text means."""

import math
from dataclasses import replace

import numpy as np

from .._common import Floats, cached_property
from .._settings import Settings
from ._clocks import choose_time, on_clock
from ._packing import packed_key
from ._schema import (
    CATEGORY,
    CODES,
    DOTTED,
    IGNORED,
    LENIENT,
    NUMBER,
    TEXT,
    TIME,
    UNDATED,
    UNDECIDED,
    UNSETTLED,
    USUAL,
    Schema,
)
from ._text import DOT_FOR_THOUSANDS, DOUBTFUL_FORMS, THOUSANDS, WITH_UNIT, as_number, as_time
from ._times import Times
from ._values import are_ids, level_key, level_name, verbatim_key

# A column is of numbers, or of times, if this share of its values are. The rest are stray words.
_MOSTLY = 0.8
_MOST_LABELS = 20  # So many texts such as "4G" or "3 rooms" may well be meant as levels.


def settle(
    rows: Floats, schema: Schema, names: dict[float, str], settings: Settings
) -> tuple[Floats, Schema, list[str]]:
    """The sample and its schema with no column left unsettled, and warnings for the user.

    `names` has the text behind each key, and receives the names of any new keys.
    """
    kinds, rules, doubts = list(schema.kinds), list(schema.text_rules.replace(UNDATED, USUAL)), []
    features, dates, first_words = rows[:, : len(kinds)].copy(), {}, []
    for column in (c for c, rule in enumerate(rules) if rule == UNSETTLED):
        text = _Text(features[:, column], names)
        rules[column] = USUAL
        if not text.count:
            features[:, column], kinds[column] = np.nan, UNDECIDED
            continue
        doubt = None
        if text.share([as_time(each or "") is not None for each in text.texts]) >= _MOSTLY:
            features[:, column], kinds[column], dates[column] = np.nan, IGNORED, text.times()
        elif text.is_numeric(watches_codes=settings.counts_onsets):
            features[:, column], kinds[column] = text.numbers[text.rows], NUMBER
            rules[column] = CODES if text.are_codes else DOTTED if text.are_dotted else LENIENT
            doubt = text.doubt_about_numbers()
            first_words.append(text.lone_first_word())
        else:
            keys = text.keys()
            if settings.watches_plainly and are_ids(keys[~np.isnan(keys)]):
                features[:, column], kinds[column], rules[column] = text.packed(keys), NUMBER, TEXT
            else:
                features[:, column], kinds[column] = keys, CATEGORY
            read_as = "text" if rules[column] == TEXT else "a category"
            doubt = (form := text.doubtful_form(0.15)) and f"{form}, and is read as {read_as}"
        if doubt:
            doubts.append(
                f"Feature {schema.names[column]!r} seems to hold {doubt}. Convert it first, or "
                'give it the type "category" in feature_types.'
            )
    if first_words and all(first_words):
        doubts.append(
            f"The first row seems to hold names, such as {first_words[0]!r}. If the file has a "
            "title or a 'sep=' line above its header, columns may have been lost. Skip that line."
        )
    clock, stamps = schema.clock, schema.stamps(rows)
    has_time_column = TIME in kinds and clock is not None
    of_index = [Times(stamps, clock)] if clock else []
    chosen = choose_time([*dates.values(), *of_index], are_all_rows=True)
    if not has_time_column and chosen is not None and chosen < len(dates):
        column, times = list(dates.items())[chosen]
        kinds = [IGNORED if kind == TIME else kind for kind in kinds]
        kinds[column], clock, stamps = TIME, times.clock, on_clock(times, times.clock).stamps
    settled = replace(schema, kinds="".join(kinds), text_rules="".join(rules), clock=clock)
    return np.hstack([features, stamps]), settled, doubts


def with_numbers_read(rows: Floats, schema: Schema, names: dict[float, str]) -> Floats:
    """The features, with the number in place of the key of each unsettled text that is one."""
    features = rows[:, : len(schema.names)].copy()
    for column in (c for c, rule in enumerate(schema.text_rules) if rule == UNSETTLED):
        text = _Text(features[:, column], names)
        features[:, column] = np.where(text.words, text.values, text.numbers)[text.rows]
    return features


class _Text:
    """The distinct values of an unsettled column: keys of text, numbers and NaN."""

    def __init__(self, column: Floats, names: dict[float, str]) -> None:
        self.names = names
        self.values, self.rows, counts = np.unique(column, return_inverse=True, return_counts=True)
        self.texts = [names.get(value) for value in self.values.tolist()]
        parsed = [
            v if t is None else as_number(t) for v, t in zip(self.values, self.texts, strict=True)
        ]
        self.words = np.array([number is None for number in parsed], dtype=bool)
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

    @cached_property
    def _are_dotted(self) -> np.ndarray:
        return np.array([bool(THOUSANDS.fullmatch((text or "").strip())) for text in self.texts])

    @property
    def are_dotted(self) -> bool:
        return bool(self._are_dotted[~np.isnan(self.numbers)].all())

    def doubt_about_numbers(self) -> str | None:
        if form := self.doubtful_form(0):
            return f"{form}, and is read as numbers, with those as gaps"
        dotted = np.abs(self.numbers[self._are_dotted])
        others = np.abs(self.numbers[~self._are_dotted & ~np.isnan(self.numbers)])
        if not (len(dotted) and len(others)) or (others % 1).any() or others.max() >= 1000:
            return None
        if np.median(others) < 10 * np.median(dotted):
            return None
        example = self.texts[int(self._are_dotted.argmax())]
        return f"{DOT_FOR_THOUSANDS}, such as {example!r}, which is read as a decimal point"

    def lone_first_word(self) -> str | None:
        """Blank rows before it are passed over."""
        first = self.rows[np.argmax(self.counts[self.rows] > 0)]
        return self.texts[first] if self.words[first] and self.counts[first] == 1 else None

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
            may_be_labels = least_share and description == WITH_UNIT and sum(found) <= _MOST_LABELS
            if self.share(found) > least_share and not may_be_labels:
                return f"{description}, such as {self.texts[found.index(True)]!r}"
        return None

    def times(self) -> Times:
        distinct = [as_time(text or "") for text in self.texts]
        return Times.of_values([distinct[row] for row in self.rows.tolist()])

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

    def packed(self, keys: Floats) -> Floats:
        texts = [self.names.get(key, "") for key in keys.tolist()]
        packed = list(map(packed_key, keys.tolist(), texts))
        self.names.update(pair for pair in zip(packed, texts, strict=True) if pair[0] == pair[0])
        return np.array(packed)
