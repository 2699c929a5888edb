"""Turn numbers, categories and gaps into terms that can be correlated."""

from dataclasses import dataclass
from enum import IntEnum
from typing import Self

import numpy as np
from scipy.special import ndtr

from .._common import Floats, Immutable
from .._engine import KNOT_SCORES, Scores, column_moments
from .._input import CATEGORY, Schema
from .._statistics import by_frequency, centred_ranks

# A level or a gap gets a term if it has this many rows and this share of them.
_FEWEST_ROWS, _LEAST_SHARE = 5, 0.01
_MOST_LEVELS = 24  # Of one feature,
_MOST_LEVELS_IN_ALL = 2048  # and of a table, though each category gets one.
# Up to this many features, a number also gets a bend or, if it has few values, levels.
_NARROW = 32


class Kind(IntEnum):
    RANK = 0
    BEND = 1  # The distance from the median, for a relation that is U-shaped.
    LEVEL = 2
    GAP = 3


@dataclass(frozen=True)
class Term(Immutable):
    column: int
    kind: int
    level: float  # Its key, if it is one. Otherwise 0.

    @classmethod
    def of(cls, scores: Scores, number: int) -> Self:
        kind = int(scores.kinds[number])
        level = float(scores.knots[number, 0]) if kind == Kind.LEVEL else 0.0
        return cls(int(scores.columns[number]), kind, level)

    def values(self, rows: Floats) -> Floats:
        """By the order within these rows alone, so that no change of scale or level can show."""
        column = rows[:, self.column]
        present = ~np.isnan(column)
        if self.kind == Kind.GAP:
            return 1.0 - present
        values = np.full(len(column), np.nan)
        if self.kind == Kind.LEVEL:
            values[present] = column[present] == self.level
        else:
            values[present] = centred_ranks(column[present])
        return np.abs(values) if self.kind == Kind.BEND else values

    def shown(self, rows: Floats) -> Floats:
        """For a picture: a number as it is, and otherwise its flag."""
        return rows[:, self.column] if self.kind <= Kind.BEND else self.values(rows)


def knots_of(columns: Floats) -> Floats:
    """A row for each column: its quantiles at the engine's normal scores."""
    in_order, counts = np.sort(columns.T, axis=1), np.sum(~np.isnan(columns), axis=0)
    ranks = np.outer(counts, ndtr(KNOT_SCORES)).astype(np.int64)
    return np.take_along_axis(in_order, ranks, axis=1)


def learn_scores(rows: Floats, columns: list[int], schema: Schema, *, gaps: bool) -> Scores | None:
    """The terms of these columns that vary, each with mean 0 and variance 1 in the rows."""
    terms = _choose_terms(rows, columns, schema, gaps=gaps)
    if not terms:
        return None
    kinds, own_columns = np.array([(term.kind, term.column) for term in terms]).T
    knots = np.tile([[term.level] for term in terms], len(KNOT_SCORES))
    ordered = kinds <= Kind.BEND
    knots[ordered] = knots_of(rows[:, own_columns[ordered]])
    ones = np.ones(len(terms))
    unscaled = Scores(columns=own_columns, kinds=kinds, knots=knots, centres=0 * ones, scales=ones)
    values = unscaled.of(rows, np.nan)
    gaps_at = np.isnan(values)
    values[gaps_at], n_present = 0, len(rows) - gaps_at.sum(axis=0)
    centres, squares, _ = column_moments(values) / n_present
    scales = np.sqrt(np.maximum(squares - centres**2, 0))
    # A term that is nearly constant would make a huge score of each exception.
    varies = scales**2 >= 0.9 * max(_FEWEST_ROWS / len(rows), _LEAST_SHARE)
    if len(set(own_columns[varies].tolist())) < 2:
        return None
    return Scores(
        columns=own_columns[varies],
        kinds=kinds[varies],
        knots=knots[varies],
        centres=centres[varies],
        scales=scales[varies],
    )


def _choose_terms(rows: Floats, columns: list[int], schema: Schema, *, gaps: bool) -> list[Term]:
    terms, n_present = [], np.sum(~np.isnan(rows), axis=0)
    n_categories = max(schema.kinds.count(CATEGORY), 1)
    most_levels = min(max(_MOST_LEVELS_IN_ALL // n_categories, 1), _MOST_LEVELS)
    for column in columns:
        if gaps and n_present[column] < len(rows):
            terms.append(Term(column, Kind.GAP, 0.0))
        if n_present[column] < 2 * _FEWEST_ROWS:
            continue
        is_number = schema.kinds[column] != CATEGORY
        if is_number:
            terms.append(Term(column, Kind.RANK, 0.0))
        if is_number and len(columns) > _NARROW:
            continue
        values = rows[~np.isnan(rows[:, column]), column]
        n_distinct = len(np.unique(values))
        if is_number and n_distinct > _MOST_LEVELS:
            terms.append(Term(column, Kind.BEND, 0.0))
        elif n_distinct > 2 or not is_number:
            levels = _common_levels(values)[: most_levels if n_distinct > 2 else 1]
            terms += [Term(column, Kind.LEVEL, level) for level in levels]
    return terms


def _common_levels(values: Floats) -> list[float]:
    levels, counts = by_frequency(values)
    return levels[counts >= _FEWEST_ROWS].tolist()
