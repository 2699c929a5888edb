"""A regime's rows, kept after it has ended."""

from dataclasses import dataclass

from .._common import Floats
from .._input import Schema
from .._noise import NoiseModel


@dataclass(frozen=True)
class Excerpt:
    """The kept rows of a regime, as they were when its end was found."""

    rows: Floats
    first: int  # The position of the first,
    regime_start: int  # and that at which the regime began.
    sketch: Floats  # It stands in for the rows before a change, if they are under `fewest_before`.
    fewest_before: int
    schema: Schema
    watches_gaps: bool
    noise: NoiseModel

    def round(self, change: int, end: int) -> tuple[Floats, Floats]:
        """The rows before a change, and those from it to `end`."""
        edge, last = max(change - self.first, 0), max(end - self.first, 0)
        before, after = self.rows[:edge], self.rows[edge:last]
        before = self.sketch if len(before) < self.fewest_before else before
        return before, after if len(after) else self.rows
