from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from .._common import Floats, Integers

KNOT_SCORES: Floats
READING: np.dtype[np.void]
TEST_NAMES: tuple[str, ...]

class Stateful:
    def state(self) -> dict[str, Any]: ...

class RecentRows(Stateful):
    position: int
    width: int
    window: int
    size: int
    def __init__(self, *, rows: ArrayLike, window: int, position: int) -> None: ...
    def append(self, row: Floats) -> None: ...
    def latest(self, rows: int) -> Floats: ...
    def since(self, position: int) -> Floats: ...
    def columns(self, columns: Sequence[int]) -> Floats: ...
    def insert_gaps(self, column: int, n_columns: int) -> None: ...

class Season(Stateful):
    column: int
    seed: int
    timed: bool
    period: float
    origin: float
    pace: float
    cycles: float
    learned_at: int
    def __init__(
        self,
        *,
        column: int,
        seed: int,
        timed: bool,
        period: float,
        origin: float,
        pace: float,
        cycles: float,
        learned_at: int,
        **profile: Any,
    ) -> None: ...
    def apply(self, values: Floats, ticks: Floats, first_position: int) -> Floats: ...

class LevelSeason(Season): ...
class ShareSeason(Season): ...

class Source:
    def __init__(
        self, columns: Sequence[int], vocabularies: Sequence[Any], lags: int, flags_missing: bool
    ) -> None: ...

class History(Stateful):
    p: int
    limit: int
    counts: Floats
    positions: Floats
    sums: Floats
    def __init__(
        self, *, counts: ArrayLike, positions: ArrayLike, sums: ArrayLike, limit: int
    ) -> None: ...
    def postpone(self, n_rows: int) -> None: ...
    def farthest_position(self) -> int: ...

class Sums(Stateful):
    history: History
    count: int
    p: int
    d: int
    dormant: bool
    due: int
    def __init__(
        self,
        *,
        points: ArrayLike | None,
        centre: ArrayLike,
        whitening: ArrayLike,
        totals: ArrayLike,
        counts: ArrayLike,
        base_cell: int,
        count: int,
        dormant: bool,
        due: int,
        least_effect: float,
        unordered: bool,
        history: History,
    ) -> None: ...
    def parts_that_count(self) -> Floats: ...
    def effect_after(self, entry: int) -> float: ...
    def cell_counts(self) -> Floats: ...
    def rewhiten(self, whitening: Floats, dispersion: Floats, tests: Iterable[Test]) -> None: ...

NOISE_SCALES: int

def with_margin(dispersion: float, doubt: float) -> float: ...

class Noise(Stateful):
    varies: bool
    deviation: float
    long_run: float
    least_dispersions: Floats
    of_location: Floats
    def __init__(
        self,
        *,
        dispersions: ArrayLike | None = None,
        doubts: ArrayLike | None = None,
        least: ArrayLike | None = None,
    ) -> None: ...
    def assume(self, least: Floats | None) -> None: ...
    def between(self, n_before: Any, n_after: Any, figure: int = ...) -> Any: ...

class Ladder(Stateful):
    column: int
    ordered: bool
    of_gaps: bool
    n_marks: int
    count: int
    chained: int
    noise: Noise
    def __init__(
        self, *, column: int, ordered: bool, of_gaps: bool, marks: ArrayLike, **kept: Any
    ) -> None: ...
    def learn(self, column: Floats) -> None: ...
    def vouch(self) -> None: ...
    def restart(self, column: Floats) -> None: ...
    def noise_before(self, n_values: int) -> Noise: ...
    def recut(self, marks: ArrayLike, column: Floats) -> Ladder: ...

class Test(Stateful):
    name: str
    share: float
    alarm_level: float
    warning_level: float
    peak: float
    statistic: float
    threshold: float
    alarmed: bool
    def heed(self, noises: Iterable[Noise]) -> None: ...
    def reconsider(self) -> None: ...
    def changed_values(self, values: Floats) -> int: ...

class Cusum(Test):
    muted: bool
    dispersion: float
    history: History
    eta: float
    gamma: float
    horizon_ratio: float
    def __init__(
        self, *, history: History, eta: float, gamma: float, horizon_ratio: float, **common: Any
    ) -> None: ...

class Multiscale(Test):
    alarm_window: float
    def expect_bursts(self, bursts: Floats) -> None: ...
    def directions_and_thresholds(self, window: float, k: float) -> tuple[Floats, list[float]]: ...
    def __init__(
        self,
        *,
        start: int,
        origin: ArrayLike,
        dispersion: ArrayLike,
        directions: ArrayLike,
        weights: ArrayLike,
        horizon_ratio: float,
        bursts: ArrayLike,
        is_joint: bool,
        snapshots: ArrayLike | None = None,
        warn_until: int = 0,
        **common: Any,
    ) -> None: ...

class Fence(Test):
    def __init__(
        self, *, bounds: ArrayLike, scales: ArrayLike | None = None, **common: Any
    ) -> None: ...
    def widths(self) -> list[float]: ...
    def learn(self, values: Floats) -> None: ...
    def fix(self) -> None: ...

YOUNGEST: int

class SelfStartingTest(Test):
    spare_evidence: float
    def learn(self, values: Floats) -> None: ...
    def first_alarm(self, values: Floats) -> int | None: ...
    def restart(self, n_changed: int) -> None: ...
    def dismiss(self) -> None: ...

class Steps(SelfStartingTest):
    side: int
    reach: int
    def __init__(self, *, kept: ArrayLike | None = None, **common: Any) -> None: ...

class Stuck(SelfStartingTest):
    def __init__(self, **state: Any) -> None: ...

class ValueCounts(SelfStartingTest):
    low: float
    high: float
    is_absence: bool
    record_of_values: float
    def __init__(
        self, *, n_slots: int, are_levels: bool, are_unique: bool, are_tags: bool, **state: Any
    ) -> None: ...
    def accept_alarm(self) -> None: ...
    def note_report(self) -> None: ...
    def accept_absences(self) -> None: ...

class SplitTrigger(Test):
    def __init__(self, values: Floats) -> None: ...

class Onsets(Test):
    usual_surge: float
    cut: float
    side: float
    gap: float
    def __init__(
        self,
        *,
        cut: float,
        side: int,
        gap: float,
        prior_extra: float,
        bursts: ArrayLike | None = None,
        **common: Any,
    ) -> None: ...
    def learn(self, values: Floats) -> None: ...

class Channel:
    def __init__(self, source: Source, tests: Iterable[Test], sums: Sums | None = None) -> None: ...

class RowSample(Stateful):
    width: int
    size: int
    limit: int
    stride: int
    rows: Floats
    positions: np.ndarray
    def __init__(
        self, *, rows: ArrayLike, positions: ArrayLike, limit: int, stride: int, due: int
    ) -> None: ...
    def extend(self, rows: Floats, first: int) -> None: ...

class Circuit:
    stop: int
    skipped: int
    alarmed: bool
    paused: bool
    found_change: bool
    def __init__(self, columns: Sequence[int]) -> None: ...
    def wire(
        self,
        recent: RecentRows,
        raw: RecentRows,
        seasons: Iterable[Season],
        channels: Iterable[Channel],
        ladders: Iterable[Ladder],
        on_raw: Sequence[Channel] = (),
    ) -> None: ...
    def feed(self, row: Floats) -> None: ...
    def is_stopped_at(self, position: int) -> bool: ...

class Branch:
    stop: int
    def __init__(
        self, positions: RecentRows, circuits: Iterable[Circuit], outages: Iterable[Stuck]
    ) -> None: ...

class Router:
    def __init__(self, column: int, keys: Sequence[float], branches: Iterable[Branch]) -> None: ...
    def follow(self, row: Floats) -> None: ...

class Scores(Stateful):
    n_terms: int
    last_column: int
    columns: Integers
    kinds: Integers
    knots: Floats
    def __init__(
        self, *, columns: Integers, kinds: Integers, knots: Floats, centres: Floats, scales: Floats
    ) -> None: ...
    def of(self, rows: Floats, at_gaps: float = 0) -> Floats: ...

class Predictions(Stateful):
    n_terms: int
    partners: Integers
    weights: Floats
    spreads: Floats
    def __init__(self, *, partners: Integers, weights: Floats, spreads: Floats) -> None: ...
    def residuals_of(self, scores: Floats) -> Floats: ...

class Derived(Stateful):
    n_inputs: int
    averages: Floats

class Mismatch(Derived):
    slots: Integers
    def __init__(self, *, slots: Integers, knots: Floats, **common: Any) -> None: ...
    def evidence_of(self, scores: Floats, residuals: Floats) -> Floats: ...

class Products(Derived):
    pairs: Integers
    def __init__(self, *, n_terms: int, pairs: Integers, **common: Any) -> None: ...

class Heading(Derived):
    terms: Integers
    def __init__(
        self,
        *,
        n_terms: int,
        terms: Integers,
        axes: Floats,
        axis_gains: Floats,
        gain: float,
        stride: int,
        **common: Any,
    ) -> None: ...
    def squared_lengths(self, scores: Floats) -> Floats: ...
    def whiten(self, scores: Floats) -> Floats: ...

class Deriver(Stateful):
    scores: Scores
    predictions: Predictions
    series: tuple[Derived, ...]
    def __init__(
        self, *, scores: Scores, predictions: Predictions, series: Iterable[Derived]
    ) -> None: ...
    def run(self, rows: Floats, first_position: int) -> Floats: ...

class Backup: ...

class Engine:
    recent: RecentRows
    width: int
    n_channels: int
    stop: int
    alarmed: bool
    deadline: float
    def wire(
        self,
        width: int,
        recent: RecentRows,
        circuits: Iterable[Circuit],
        pace: float,
        deriver: Deriver | None = None,
        derived: Iterable[Circuit] = (),
        router: Router | None = None,
        sample: RowSample | None = None,
    ) -> None: ...
    def steer(self, stop: int, alarmed: bool) -> None: ...
    def stopped(self) -> list[int]: ...
    def run(
        self, rows: Floats, trace: np.ndarray | None = None, backup: Backup | None = None
    ) -> tuple[int, bool]: ...
    def readings(self) -> dict[str, np.void]: ...
    def would_alarm(self, row: Floats) -> bool: ...

class RowReader:
    def __init__(
        self,
        engine: Engine,
        names: Iterable[Hashable],
        kinds: str,
        text_readers: Iterable[Callable[[str], float | None] | None],
        read_stamp: Callable[[Any], tuple[float, float] | None],
        level_names: dict[float, str],
        *,
        allow_missing: bool,
        allow_infinite: bool,
        allow_extra: bool,
        allow_disorder: bool,
        declines_all: bool,
    ) -> None: ...

class Unforked:
    def __enter__(self) -> None: ...
    def __exit__(self, *exception: object) -> None: ...

class Uninterrupted:
    def __enter__(self) -> Self: ...
    def __exit__(self, *exception: object) -> None: ...
    def pause(self, note: str) -> None: ...

class Turns:
    def __enter__(self) -> None: ...
    def __exit__(self, *exception: object) -> None: ...

class RowMethods:
    _reader: RowReader | None
    _turns: Turns
    def update(self, x: Any) -> None:
        """Consume one row: a number, bool, string, sequence or dict of features."""
    @property
    def drift_detected(self) -> bool:
        """Whether the latest row raised an alarm; under "continue", whether any has."""
    @property
    def warning_detected(self) -> bool:
        """Whether a test is above its warning level, with no alarm."""

def path_peaks(times: Floats, path: Floats, first: int, eta: float, gamma: float) -> Floats: ...
