"""Predict each term from those of other features, and measure how each row departs from that.

Three measures each look where the earlier rows have strayed, so looking costs no alpha:

- heading: the residuals, projected on their moving averages. It shows a faint shift in many.
- mismatch: one feature's evidence of belonging to another row. It shows a broken relation.
- product: one term times a number's residual. It shows a new relation, or a shift in a category.
"""

import math

import numpy as np

from .._series import History
from .._typing import Floats, Integers
from ._kernel import measure
from ._terms import (
    N_CELLS,
    Terms,
    count_cells,
    inflations,
    normal_scores,
    number_cuts,
    standardised,
)

NAMES = "(heading)", "(mismatch)", "(product)"
_MOST_PARTNERS = 8
_BLOCK = 512  # Partners are sought among so many adjacent terms, so that work grows linearly.
_RIDGE = 0.005  # Added to each variance, so that a duplicated column leaves some residual.
_LEAST_EXPLAINED = 0.1  # Of a term's variance, for it to count in its feature's mismatch.
_MOST_PRODUCTS = 2048
_FEWEST_FOR_HEADING = 4  # Among fewer features, their own detectors find a shift as soon.


class Model:
    """A sparse linear regression of each term on the terms of other features.

    Attributes
    ----------
    partners, weights : ndarray of shape (n_terms, 8)
        The terms that predict each term, and their coefficients, which end at the first 0.
    spreads : ndarray of shape (n_terms,)
        The standard deviation that is left.
    factors, numbers : ndarray
        The terms whose scores, and those whose residuals, are multiplied in the products.
    """

    def __init__(self, terms: Terms, sample: Floats) -> None:
        self.terms, scores = terms, terms.scores(sample)
        blocks = np.array_split(np.arange(len(scores)), math.ceil(len(scores) / _BLOCK))
        fits = [_regress(scores[block], terms.owners[block], block) for block in blocks]
        self.partners, self.weights, self.spreads = map(np.concatenate, zip(*fits, strict=True))
        self.numbers = np.flatnonzero(terms.are("rank"))[:_MOST_PRODUCTS]
        room = _MOST_PRODUCTS // max(len(self.numbers), 1)
        self.factors = np.flatnonzero(terms.are("level", "missing"))[:room]
        if len(self.factors) + len(self.numbers) <= room:
            self.factors = np.append(self.factors, self.numbers)

    def heading_terms(self, is_calm: np.ndarray) -> np.ndarray:
        """Tell which terms count in the heading: the calm ones, if most features are calm.

        A number's bend and levels would mostly add noise.
        """
        terms = self.terms
        is_main = terms.are("rank", "missing") | [each.series.is_category for each in terms.each]
        needed = max(_FEWEST_FOR_HEADING, 0.75 * len(set(terms.owners)))
        return is_main & is_calm & (len(set(terms.owners[is_calm])) >= needed)

    def residuals(self, scores: Floats) -> Floats:
        """Return the standardised residuals of scores of shape (n_terms, n_rows)."""
        left = scores.copy()
        for partners, weights in zip(self.partners.T, self.weights.T, strict=True):
            (used,) = weights.nonzero()
            left[used] -= weights[used, None] * scores[partners[used]]
        return left / self.spreads[:, None]


class Measures:
    """The state from which a model's three measures go on.

    Parameters
    ----------
    model : Model
    reference : ndarray of shape (n_series, n_rows)
        Rows that scale the mismatches. The model's own would fit it too well.
    line : int
        The first of three adjacent lines that it writes.
    """

    def __init__(self, model: Model, reference: Floats, line: int) -> None:
        self.model, self.line, self.count = model, line, 0
        owners, scores = model.terms.owners, model.terms.scores(reference)
        is_related = model.spreads**2 <= 1 - _LEAST_EXPLAINED
        self.slots = np.full(len(owners), -1, np.int64)  # The mismatch that each term adds to.
        related, self.slots[is_related] = np.unique(owners[is_related], return_inverse=True)
        # For normal scores this is twice a log likelihood ratio, up to a constant.
        evidence = (model.residuals(scores) * (scores != 0)) ** 2 - scores**2
        self.cuts, self.table = (np.empty((len(related), n)) for n in (N_CELLS - 1, N_CELLS))
        for slot in range(len(related)):
            mismatches = np.sort(evidence[self.slots == slot].sum(axis=0))
            self.cuts[slot] = number_cuts(mismatches)
            counts = count_cells(mismatches, self.cuts[slot])
            self.table[slot] = standardised(normal_scores(counts), counts)
        # The inputs of restless features would always seem to have strayed.
        is_calm = model.terms.are_calm(inflations(scores))
        is_pair = np.outer(is_calm[model.factors], is_calm[model.numbers])
        is_pair &= owners[model.factors, None] != owners[model.numbers]
        is_heading = model.heading_terms(is_calm)
        self.gains = np.concatenate([is_heading, np.ones(len(related)), is_pair.ravel()])
        # For each input: its sum in this stride, its mean, and its fast and slow moving averages.
        self.state = np.zeros((4, len(self.gains)))
        self.way, self.leaders = np.zeros(len(owners)), np.full(2, -1, np.int64)

    def fill(self, history: History, start: int, end: int) -> None:
        """Take the rows at these positions, and write their measures."""
        measure(self, history.matrix, start - history.start, end - history.start)


def _regress(scores: Floats, owners: Integers, terms: Integers) -> tuple[Integers, Floats, Floats]:
    """Return the partners, weights and spreads of some terms, from among themselves."""
    covariance = scores @ scores.T / scores.shape[1] + _RIDGE * np.eye(len(scores))
    chosen, variances = _select_forward(covariance, owners)
    price = 2 * math.log(len(scores)) + 2  # Foster and George's risk inflation, with some to spare.
    costs = scores.shape[1] * np.log(variances) + price * np.arange(_MOST_PARTNERS + 1)
    counts = costs.argmin(axis=1)
    used = np.arange(_MOST_PARTNERS) < counts[:, None]
    among = covariance[chosen[:, :, None], chosen[:, None, :]]
    systems = np.where(used[:, :, None] & used[:, None, :], among, np.eye(_MOST_PARTNERS))
    with_target = np.take_along_axis(covariance, chosen, axis=1) * used
    weights = np.linalg.solve(systems, with_target[..., None])[..., 0] * used
    unexplained = variances[np.arange(len(scores)), counts] / variances[:, 0]
    return terms[chosen], weights, np.sqrt(unexplained)


def _select_forward(covariance: Floats, owners: Integers) -> tuple[Integers, Floats]:
    """Return each term's best partners in turn, and its variance before the first and after each."""
    targets, is_free = np.arange(len(covariance)), owners[:, None] != owners
    # Given a target's partners so far: each candidate's covariance with it, and its own variance.
    shared, own = covariance.copy(), np.tile(covariance.diagonal(), (len(targets), 1))
    chosen, left = [], [covariance.diagonal()]
    factors = np.zeros((len(targets), _MOST_PARTNERS, len(targets)))  # Cholesky's, by target.
    for step in range(_MOST_PARTNERS):
        best = (shared**2 / np.maximum(own, _RIDGE) * is_free).argmax(axis=1)
        earlier = factors[targets, :step, best][:, None, :] @ factors[:, :step]
        scale = is_free[targets, best] / np.sqrt(np.maximum(own[targets, best], _RIDGE))
        factor = factors[:, step] = (covariance[best] - earlier[:, 0]) * scale[:, None]
        shared -= factor * factor.diagonal()[:, None]
        own -= factor**2
        is_free[targets, best] = False
        chosen.append(best)
        left.append(shared.diagonal().copy())
    return np.column_stack(chosen), np.column_stack(left)
