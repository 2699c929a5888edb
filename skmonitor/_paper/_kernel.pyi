from collections.abc import Sequence

from .._detector import Detector
from .._typing import Floats, Integers

class Path:
    counts: Floats
    sums: Floats
    m: int
    k: int
    def __init__(
        self, counts: Floats, sums: Floats, eta: float, gamma: float, limit: int | None
    ) -> None: ...
    def maximum(self) -> tuple[float, int]: ...

class Cusum:
    path: Path
    threshold: float
    peak: float
    cell_counts: Integers
    def __init__(
        self,
        path: Path,
        *,
        points: Floats,
        cells: Integers,
        columns: Integers,
        centre: Floats,
        whitening: Floats,
        cell_counts: Integers,
        threshold: float,
        peak: float,
    ) -> None: ...

class Stream(Detector):
    position: int
    stop: int
    cusum: Cusum | None
    is_stopped: bool
    def __init__(
        self, rows: Floats, window: int, position: int, stop: int, cusum: Cusum | None = ...
    ) -> None: ...
    def latest(self, n: int = ...) -> Floats: ...
    def add(self, row: Sequence[float] | Floats) -> bool: ...
    def extend(self, rows: Floats) -> None: ...

def path_peaks(times: Floats, sums: Floats, first: int, eta: float, gamma: float) -> Floats: ...
