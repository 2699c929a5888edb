"""Hold back Ctrl-C until the state is consistent."""

# The public module wraps these in conversions to enums that cost as much as a hundred rows.
from _signal import SIGINT, getsignal, signal
from contextlib import suppress
from typing import Any, Self


class DeferredInterrupts:
    """A context in which SIGINT's handler runs only at `deliver`, or on leaving."""

    def __init__(self) -> None:
        self.handler: Any = None
        self.received: list[tuple[int, Any]] = []
        self.note = ""

    def __enter__(self) -> Self:
        if callable(getsignal(SIGINT)):
            with suppress(ValueError):  # Only the main thread may set a handler, or is interrupted.
                self.handler = signal(SIGINT, lambda *arguments: self.received.append(arguments))
        return self

    def __exit__(self, error_type: type | None, *_: object) -> None:
        if self.handler is not None:
            signal(SIGINT, self.handler)
        if error_type is None:
            self.deliver(self.note)

    def deliver(self, note: str) -> None:
        """The note goes on the KeyboardInterrupt."""
        self.note = note
        try:
            while self.received:
                self.handler(*self.received.pop())
        except KeyboardInterrupt as interrupt:
            interrupt.add_note(note)
            raise
