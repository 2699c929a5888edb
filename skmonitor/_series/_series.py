"""Describe a series: one stream of floats that is made from a feature and given to a detector."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Literal, NamedTuple, Protocol

from .._typing import Floats

if TYPE_CHECKING:
    from ._history import History

Name = str | int
Role = Literal["value", "missing", "code", "length", "letters", "repeats", "tag", "sum", "relation"]


class Adjustment(Protocol):
    """How a series was made from another, by taking out what was expected of each row."""

    source: "Series"

    def expected(self, adjusted: Floats, history: "History", start: int, end: int) -> Floats:
        """Return values like these adjusted ones, as they would have come at these positions."""

    def holds(self, history: "History", start: int, end: int) -> bool:
        """Tell whether what was taken out may have been in the rows at these positions."""

    def last_cycle(self, history: "History", start: int, end: int) -> int:
        """Return the position at which the last whole cycle of these rows begins, or `start`."""

    def note(self, change: int) -> None:
        """Take note of a change point, after which other values may have to be expected."""

    def is_misfit(
        self, before: Floats, history: "History", change: int, end: int, needs_proof: bool
    ) -> bool:
        """Tell whether a change away from these values only shows an outdated expectation."""


class Segment(NamedTuple):
    """The rows that have one category of the `by` column, or those of all its small ones."""

    name: str | float
    place: int  # From 1 on. The pool of small ones has 0.
    line: int  # The line that gives each row's place.
    by: "Series"


@dataclass(frozen=True)
class Series:
    """One aspect of a feature, as a float for each row. NaN means that the row gives it no value.

    Attributes
    ----------
    feature : str or int
        The feature's name, or its position if the input has no names.
    role : str
        What the floats are:

        - "value": the number itself, or a category's code;
        - "missing": 1 if the feature is missing, and else 0;
        - "code": the code of a feature whose text is watched both as numbers and as categories;
        - "length": that of a text or a list;
        - "letters": a text's share of ASCII letters;
        - "repeats": 1 if a text has come lately, and else 0;
        - "tag": the code of one of a list's tags;
        - "sum": how many of the table's 0/1 features are 1;
        - "relation": a measure of how the features go together. `feature` names the measure.
    is_category : bool
        Whether the floats are codes, whose order means nothing.
    line : int
        The line of a block's matrix that holds the floats. A "missing" series has none of its own,
        and is 1 where this line is NaN.
    label : callable
        For a category, it returns the text of a code, or None if that is not known. A second
        argument asks for the answer as of that position.
    are_days : bool
        Whether the floats count days from 1970.
    members : tuple
        For a "sum", the features that it adds up. `feature` is the first of them.
    adjustment : Adjustment or None
        If the floats are not as they came, as when a season is taken out. Such a series equals its
        source, whose place it takes.
    segment : Segment or None
        If it has values only in that segment's rows.
    """

    feature: Name
    role: Role
    is_category: bool = field(compare=False)
    line: int = field(compare=False)
    label: Callable[..., str | None] | None = field(default=None, compare=False, repr=False)
    are_days: bool = field(default=False, compare=False)
    members: tuple[Name, ...] = field(default=(), compare=False)
    adjustment: Adjustment | None = field(default=None, compare=False, repr=False)
    segment: Segment | None = None

    @property
    def whole(self) -> "Series":
        """The series of this feature and role over all the rows, and not one segment's alone."""
        return replace(self, segment=None) if self.segment else self

    @property
    def source(self) -> "Series":
        """The series of the values as they came."""
        return self.adjustment.source if self.adjustment else self
