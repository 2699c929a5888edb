"""Run the makers of series that have to learn first, such as a feature less its season.

They all learn on one schedule of row counts, at which the detectors stop, and from the rows up to
there alone. So chunking cannot matter. What an alarm means for them waits until the next such row.
A maker takes its lines with `History.add_line`, and fills them before the detectors read them.
"""

from collections.abc import Mapping, Sequence
from typing import Protocol

from .._series import KEPT_ROWS, History, Series

_SHORTEST_STEP, _LONGEST_STEP = 128, 1024
_LONGEST_IDLE_STEP = KEPT_ROWS // 2  # While they have found nothing that they must keep up with.


class Maker(Protocol):
    """What the stream needs of a maker of series."""

    @property
    def is_idle(self) -> bool:
        """Whether it has no line to fill, so that plain numbers may bypass it."""

    def learn(
        self, history: History, start: int, end: int, changes: Mapping[Series, int], is_fit: bool
    ) -> list[Series]:
        """Learn from the rows at these positions, and return the series that are made anew.

        `changes` has the latest change point of each watched series. A returned series has its line
        filled for these rows, and takes the place of any equal one or else is added.
        """

    def fill(self, history: History, start: int, end: int) -> None:
        """Write its lines at these positions, from each row and those before it."""

    def forget(self, series: Series) -> None:
        """Drop what it knows of a series that is no longer read."""


class Makers:
    """Some makers, each of which may read the lines of those before it.

    Attributes
    ----------
    due : int
        The position at which they next learn.
    """

    def __init__(self, makers: Sequence[Maker]) -> None:
        self.makers, self.due = makers, _SHORTEST_STEP
        self._filled = 0  # The position up to which their lines are.

    @property
    def are_idle(self) -> bool:
        """Whether none has a line to fill."""
        return all(maker.is_idle for maker in self.makers)

    def fill(self, history: History, position: int) -> None:
        """Write their lines from a position on, as far as the rows go and until they next learn."""
        start, end = max(self._filled, position), min(history.end, self.due)
        for maker in self.makers if start < end else ():
            maker.fill(history, start, end)
        self._filled = end

    def learn(
        self, history: History, end: int, changes: Mapping[Series, int], is_fit: bool = False
    ) -> list[Series]:
        """Have them learn from the rows before `end`, and return the series that are made anew."""
        start = 0 if is_fit else max(end - KEPT_ROWS, 0)
        made: list[Series] = []
        try:
            for maker in self.makers:
                fresh = {each: each for each in made}  # In place of the equal ones they replace.
                changes = {fresh.get(each, each): change for each, change in changes.items()}
                made += maker.learn(history, start, end, changes, is_fit)
        finally:  # A maker that always fails here must not keep the stream at this row.
            longest = _LONGEST_IDLE_STEP if self.are_idle else _LONGEST_STEP
            step = min(max(2 ** end.bit_length() // 8, _SHORTEST_STEP), longest)
            self.due = (end // step + 1) * step  # Four times for each doubling of the stream's age.
        return made

    def forget(self, series: Series) -> None:
        """Drop what they know of a series that is no longer read."""
        for maker in self.makers:
            maker.forget(series)
