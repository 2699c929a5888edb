"""Define what the reader returns."""

from dataclasses import dataclass, field
from typing import NamedTuple

from .._series import Name, Series
from .._typing import Floats, Integers


class Problem(NamedTuple):
    """Something wrong with a feature, at a row of a block. `words` follow the feature's name."""

    row: int
    feature: Name
    words: str


@dataclass
class Block:
    """Rows as floats, with all that was found in reading them. Each list is in order of rows.

    Attributes
    ----------
    values : ndarray of shape (n_lines, n_rows)
        NaN is missing. A category is the hash of its exact text.
    times : ndarray of shape (n_rows,), or None
        Nanoseconds since 1970, in UTC if the times have a zone. `NO_TIME` for a row that has none,
        and None if no row has one.
    series_changes : list of (row, Series, bool)
        The series that start (True) or end (False) at a row. Within a row, the ends come first.
    problems : list of Problem
        Bad input under `on_bad_input="report"`, and counters that have ceased to count.
    warnings : list of (row, str)
        Messages for the user.
    """

    values: Floats
    times: Integers | None = None
    series_changes: list[tuple[int, Series, bool]] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)
    warnings: list[tuple[int, str]] = field(default_factory=list)
