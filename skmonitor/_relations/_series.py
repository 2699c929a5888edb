"""Choose the series to derive from a table, and scale them."""

from typing import NamedTuple

import numpy as np
from sklearn.utils.extmath import randomized_svd

from .._common import Floats, Integers
from .._engine import KNOT_SCORES, Deriver, Heading, Mismatch, Predictions, Products, Scores
from .._input import Schema
from ._predictions import learn_predictions
from ._terms import Kind, knots_of, learn_scores

# In rows. A broken relation shows in every row, a new one faintly, and a joint shift fainter still.
_MISMATCH_MEMORY = 48
_PRODUCT_MEMORY = 96
_HEADING_MEMORIES = 64, 512

_SCALING_ROWS = 2048  # No more of the reference than this sets the knots and gains.
_LEAST_EXPLAINED = 0.1  # Of a term's variance, for its mismatch to be watched.
_MOST_PRODUCTS = 1024
_FEWEST_FOR_HEADING = 4  # Among fewer features, their own watches find a joint shift as soon.
_AXES = 16
_VARIANCE_FLOOR = 0.02  # Added along each axis, since a duplicated column leaves one with none.
# A heading's stride is so many times the rows that are worth one independent row, within bounds.
_STRIDES, _LONGEST_STRIDE = 4, 64


class Model(NamedTuple):
    """How the features go together."""

    scores: Scores
    predictions: Predictions


def learn_deriver(
    rows: Floats, reference: Floats, columns: list[int], schema: Schema, *, gaps: bool
) -> Deriver | None:
    """A model fits its own `rows` too well, so the series are scaled on others.

    None if fewer than two of the features vary, or if they give no series.
    """
    scores = learn_scores(rows, columns, schema, gaps=gaps)
    if scores is None:
        return None
    return deriver_for(scores, learn_predictions(scores.of(rows), scores.columns), reference)


def deriver_for(scores: Scores, predictions: Predictions, reference: Floats) -> Deriver | None:
    """With series that begin anew. None if there is none to derive."""
    values = scores.of(reference[-_SCALING_ROWS:])
    series = _mismatch(scores, predictions, values), _products(scores), _heading(scores, values)
    kept = [each for each in series if each is not None]
    return Deriver(scores=scores, predictions=predictions, series=kept) if kept else None


def _mismatch(scores: Scores, predictions: Predictions, values: Floats) -> Mismatch | None:
    related = predictions.spreads**2 <= 1 - _LEAST_EXPLAINED
    if not related.any():
        return None
    slots = np.full(scores.n_terms, -1)
    features, slots[related] = np.unique(scores.columns[related], return_inverse=True)
    blank = np.zeros((len(features), len(KNOT_SCORES)))
    unscaled = Mismatch(slots=slots, knots=blank, memories=[_MISMATCH_MEMORY])
    evidence = unscaled.evidence_of(values, predictions.residuals_of(values))
    return Mismatch(slots=slots, knots=knots_of(evidence), memories=[_MISMATCH_MEMORY])


def _products(scores: Scores) -> Products | None:
    """Each number with each level and gap and, if there is room, with each other number."""
    numbers = np.flatnonzero(scores.kinds == Kind.RANK)[:_MOST_PRODUCTS]
    flags = np.flatnonzero(scores.kinds >= Kind.LEVEL)[: _MOST_PRODUCTS // max(len(numbers), 1)]
    pairs: Integers = np.stack(np.meshgrid(flags, numbers), axis=-1).reshape(-1, 2)
    if len(pairs) + len(numbers) * (len(numbers) - 1) // 2 <= _MOST_PRODUCTS:
        pairs = np.vstack([pairs, numbers[np.transpose(np.triu_indices(len(numbers), 1))]])
    pairs = pairs[scores.columns[pairs[:, 0]] != scores.columns[pairs[:, 1]]]
    if not len(pairs):
        return None
    return Products(n_terms=scores.n_terms, pairs=pairs, memories=[_PRODUCT_MEMORY])


def _heading(scores: Scores, values: Floats) -> Heading | None:
    if len(np.unique(scores.columns)) < _FEWEST_FOR_HEADING:
        return None
    # A number counts once, since its other terms would mostly add noise.
    is_rank = scores.kinds == Kind.RANK
    of_number = np.isin(scores.columns, scores.columns[is_rank])
    (terms,) = np.nonzero(is_rank | ~of_number | (scores.kinds == Kind.GAP))
    values = values[:, terms] - values.mean(axis=0)[terms]
    # The rows that choose an axis overstate its variance, so alternate rows choose and measure.
    *_, axes = randomized_svd(values[::2], _AXES, n_iter=2, random_state=0)
    along_axes = np.mean((values[1::2] @ axes.T) ** 2, axis=0)
    n_others = len(terms) - len(axes)
    elsewhere = (np.sum(values[1::2] ** 2) / len(values[1::2]) - along_axes.sum()) / (n_others or 1)
    gain = float(elsewhere + _VARIANCE_FLOOR) ** -0.5 if n_others else 0.0
    between_neighbours = np.sum(values[1:] * values[:-1]) / (np.sum(values**2) or 1)
    dispersion = max((1 + between_neighbours) / (1 - between_neighbours), 1)
    return Heading(
        n_terms=scores.n_terms,
        terms=terms,
        axes=axes,
        axis_gains=(along_axes + _VARIANCE_FLOOR) ** -0.5 - gain,
        gain=gain,
        stride=min(round(_STRIDES * dispersion), _LONGEST_STRIDE),
        memories=_HEADING_MEMORIES,
    )
