"""Deliver each of a monitor's events once, through errors, interrupts and threads."""

import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from itertools import takewhile
from typing import Any

from .._incidents import DriftEvent


class Outbox:
    """The events that a monitor has raised, until each has been reported once."""

    def __init__(self, events: Iterable[DriftEvent] = ()) -> None:
        self.events = deque(events)
        self._lock = threading.RLock()
        self._monitor: Any = None
        self._latest: DriftEvent | None = None  # Of the monitor's events, the last one added.

    @contextmanager
    def collecting(self, monitor: Any) -> Iterator[None]:
        """Let one thread feed the monitor. If that is cut short, add the events that it raised."""
        with self._lock:
            if monitor is not self._monitor:
                self._monitor, self._latest = monitor, next(reversed(monitor.events_), None)
            try:
                yield
            except BaseException:
                self.catch_up()
                raise

    def add(self, events: list[DriftEvent]) -> None:
        if events:
            self.events += events
            self._latest = events[-1]

    def catch_up(self) -> None:
        """Add the monitor's events that came after the last one added."""
        later = takewhile(lambda event: event is not self._latest, reversed(self._monitor.events_))
        self.add(list(later)[::-1])

    def send(self, callback: Callable[[DriftEvent], Any]) -> list[Exception]:
        """Hand each event to the callback, and return the errors that it raised."""
        errors: list[Exception] = []
        while True:
            try:
                event = self.events.popleft()
            except IndexError:  # Another thread may take the last one at any moment.
                return errors
            try:
                callback(event)
            except Exception as error:
                errors.append(error)
