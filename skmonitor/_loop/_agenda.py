"""Hold what the reader has found until the detectors get to its row."""

from collections import defaultdict
from dataclasses import dataclass, field

from .._columns import Block
from .._series import Name, Series


@dataclass
class Agenda:
    """What is to be acted on at one position."""

    series_changes: list[tuple[Series, bool]] = field(default_factory=list)  # Before that row.
    problems: list[tuple[Name, str]] = field(default_factory=list)  # At the row before it,
    warnings: list[str] = field(default_factory=list)  # as are these.


def agenda_of(block: Block, first: int) -> dict[int, Agenda]:
    """Return it by position, for a block whose first row has this one."""
    agenda: dict[int, Agenda] = defaultdict(Agenda)
    for row, series, is_added in block.series_changes:
        agenda[first + row].series_changes.append((series, is_added))
    for row, feature, words in block.problems:
        agenda[first + row + 1].problems.append((feature, words))
    for row, message in block.warnings:
        agenda[first + row + 1].warnings.append(message)
    return dict(agenda)
