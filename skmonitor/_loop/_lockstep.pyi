from collections.abc import Callable, Sequence
from threading import RLock
from typing import Any

from .._detector import Detector
from .._series import History, Name, Segment
from .._typing import Floats

class Lockstep:
    detectors: list[Detector]
    stopped: list[int]
    column: int
    names: tuple[Name, ...]
    fills: list[Callable[[History, int, int], None]]
    is_alarmed: bool
    def __init__(
        self,
        detectors: Sequence[Detector],
        inputs: Sequence[Sequence[tuple[int, int, bool]]],
        segments: Sequence[Segment | None],
    ) -> None: ...
    def aim(self, matrix: Floats, column: int, end: int) -> None: ...
    def run(self, traces: Floats | None = None) -> None: ...

class QuickUpdates:
    _lane: Lockstep | None
    _lock: RLock
    _is_busy: bool
    def update(self, x: Any) -> None: ...
    @property
    def drift_detected(self) -> bool: ...
