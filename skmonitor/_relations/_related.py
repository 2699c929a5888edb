"""The features whose relations can be learned, and their rows side by side."""

from dataclasses import dataclass

import numpy as np

from .._common import NEVER, Floats
from .._noise import NoiseModel
from .._reference import WINDOW
from .._regime import Phase
from .._watch import Watch, Watches

# A feature's changes count against it for this many rows.
_LONG_AGO = 4 * WINDOW
# A very wide table gives fewer rows than are kept, so that their copy stays this small.
_MOST_VALUES, _FEWEST_ROWS = 2**22, 1000

# Where a feature's regime began, and where its season was learned.
RegimeKey = tuple[int, ...]


def regime_key_of(watch: Watch) -> RegimeKey:
    """While this stays the same, so does the distribution of the rows that its tests see."""
    progress = watch.progress
    start = NEVER if progress.resting or progress.paused else progress.regime_start
    return start, *(season.learned_at for season in watch.memory.seasons)


def steady_from(watch: Watch, n_rows: int) -> int:
    """The position at which a feature will have held still for `n_rows`, or for twice as many
    after each recent change."""
    progress = watch.progress
    if progress.resting or progress.paused:
        return NEVER
    changes = [*progress.earlier_starts, progress.regime_start][1:]
    n_recent = sum(change > progress.regime_start - _LONG_AGO for change in changes)
    steady = progress.regime_start + max(min(n_rows * 2**n_recent, WINDOW), n_rows)
    steady = max(steady, progress.resumed_at + n_rows)
    is_watching = progress.phase is Phase.WATCHING and not watch.idleness()
    return steady if is_watching else max(steady, watch.position + n_rows)


@dataclass(frozen=True)
class RelatedFeatures:
    """Some features that each have a watch to themselves."""

    watches: Watches
    columns: list[int]

    def watch_of(self, column: int) -> Watch:
        return self.watches.watch_of(column)

    @property
    def most_rows(self) -> int:
        return min(max(_MOST_VALUES // self._width, _FEWEST_ROWS), WINDOW)

    @property
    def have_seasons(self) -> bool:
        return any(self.watch_of(column).memory.seasons for column in self.columns)

    def latest(self, n_rows: int, *, raw: bool = False) -> Floats:
        """As many of these as all have kept, less their seasons. Other columns hold gaps."""
        memories = (self.watch_of(column).memory for column in self.columns)
        rings = [memory.raw if raw else memory.adjusted for memory in memories]
        n_rows = min(n_rows, *(ring.size for ring in rings))
        by_column = np.full((self._width, n_rows), np.nan)
        for column, ring in zip(self.columns, rings, strict=True):
            by_column[column] = ring.latest(n_rows)[:, 0]
        return by_column.T

    def noise_models(self) -> dict[int, NoiseModel]:
        return {column: self.watch_of(column).noise for column in self.columns}

    @property
    def _width(self) -> int:
        return max(self.columns) + 1
