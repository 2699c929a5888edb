"""Predict each term from those of other features, and measure how each row departs from that.

Three measures each look where the earlier rows have strayed, so looking costs no alpha:

- heading: the scores, projected on their moving averages. It shows a faint shift in many features.
- mismatch: one feature's evidence of belonging to another row. It shows a broken relation.
- product: one term times a number's residual. It shows a new relation, or a shift in a category.
"""

import math
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from .._typing import Floats, Integers
from ._kernel import Meter, score
from ._terms import N_CELLS, Terms, count_cells, normal_scores, number_cuts, standardised

PRODUCT = "(product)"  # Its values are independent, so its detector need learn no noise.
NAMES = "(heading)", "(mismatch)", PRODUCT
_MOST_PARTNERS = 8
_BLOCK = 512  # Partners are sought among so many adjacent terms, so that work grows linearly.
_RIDGE = 0.005  # Added to each variance, so that a duplicated column leaves some residual.
_LEAST_EXPLAINED = 0.1  # Of a term's variance, for it to count in its feature's mismatch.
_MOST_PRODUCTS = 2048


class Measures:
    """A sparse regression of each term on others, and the state that `_kernel.measure` advances.

    Attributes
    ----------
    partners, weights : ndarray of shape (n_terms, 8)
        The terms that predict each term, and their coefficients, which end at the first 0.
    spreads : ndarray of shape (n_terms,)
        The standard deviation that is left.
    slots : ndarray of shape (n_terms,)
        The mismatch that each term adds to, or -1. `cuts` and `table` make normal scores of those.
    factors, numbers : ndarray
        The terms whose scores, and those whose residuals, are multiplied in the products.
    gains : ndarray of shape (n_inputs,)
        1 for the inputs that count, and else 0. They are the scores, mismatches and products.
    state : ndarray of shape (4, n_inputs)
        Each input's sum in this stride, its mean, and its fast and slow moving averages.
    """

    partners: Integers
    weights: Floats
    spreads: Floats

    def __init__(self, terms: Terms, sample: Floats, earlier: "Measures | None" = None) -> None:
        """Learn from a sample of shape (n_series, n_rows), but keep any `earlier` regression."""
        self.terms, owners, scores = terms, terms.owners, score(terms, sample)
        blocks = np.array_split(np.arange(len(scores)), math.ceil(len(scores) / _BLOCK))
        fits = (_regress(scores[block], owners[block], block) for block in blocks)
        kept = [(earlier.partners, earlier.weights, earlier.spreads)] if earlier else fits
        self.partners, self.weights, self.spreads = map(np.concatenate, zip(*kept, strict=True))

        is_related = self.spreads**2 <= 1 - _LEAST_EXPLAINED
        self.slots = np.full(len(owners), -1, np.int64)
        related, self.slots[is_related] = np.unique(owners[is_related], return_inverse=True)
        # For normal scores this is twice a log likelihood ratio, up to a constant.
        evidence = self.residuals(scores) ** 2 - scores**2
        self.cuts, self.table = (np.empty((len(related), n)) for n in (N_CELLS - 1, N_CELLS))
        for slot in range(len(related)):
            mismatches = np.sort(evidence[self.slots == slot].sum(axis=0))
            self.cuts[slot] = number_cuts(mismatches)
            counts = count_cells(mismatches, self.cuts[slot])
            self.table[slot] = standardised(normal_scores(counts), counts)

        is_calm = terms.are_calm(scores)  # The other terms would always seem to have strayed.
        self.numbers = np.flatnonzero(is_calm & terms.are("rank"))[:_MOST_PRODUCTS]
        room = _MOST_PRODUCTS // max(len(self.numbers), 1)
        self.factors = np.flatnonzero(is_calm & terms.are("level", "missing"))[:room]
        if len(self.factors) + len(self.numbers) <= room:
            self.factors = np.append(self.factors, self.numbers)
        is_pair = (owners[self.factors, None] != owners[self.numbers]).ravel()
        self.gains = np.concatenate([terms.are_in_heading(is_calm), np.ones(len(related)), is_pair])
        self.state, self.count = np.zeros((4, len(self.gains))), 0
        self.end = 0  # The position up to which it has measured.
        self.way, self.leaders = np.zeros(len(owners)), np.full(2, -1, np.int64)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "meter"}

    @cached_property
    def meter(self) -> Meter:
        """Its arrays, as the kernel takes them."""
        return Meter(self)

    def residuals(self, scores: Floats) -> Floats:
        """Return the standardised residuals of some scores. A missing value has 0."""
        places = np.arange(0, self.weights.size + 1, _MOST_PARTNERS)
        regression = csr_array(
            (self.weights.ravel(), self.partners.ravel(), places), (len(scores),) * 2
        )
        left = (scores - regression @ scores) * (scores != 0)
        return left / self.spreads[:, None]


def _regress(scores: Floats, owners: Integers, terms: Integers) -> tuple[Integers, Floats, Floats]:
    """Return the partners, weights and spreads of some terms, by orthogonal matching pursuit."""
    n_terms, n_rows = scores.shape
    covariance = scores @ scores.T / n_rows + _RIDGE * np.eye(n_terms)
    partners = np.zeros((n_terms, _MOST_PARTNERS), np.int64)
    weights, left = np.zeros(partners.shape), covariance.diagonal().copy()
    price = 2 * math.log(n_terms) + 2  # Foster and George's risk inflation, with some to spare.
    growing = np.arange(n_terms)  # The terms whose latest partner was worth that price.
    for n in range(1, _MOST_PARTNERS + 1):
        chosen, own = partners[growing, :n], covariance[growing]
        shared = own - (weights[growing, None, : n - 1] @ covariance[chosen[:, :-1]])[:, 0]
        is_free = owners[growing, None] != owners
        np.put_along_axis(is_free, chosen[:, :-1], False, axis=1)
        chosen[:, -1] = (np.abs(shared) * is_free).argmax(axis=1)
        growing, chosen = growing[is_free.any(axis=1)], chosen[is_free.any(axis=1)]
        targets = covariance[growing[:, None], chosen]
        among = covariance[chosen[:, :, None], chosen[:, None, :]] + 1e-9 * np.eye(n)
        fitted = np.linalg.solve(among, targets[..., None])[..., 0]
        rest = covariance[growing, growing] - (fitted * targets).sum(axis=1)
        pays = n_rows * np.log(left[growing] / rest) > price
        growing = growing[pays]
        partners[growing, :n], weights[growing, :n] = chosen[pays], fitted[pays]
        left[growing] = rest[pays]
    return terms[partners], weights, np.sqrt(left / covariance.diagonal())
