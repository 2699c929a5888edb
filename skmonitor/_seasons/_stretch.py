"""The rows in which a season is sought, and the periods that it may have."""

from dataclasses import dataclass, field, replace
from datetime import timedelta

import numpy as np

from .._common import Floats, Skips, cached_property
from .._engine import Season
from .._input import MICROSECOND
from .._settings import MIN_CYCLES, Settings
from ._cycles import Cycles

DAY, WEEK = timedelta(days=1) / MICROSECOND, timedelta(weeks=1) / MICROSECOND
LARGEST_VALUE = 1e150  # Beyond it, a square could overflow.
# So large a part of the rows may come before the first time. They all get its phase.
_MOST_UNTIMED = 1 / 50
_SPARE_CYCLES = 0.05  # So that rows which come unevenly still span whole cycles.


@dataclass(frozen=True)
class Period:
    ticks: float
    timed: bool

    @classmethod
    def of(cls, season: Season) -> "Period":
        return cls(season.period, season.timed)

    @classmethod
    def given(cls, settings: Settings) -> "Period | None":
        if isinstance(settings.period, timedelta):
            return cls(settings.period / MICROSECOND, timed=True)
        return cls(settings.period, timed=False) if isinstance(settings.period, float) else None


@dataclass(frozen=True)
class Stretch:
    """Evenly spaced rows of some features, as they came."""

    rows: Floats
    first: int  # The stream position of the first.
    kinds: str
    seeds: tuple[int, ...]  # For each column, that of the noise which its season adds.
    given_times: Floats | None = None  # Local, in microseconds; NaN for a row that had none.
    stride: int = 1  # If it holds only every so many rows. Its positions then count strides.
    skips: Skips = field(default_factory=Skips)

    @cached_property
    def times(self) -> Floats:
        assert self.given_times is not None
        return filled_in(self.given_times)

    @cached_property
    def is_timed(self) -> bool:
        """Not while its first rows are from before the stream had times: their phase is unknown."""
        if self.given_times is None:
            return False
        return not np.isnan(self.given_times[: 1 + int(_MOST_UNTIMED * len(self.rows))]).all()

    @property
    def positions(self) -> Floats:
        return np.arange(self.first, self.first + len(self.rows), dtype=float)

    def ticks(self, *, timed: bool) -> Floats:
        return self.times if timed else self.skips.numbers_of(self.positions)

    def cycles(self, period: Period) -> Cycles:
        if period not in self._cycles:
            self._cycles[period] = Cycles.of(self.ticks(timed=period.timed), period.ticks)
        return self._cycles[period]

    @cached_property
    def _cycles(self) -> dict[Period, Cycles]:
        return {}

    def cycles_of(self, period: Period) -> float:
        ticks = self.ticks(timed=period.timed)
        covered = len(ticks) > 1 and not np.isnan(ticks[0])
        return self.cycles(period).count + 1e-6 if covered else 0

    def latest(self, period: Period, regime_start: int) -> "Stretch":
        """The rows of the regime, or as many more as a profile needs."""
        turns = self.cycles(period).turns
        enough = np.argmax(turns > turns[-1] - (MIN_CYCLES + _SPARE_CYCLES))
        start = max(min(regime_start - self.first, int(enough)), 0)
        if not start:
            return self
        times = None if self.given_times is None else self.given_times[start:]
        return replace(self, rows=self.rows[start:], first=self.first + start, given_times=times)


def filled_in(times: Floats) -> Floats:
    """With those that are missing put between their neighbours."""
    missing = np.isnan(times)
    if missing.all() or not missing.any():
        return times
    (known,) = np.nonzero(~missing)
    return np.interp(np.arange(len(times)), known, times[known])
