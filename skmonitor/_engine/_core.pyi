from collections.abc import Callable, Hashable, Iterable
from typing import Any

from numpy.typing import ArrayLike

from .._common import Floats

class Cusum:
    p: int
    limit: int
    eta: float
    gamma: float
    threshold: float
    warning_level: float
    peak: float
    def __init__(
        self,
        *,
        history: ArrayLike,
        limit: int,
        eta: float,
        gamma: float,
        threshold: float,
        warning_level: float,
        peak: float,
    ) -> None: ...
    def state(self) -> dict[str, Any]: ...
    def entries(self) -> Floats: ...
    def current(self) -> tuple[float, int]: ...

class Multiscale:
    p: int
    horizon_ratio: float
    alarm_level: float
    warning_level: float
    peak: float
    statistic: float
    threshold: float
    def __init__(
        self,
        *,
        start: int,
        origin: ArrayLike,
        snapshots: ArrayLike,
        dispersion: ArrayLike,
        horizon_ratio: float,
        alarm_level: float,
        warning_level: float,
        peak: float,
        warn_until: int = 0,
    ) -> None: ...
    def state(self) -> dict[str, Any]: ...

class Channel:
    cusum: Cusum
    multiscale: Multiscale | None
    kind: str
    count: int
    due: int
    dormant: bool
    tests_cusum: bool
    def __init__(
        self,
        *,
        kind: str,
        sources: ArrayLike,
        vocabulary: ArrayLike,
        unknown: ArrayLike,
        points: ArrayLike,
        centre: ArrayLike,
        whitening: ArrayLike,
        totals: ArrayLike,
        counts: ArrayLike,
        base_cell: int,
        count: int,
        due: int,
        dormant: bool,
        tests_cusum: bool,
        reported: bool,
        cusum: Cusum,
        multiscale: Multiscale | None,
        warning: bool = False,
    ) -> None: ...
    def state(self) -> dict[str, Any]: ...
    def array(self, name: str) -> Floats: ...
    def cell_counts(self) -> Floats: ...
    def rewhiten(self, whitening: Floats, dispersion: Floats) -> None: ...
    def alarm(self) -> tuple[float, float] | None: ...

class Engine:
    channels: tuple[Channel, ...]
    position: int
    stop: int
    width: int
    alarmed: bool
    warning: bool
    paused: bool
    def __init__(
        self,
        *,
        recent: ArrayLike,
        window: int,
        position: int,
        stop: int,
        channels: Iterable[Channel] = (),
        alarmed: bool = False,
        warning: bool = False,
        paused: bool = False,
    ) -> None: ...
    def state(self) -> dict[str, Any]: ...
    def recent(self, rows: int) -> Floats: ...
    def watch(self, channels: Iterable[Channel]) -> None: ...
    def run(self, rows: Floats, trace: Floats | None = None) -> tuple[int, bool]: ...
    def reading(self) -> list[float]: ...
    def would_alarm(self, row: Floats) -> bool: ...

class RowReader:
    def __init__(
        self,
        engine: Engine,
        names: Iterable[Hashable],
        kinds: str,
        level_key: Callable[[Any], float],
        *,
        allow_missing: bool,
        allow_infinite: bool,
        allow_extra: bool,
    ) -> None: ...

class Intake:
    _reader: RowReader | None
    def update(self, x: Any) -> None:
        """Consume one row: a number, bool, string, sequence or dict of features."""
    @property
    def drift_detected(self) -> bool:
        """Whether the latest row raised an alarm; under "continue", whether any has."""
    @property
    def warning_detected(self) -> bool:
        """Whether a test is above its warning level, with no alarm."""

def path_peaks(times: Floats, path: Floats, first: int, eta: float, gamma: float) -> Floats: ...
def autoregressive_variance(autocovariances: Floats, n: float) -> Floats: ...
