"""What a part of the scorecard consists of."""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np
from harness import Generators

from .contenders import Contender

Figures = dict[str, float]  # By row. Those that sum up a part come last, and are in bold.
Results = dict[str, list[Any]]  # By row, those of its tasks.


class Task(NamedTuple):
    """A task is some seconds of work for one core."""

    row: str
    measure: Callable[[Any, Generators], Any]  # It gets a contender, and a generator for each run.
    runs: int = 1
    number: int = 0  # Among the tasks of its row.

    @property
    def name(self) -> str:
        """The name that seeds its runs, so that all contenders meet the same streams."""
        return f"{self.row} {self.number}"


class Part(NamedTuple):
    """A part is one table: its tasks, and how their results become figures."""

    name: str
    heading: str
    tasks: Callable[[], list[Task]]
    figures: Callable[[Results], Figures]
    is_published: Callable[[str], bool] = lambda _: True  # Whether the manual shows a row.
    rivals: tuple[Contender, ...] = ()  # Those scored beside the default monitor,
    columns: tuple[str, ...] = ()  # and the names of those that its table shows.
    draw: Callable[[dict[str, Figures]], None] | None = None


def is_summary(row: str) -> bool:
    """Tell whether a row sums up others."""
    return row.startswith("**")


def first_delay(alarms: Iterable[int], change: int) -> float:
    """Return the rows from a change up to and including the next alarm, or infinity."""
    return next((row - change + 1 for row in alarms if row >= change), np.inf)


def geometric_mean(values: Iterable[float]) -> float:
    """Return the geometric mean, in which halving any one value counts the same."""
    return float(np.exp(np.mean(np.log(list(values)))))
