"""How far a stretch of rows may stray from its long-run shares in the ordinary way."""

import math
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from .._common import Floats, Immutable, cached_property
from .._engine import TALLY_BLOCK, ordinary_distances

# A table has an entry for each doubling of the rows, from the tally's shortest block on.
SCALES = 32
BLOCKS = TALLY_BLOCK * 2.0 ** np.arange(SCALES)
# A normal tail of a few rows in a thousand grows at this rate, in logs, as the level moves.
_TAIL_DEPTH = 3.0
# A short stretch must also pass a wide margin for chance, and seldom strays far on both counts. So
# the shortest get these parts of their allowance.
_SHORT_PARTS = 0.7, 0.85, 0.95
# Of the tests, on the chi-square scale.
_LOW_THRESHOLD, _USUAL_THRESHOLD = 20.0, 35.0


class Figure(IntEnum):
    """In the order of a tally's steps. The first three are those of the multiscale test."""

    ALL_CELLS = 0
    LOCATION = 1
    SPREAD = 2
    FIRST_CELL = 3
    LAST_CELL = 4
    GAPS = 5


@dataclass(frozen=True)
class Allowance(Immutable):
    """Of one column. Distances are squared, and in standard deviations of one row."""

    # By figure and scale: the mean distance of so many rows, beyond what chance gives,
    variances: Floats
    multiples: Floats  # and how many times that is still ordinary.
    # By figure: chance's distance times the rows, for independent rows and for these.
    degrees: Floats
    by_chance: Floats
    shares: Floats  # Of the figure's cell, if it has one.

    def tables_beside(self, dispersions: Floats) -> Floats:
        """For a test that allows for the `dispersions` of its whitened sums by itself."""
        largest, second, *_ = [*sorted(dispersions.tolist(), reverse=True), 1.0]
        # By figure, the dispersion that the test assumes. It has no statistic for the outer cells.
        own = np.ones(len(Figure))
        own[Figure.ALL_CELLS] = sum(dispersions.tolist()) / len(dispersions)
        own[Figure.LOCATION], own[Figure.SPREAD], own[Figure.GAPS] = largest, second, largest
        covered = np.maximum(self.degrees * own - self.by_chance, 0).tolist()
        tables = ordinary_distances(
            self.variances, self.multiples, covered, _LOW_THRESHOLD, _SHORT_PARTS
        )
        # A large move of the level takes the rows to the outer cells, as a wider spread would.
        location = tables[Figure.LOCATION]
        tables[Figure.SPREAD] = np.maximum(
            tables[Figure.SPREAD], location * np.minimum(location / 2, 1)
        )
        # All the cells together hold whatever one of their scores does.
        tables[Figure.ALL_CELLS] = tables[: Figure.GAPS].max(axis=0)
        return tables

    @cached_property
    def tables(self) -> Floats:
        """By figure and scale, the distance that is still ordinary."""
        return self.tables_beside(np.ones(1))

    @property
    def deviation(self) -> float:
        """How far a short stretch usually lies from the long run, beyond chance."""
        return math.sqrt(self.variances[:, 0].max())

    def surge(self, figure: Figure) -> float:
        """How many times its rate in one stretch a rare cell may have in another."""
        excess = 2 * self._farthest[figure] / max(self.shares[figure], 1e-12)
        by_itself = 1 + excess / 4 + math.sqrt(excess**2 / 16 + excess)  # Solves for the distance.
        if figure is Figure.GAPS:
            return by_itself
        # A tail feels a move of the whole distribution, long before its few rows can show that.
        return max(by_itself, math.exp(_TAIL_DEPTH * self._deviations))

    @cached_property
    def margin_factor(self) -> float:
        """What the margin round the levels seen so far is multiplied by."""
        return 1 + self._deviations

    @cached_property
    def _deviations(self) -> float:
        """How many standard deviations a short stretch's level or spread may stray."""
        return math.sqrt(max(self._farthest[Figure.LOCATION], self._farthest[Figure.SPREAD]))

    @cached_property
    def _farthest(self) -> list[float]:
        """By figure."""
        return self.tables.max(axis=1).tolist()


def against_variation(evidence: Floats, allowed: Floats | float) -> Floats:
    """For ranking places: a statistic, scaled down by as much as its threshold is raised there."""
    return evidence / (1 + allowed / _USUAL_THRESHOLD)
