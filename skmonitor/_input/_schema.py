"""The features that a monitor knows."""

from dataclasses import dataclass
from numbers import Integral

import numpy as np

from .._common import Floats, Immutable, Name, cached_property, first_few
from ._text import as_level
from ._times import STAMP_WIDTH, Clock

# The kinds of column. One stays undecided until it shows a value, or while its text is unsettled.
NUMBER, CATEGORY, TIME, IGNORED, UNDECIDED = "n", "c", "t", "i", "?"

# The rules for text in a column.
USUAL = "-"  # A number may come as text, but a word among numbers is an error.
LENIENT = "l"  # A word among numbers is a gap.
CODES = "w"  # The same, and these whole numbers are also watched as levels.
DOTTED = "d"  # As LENIENT, and all were like "1.038", whose dot may have marked thousands.
DAYS = "y"  # The user has called these dates numbers. They count days from 1970.
DECLARED = "k"  # It is called a number, and has had no value that could be a date.
VERBATIM = "v"  # Each spelling is a level of its own, as in checkpoints of format 1.
UNDATED = "t"  # The learning sample has had only NaT so far. Any value may yet show another kind.
UNSETTLED = "u"  # The learning sample is not complete. Text is kept as a key among the numbers.
TEXT = "x"  # Text with few repeats,
TAGS = "g"  # or lists of levels. Each is packed into a number.
SEGMENTS = "s"  # The levels of the column that divides the rows,
NUMBERED = "m"  # or the same, if its first value was no text.


@dataclass(frozen=True)
class Schema(Immutable):
    """The features, in order. Unnamed ones are known by their positions.

    With a clock, an encoded row ends with a stamp: that of the feature that holds times, or else
    of a pandas index.
    """

    names: tuple[Name, ...] = ()
    kinds: str = ""
    text_rules: str = ""
    clock: Clock | None = None

    @property
    def width(self) -> int:
        return len(self.names) + STAMP_WIDTH * (self.clock is not None)

    @cached_property
    def watchable(self) -> tuple[int, ...]:
        return tuple(c for c, kind in enumerate(self.kinds) if kind not in (TIME, IGNORED))

    @property
    def positional(self) -> bool:
        return bool(self.names) and self.names == tuple(range(len(self.names)))

    @property
    def is_settled(self) -> bool:
        return UNSETTLED not in self.text_rules

    def of_columns(self, columns: tuple[int, ...]) -> "Schema":
        """Some of the features, with no stamp."""
        return Schema(
            tuple(self.names[column] for column in columns),
            "".join(self.kinds[column] for column in columns),
            "".join(self.text_rules[column] for column in columns),
        )

    def column_of(self, feature: object, argument: str) -> int:
        """By name, or else by position. The user gave it in this `argument`."""
        if isinstance(feature, str | Integral) and not isinstance(feature, bool):
            if feature in self._columns_by_name:
                return self._columns_by_name[feature]
            if isinstance(feature, Integral) and 0 <= int(feature) < len(self.names):
                return int(feature)
        names = first_few([repr(name) for name in self.names])
        raise ValueError(
            f"{argument} names {feature!r}, which is not a feature. Use one of [{names}]."
        )

    @cached_property
    def _columns_by_name(self) -> dict[object, int]:
        return {name: column for column, name in enumerate(self.names)}

    def holds_codes(self, column: int) -> bool:
        return self.text_rules[column] == CODES

    def counts_days(self, column: int) -> bool:
        return self.text_rules[column] == DAYS

    def divides_rows(self, column: int) -> bool:
        return self.text_rules[column] in (SEGMENTS, NUMBERED)

    def segment_named(self, column: int, name: str) -> str | float:
        """As the user knows it."""
        value = as_level(name) if self.text_rules[column] == NUMBERED else None
        return name if value is None else value

    def is_packed(self, column: int) -> bool:
        return self.text_rules[column] in (TEXT, TAGS)

    def has_levels(self, column: int) -> bool:
        """Whether its values are, or hold, labels that recur."""
        return self.kinds[column] == CATEGORY or self.text_rules[column] in (CODES, TAGS)

    @cached_property
    def named(self) -> tuple[int, ...]:
        """The columns whose values stand for text."""
        return tuple(
            c for c, kind in enumerate(self.kinds) if kind == CATEGORY or self.is_packed(c)
        )

    def sizes(self, column: int, values: Floats) -> Floats:
        """Numbers as they are; the lengths of texts, and of lists."""
        return np.floor(values) if self.is_packed(column) else values

    def stamps(self, rows: Floats) -> Floats:
        return rows[:, len(self.names) :]

    def local_times(self, rows: Floats) -> Floats:
        """In microseconds."""
        return rows[:, len(self.names)]

    def instants(self, rows: Floats) -> Floats:
        """In microseconds of UTC."""
        return self.local_times(rows) - self.stamps(rows)[:, 1] // 1000 * 1e6

    def widen(self, rows: Floats, wider: "Schema") -> Floats:
        """Encoded rows, with gaps for what a later schema has gained."""
        widened = np.full((len(rows), wider.width), np.nan)
        widened[:, : len(self.names)] = rows[:, : len(self.names)]
        if self.clock:
            wider.stamps(widened)[:] = self.stamps(rows)
        return widened
