"""One series' running counts in its cells. A change is tested, placed and named from these."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc

from .._common import Floats, Integers, cached_property, parts_of
from .._engine import CellSequence, Ladder, Noise
from .._noise import Figure, dispersion_of_bursts, dispersion_within, ladder_after
from ._series import Series

SHORTEST_REGIME = 16


class Edge(NamedTuple):
    """A likely place for a change, and the stretches on each side, counted in values."""

    borders: tuple[int, ...]  # Of the partition that it is one of, with both ends.
    first: int
    place: int
    end: int


class Summary:
    def __init__(self, series: Series, rows: Floats) -> None:
        self.series, self.values = series, series.values(rows)
        self.n_rows, self._column = len(rows), rows[:, series.column]
        self.n_cells = 0
        if len(self.values):
            self._cells, self.n_cells = series.cells(self.values)

    @property
    def noise(self) -> Noise:
        return self._ladder.noise

    def p_value_at(self, row: int) -> float:
        """For a change at a given row, from the cells' shares and from their mean."""
        place, n = int(self._values_before[row]), len(self.values)
        if self.n_cells < 2 or not 0 < place < n:
            return 1.0
        noise, of_level = self.noise, Figure.LOCATION if self.series.ordered else Figure.ALL_CELLS
        omnibus = self._counts.statistic(0, place, n)
        location = min(self._counts.shift_statistic(place), omnibus)
        omnibus /= noise.between(place, n - place)
        location /= noise.between(place, n - place, of_level)
        return min(2 * float(min(chdtrc(self.n_cells - 1, omnibus), chdtrc(1, location))), 1.0)

    def evidence_by_row(self) -> Floats:
        """For a change at each, on the chi-square scale."""
        if not self.n_cells:
            return np.zeros(self.n_rows)
        rows = np.arange(self.n_rows)
        ratios = self._counts.likelihood_ratios()[self._values_before[:-1]]
        return ratios / self.noise.between(rows, self.n_rows - rows)

    def likeliest_edges(self) -> Iterator[Edge]:
        """That of the best two parts, and those of the best three."""
        if self.n_cells > 1 and len(self.values) >= 2 * SHORTEST_REGIME:
            for borders in self._counts.partitions(SHORTEST_REGIME):
                for (first, place), (_, end) in pairwise(pairwise(borders)):
                    yield Edge(borders, first, place, end)

    def statistic_at(self, edge: Edge) -> float:
        """On the chi-square scale, were the values independent."""
        return self._counts.statistic(edge.first, edge.place, edge.end)

    def dispersion_at(self, edge: Edge, enough: float) -> float:
        """Or any that is at least `enough`, which is quicker to find."""
        ladder, n = self._ladder, len(self.values)
        # A ladder that has seen no other values would take the change itself for noise. Nor could
        # it tell a change from one burst.
        is_young = ladder.count <= n
        noise = ladder.noise_before(n - edge.borders[1]) if is_young else ladder.noise
        dispersion = noise.between(edge.place - edge.first, edge.end - edge.place)
        if dispersion >= enough:
            return dispersion
        parts = parts_of(self.values, edge.borders[1:-1])
        within = dispersion_within(parts, ordered=self.series.ordered)
        return max(dispersion, within, dispersion_of_bursts(self._cells) if is_young else 1)

    def row_of(self, edge: Edge) -> int:
        """The first after it, however short that leaves a part."""
        place = self._counts.locate(edge.first, edge.place, edge.end, SHORTEST_REGIME)
        return int(self._values_before.searchsorted(place, "right")) - 1

    @cached_property
    def _counts(self) -> CellSequence:
        return CellSequence(self._cells, self.n_cells)

    @cached_property
    def _ladder(self) -> Ladder:
        return self.series.ladder or ladder_after(self.values, ordered=self.series.ordered)

    @cached_property
    def _values_before(self) -> Integers:
        """Each row, and the end."""
        if len(self.values) == self.n_rows:
            return np.arange(self.n_rows + 1)
        return np.append(0, np.cumsum(~np.isnan(self._column)))
