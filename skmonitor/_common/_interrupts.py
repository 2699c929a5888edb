"""Hold back Ctrl-C until the state is consistent."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any


@contextmanager
def deferred_interrupts() -> Iterator[Callable[[str], None]]:
    """Run SIGINT's handler only when the yielded function is called, or on leaving.

    That function's argument becomes a note on the KeyboardInterrupt.
    """
    handler = signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread() or not callable(handler):
        yield lambda note: None
        return
    received: list[tuple[int, Any]] = []
    latest_note = ""

    def deliver(note: str) -> None:
        nonlocal latest_note
        latest_note = note
        try:
            while received:
                handler(*received.pop())
        except KeyboardInterrupt as interrupt:
            interrupt.add_note(note)
            raise

    signal.signal(signal.SIGINT, lambda number, frame: received.append((number, frame)))
    try:
        yield deliver
    finally:
        signal.signal(signal.SIGINT, handler)
    deliver(latest_note)
