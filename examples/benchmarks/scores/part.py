"""What a part of the scorecard consists of."""

from collections.abc import Callable, Iterable
from contextvars import ContextVar
from typing import Any, NamedTuple

import numpy as np
from study import Generators

from skmonitor import CDFChangeMonitor, DriftEvent

from .peers import MULTISCALE, events_of_multiscale, events_of_peer

_peer: ContextVar[str | None] = ContextVar("peer", default=None)
Figures = dict[str, float]  # By label. Those that sum up a part come last, and are in bold.
Results = dict[str, list[Any]]  # By row, those of its tasks.


class Task(NamedTuple):
    """Some seconds of work for one core."""

    row: str
    measure: Callable[[Generators], Any]
    runs: int = 1
    number: int = 0  # Among the tasks of its row.

    @property
    def name(self) -> str:
        """It seeds the runs."""
        return f"{self.row} {self.number}"


class Part(NamedTuple):
    name: str
    heading: str
    tasks: Callable[[], list[Task]]
    figures: Callable[[Results], Figures]
    is_timed: bool = False  # Its tasks then run one at a time.
    suits_peers: bool = False  # Whether it asks only for the rows of alarms, through `events_of`.


def stand_in(peer: str | None) -> None:
    """From now on `events_of` asks this peer, or else the monitor."""
    _peer.set(peer)


def events_of(X: Any, m: int = 0, **params: Any) -> list[DriftEvent]:
    """After a `fit` on the first m rows, if m is not 0."""
    if peer := _peer.get():
        return events_of_multiscale(X, m) if peer == MULTISCALE else events_of_peer(peer, X, m)
    monitor = CDFChangeMonitor(**params)
    return (monitor.fit(X[:m]) if m else monitor).update_many(X[m:])


def first_delay(rows: Iterable[int], change: int) -> float:
    """Up to the first of some alarms that follows a change, with its own row."""
    return next((row - change + 1 for row in rows if row >= change), np.inf)


def geometric_mean(values: Iterable[float]) -> float:
    return float(np.exp(np.mean(np.log(list(values)))))
