"""How often a column's values occur."""

from .._common import Floats, Integers
from .._engine import levels_of


def count_unusual(values: Floats) -> int:
    """How many differ from the commonest value."""
    *_, counts = levels_of(values)
    return len(values) - int(counts.max(initial=0))


def by_frequency(values: Floats) -> tuple[Floats, Integers]:
    """The levels and their counts, the commonest first.

    Equals are in order of appearance, so that spelling has no say.
    """
    levels, _, counts = levels_of(values)
    order = (-counts).argsort(kind="stable")
    return levels[order], counts[order]
