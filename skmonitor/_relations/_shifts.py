"""How far each feature has moved between two stretches of rows, and whether they moved together."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from .._common import Floats, Integers, cached_property
from .._engine import Deriver, Heading, Scores, column_moments
from .._noise import Figure, NoiseModel
from ._terms import Kind

# A shift is joint if, without the feature that explains most, it keeps this much evidence, on the
# chi-square scale, and this part of what it had.
_CLEAR, _LEAST_PART = 11.0, 1 / 3
_MOST_NAMED = 4
_LEAST_PART_NAMED = 1 / 3  # Of the evidence of the feature that moved most.
_FEWEST_ROWS = 8
_FIGURES = {
    Kind.RANK: Figure.LOCATION,
    Kind.BEND: Figure.SPREAD,
    Kind.LEVEL: Figure.ALL_CELLS,
    Kind.GAP: Figure.LOCATION,
}


class _Moments(NamedTuple):
    """Of each column of some rows."""

    mean: Floats
    square: Floats
    variance_of_square: Floats

    @classmethod
    def of(cls, rows: Floats) -> Self:
        mean, square, fourth = column_moments(rows) / len(rows)
        return cls(mean, square, fourth - square**2)


@dataclass
class Shifts:
    """Of some terms. The rows of their scores are divided at `edge`."""

    columns: Integers
    kinds: Integers
    scores: Floats
    edge: int
    noise_models: Mapping[int, NoiseModel]  # By column.

    @classmethod
    def of(
        cls, scores: Scores, rows: Floats, edge: int, noise_models: Mapping[int, NoiseModel]
    ) -> Self:
        return cls(scores.columns, scores.kinds, scores.of(rows), edge, noise_models)

    @property
    def parts(self) -> list[Floats]:
        return [self.scores[: self.edge], self.scores[self.edge :]]

    @cached_property
    def moments(self) -> list[_Moments]:
        return [_Moments.of(part) for part in self.parts]

    @property
    def weight(self) -> float:
        """The number of independent rows whose mean varies as much as a shift."""
        return self.edge * (1 - self.edge / len(self.scores))

    @cached_property
    def dispersions(self) -> Floats:
        """For each term, that which its feature's own watch would assume."""
        lengths, found = (self.edge, len(self.scores) - self.edge), np.ones(len(self.columns))
        terms = zip(self.columns.tolist(), self.kinds.tolist(), strict=True)
        for term, (column, kind) in enumerate(terms):
            if noise := self.noise_models[column].of(0, of_gaps=kind == Kind.GAP):
                found[term] = noise.between(*lengths, _FIGURES[kind])
        return found

    @cached_property
    def sizes(self) -> Floats:
        """The move of each term's mean."""
        was, now = self.moments
        return now.mean - was.mean

    def likeliest_alone(self, count: int) -> list[int]:
        """The columns with most evidence of a move in their level, spread, mix or gaps."""
        was, now = self.moments
        spread = (now.square - was.square) ** 2 / np.maximum(was.variance_of_square, 1)
        evidence = (self.sizes**2 + spread * (self.kinds == Kind.RANK)) / self.dispersions
        return self.columns[self._best_of_each_feature(evidence)[:count]].tolist()

    def moved_most(self) -> dict[int, int]:
        """A few columns, with 1 for a number that rose, -1 for one that fell, and else 0."""
        evidence = self.sizes**2 / self.dispersions
        terms = self._best_of_each_feature(evidence)[:_MOST_NAMED]
        terms = terms[evidence[terms] >= _LEAST_PART_NAMED * evidence.max()]
        sides = np.sign(self.sizes[terms]) * (self.kinds[terms] == Kind.RANK)
        return dict(zip(self.columns[terms].tolist(), map(int, sides), strict=True))

    def _best_of_each_feature(self, evidence: Floats) -> Integers:
        """Terms, the best first."""
        ranked = np.argsort(-evidence, kind="stable")
        _, firsts = np.unique(self.columns[ranked], return_index=True)
        return ranked[np.sort(firsts)]


@dataclass
class JointShift:
    """The shifts of a heading's terms, as it measures them."""

    heading: Heading
    shifts: Shifts

    @classmethod
    def among(cls, shifts: Shifts, deriver: Deriver) -> Self | None:
        for series in deriver.series:
            if isinstance(series, Heading):
                terms = series.terms
                own = shifts.columns[terms], shifts.kinds[terms], shifts.scores.take(terms, axis=1)
                return cls(series, Shifts(*own, shifts.edge, shifts.noise_models))
        return None

    def evidence(self) -> float:
        """On the chi-square scale; 0 unless it is clear that more than one feature moved."""
        if not self.shifts.sizes.any():
            return 0.0
        whole, rest = map(self._evidence_of, (self.shifts.sizes, self._without_largest()))
        return rest if rest >= max(_CLEAR, _LEAST_PART * whole) else 0.0

    def likeliest_edge(self, earliest: int) -> int:
        scores = self.shifts.scores
        edges = np.arange(earliest, len(scores))
        from_edge_on = (scores[earliest:] - scores.mean(axis=0))[::-1].cumsum(axis=0)[::-1]
        lengths = self.heading.squared_lengths(from_edge_on)
        evidence = lengths / (edges * (len(scores) - edges))
        return earliest + int(evidence[: 1 - _FEWEST_ROWS].argmax())

    def _evidence_of(self, sizes: Floats) -> float:
        """Their squared length has about a chi-square law, with Satterthwaite's degrees of freedom.
        Wilson and Hilferty's cube root makes a normal score of it."""
        dispersion = math.sqrt(np.mean(self.shifts.dispersions**2))
        over_chance = float(sizes @ self.heading.whiten(sizes)) / dispersion / self._by_chance
        degrees = (self._by_chance * self.shifts.weight) ** 2 / len(sizes)
        variance = 2 / (9 * degrees)
        return max(math.cbrt(over_chance) - 1 + variance, 0) ** 2 / variance

    @cached_property
    def _by_chance(self) -> float:
        lengths = self.heading.squared_lengths
        return sum(
            float(lengths(rows).mean() - lengths(moments.mean)) / len(rows)
            for rows, moments in zip(self.shifts.parts, self.shifts.moments, strict=True)
        )

    def _without_largest(self) -> Floats:
        """With the feature that adds most to their length moved to where it adds least."""
        columns, sizes, whiten = self.shifts.columns, self.shifts.sizes, self.heading.whiten
        pull = whiten(sizes)
        (own,) = np.nonzero(columns == columns[(sizes * pull).argmax()])
        units = 1.0 * (own[:, None] == np.arange(len(columns)))
        return sizes - np.linalg.solve(whiten(units)[:, own], pull[own]) @ units
