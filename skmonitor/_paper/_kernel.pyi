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

class Kernel(Detector):
    position: int
    stop: int
    is_stopped: bool
    path: Path  # None until `monitor`.
    threshold: float
    peak: float
    notable: float
    cell_counts: Integers
    def __init__(self, rows: Floats, window: int, position: int, stop: int) -> None: ...
    def monitor(
        self,
        path: Path,
        points: Floats,
        columns: Integers,
        centre: Floats,
        whitening: Floats,
        cell_counts: Integers,
        categories: Floats | None = None,
    ) -> None: ...
    def latest(self, n: int = ...) -> Floats: ...
    def extend(self, rows: Floats) -> None: ...

def path_peaks(times: Floats, sums: Floats, first: int, eta: float, gamma: float) -> Floats: ...
