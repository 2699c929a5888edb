"""Predict each term from a few terms of other features."""

import math

import numpy as np

from .._common import Floats, Integers
from .._engine import Predictions

_MOST_PARTNERS = 10
# Partners are sought in blocks of neighbouring terms, so that the work grows linearly.
_BLOCK = 512
# Added to each variance, so that a duplicated column leaves a little to be predicted.
_RIDGE = 0.005


def learn_predictions(scores: Floats, features: Integers) -> Predictions:
    """`scores` has a column for each term, and `features` says whose it is."""
    n_rows, n_terms = scores.shape
    partners = np.zeros((n_terms, _MOST_PARTNERS), np.int64)
    weights, spreads = np.zeros(partners.shape), np.ones(n_terms)
    for block in np.array_split(np.arange(n_terms), math.ceil(n_terms / _BLOCK)):
        own = scores[:, block[0] : block[-1] + 1]
        covariance = own.T @ own / n_rows + _RIDGE * np.eye(len(block))
        chosen, variances = _forward_selection(covariance, features[block])
        # Foster and George's risk inflation criterion, with a little to spare.
        price = 2 * math.log(len(block)) + 2
        costs = n_rows * np.log(variances) + price * np.arange(_MOST_PARTNERS + 1)
        counts = costs.argmin(axis=1)
        partners[block], weights[block] = block[chosen], _weights(covariance, chosen, counts)
        unexplained = variances[np.arange(len(block)), counts] / variances[:, 0]
        spreads[block] = np.sqrt(unexplained)
    return Predictions(partners=partners, weights=weights, spreads=spreads)


def _forward_selection(covariance: Floats, features: Integers) -> tuple[Integers, Floats]:
    """For all targets at once, a row each: their best partners in turn, and the variance that is
    left before the first and after each."""
    targets = np.arange(len(covariance))
    eligible = features[:, None] != features
    # Given a target's partners so far: each candidate's covariance with it, and its own variance.
    shared, own = covariance.copy(), np.tile(covariance.diagonal(), (len(targets), 1))
    chosen, left = [], [covariance.diagonal()]
    factors = np.zeros((len(targets), _MOST_PARTNERS, len(targets)))  # Cholesky's, for each target.
    for step in range(_MOST_PARTNERS):
        gains = shared**2 / np.maximum(own, _RIDGE) * eligible
        best = gains.argmax(axis=1)
        earlier = factors[targets, :step, best][:, None, :] @ factors[:, :step]
        is_new = eligible[targets, best]
        scale = is_new / np.sqrt(np.maximum(own[targets, best], _RIDGE))
        factor = factors[:, step] = (covariance[best] - earlier[:, 0]) * scale[:, None]
        shared -= factor * factor.diagonal()[:, None]
        own -= factor**2
        eligible[targets, best] = False
        chosen.append(best)
        left.append(shared.diagonal().copy())
    return np.transpose(chosen), np.transpose(left)


def _weights(covariance: Floats, chosen: Integers, counts: Integers) -> Floats:
    """By least squares on each target's first few partners; 0 for the rest."""
    used = np.arange(_MOST_PARTNERS) < counts[:, None]
    among_partners = covariance[chosen[:, :, None], chosen[:, None, :]]
    systems = np.where(used[:, :, None] & used[:, None, :], among_partners, np.eye(_MOST_PARTNERS))
    with_target = np.take_along_axis(covariance, chosen, axis=1) * used
    return np.linalg.solve(systems, with_target[..., None])[..., 0] * used
