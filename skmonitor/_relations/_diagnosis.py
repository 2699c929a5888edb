"""Find what an alarm of a measure means, by comparing the terms' scores across its change point.

All evidence is on the chi-square scale. Scores have the shape (n_terms, n_rows), and the rows from
`edge` on are those after the change.
"""

import math
from typing import NamedTuple

import numpy as np

from .._typing import Booleans, Floats, Integers
from ._measures import Measures
from ._terms import Terms, inflations

FEWEST_AFTER = 16
_CLEAR = 9.0  # Evidence is clear this far above what the best of all candidates has by chance.
_MOST_MOVERS, _MOST_PARTNERS = 4, 3
_MOST_TERMS, _STRAYS = 256, 16  # Among more terms, only so many strays and their partners count.
_NOTABLE = 4.0  # From here on, a pair's evidence counts toward the blame of its features.
_AS_LIKELY = 6.0  # Two features whose blame differs by less cannot be told apart.
_LEAST_TURN = 0.2  # Real correlations wander. A smaller change of the arcsine of one is ignored.
_SLACK = 0.97  # Correlations are shrunk by this for that, or 0.98 would be far from 1.
_STRONG = 0.5  # A correlation that every earlier block exceeds is strong.
_FEWEST_INDEPENDENT = 8  # Each side must be worth so many independent rows,
_FEWEST_FAINT = 48  # and a faint shift must have lasted so many.
_FEWEST_BLOCKS, _MOST_BLOCKS = 8, 32


class Link(NamedTuple):
    """A feature that goes with others differently, and the pair of terms that shows it best."""

    own: int
    other: int
    evidence: float
    partners: list[int]  # Numbers of series, the clearest first.


class Shift(NamedTuple):
    """The change in the means of the calm terms."""

    alone: float  # The strongest evidence of any one, beyond chance.
    together: float  # That of them all. It is 0 unless it is clear without the strongest feature.
    movers: list[int]  # The numbers of the few series that moved most.


def find_shift(
    terms: Terms, scores: Floats, edge: int, is_calm: Booleans, inflation: float
) -> Shift:
    """Weigh the evidence that one feature has moved, and that many have.

    `inflation` is that of a typical feature over the later rows, as when days differ a little.
    """
    n_rows, is_used = scores.shape[1], terms.are_in_heading(is_calm)
    moves = (scores[:, edge:].mean(axis=1) - scores[:, :edge].mean(axis=1)) ** 2
    moves *= edge * (1 - edge / n_rows) * is_calm
    evidence = moves / np.maximum(scores.var(axis=1), 1)
    ranked = np.argsort(-evidence, kind="stable")[: np.sum(evidence >= evidence.max() / 3)]
    movers = list(dict.fromkeys(terms.owners[ranked].tolist()))[:_MOST_MOVERS]
    shift = Shift(float(evidence.max()) - 2 * math.log(len(evidence)), 0.0, movers)
    centred = _centred(scores[is_used])
    if n_rows - edge < _FEWEST_FAINT or not centred.any():
        return shift
    # The sum of the moves has about a chi-square law. Rows that are far apart give its variance,
    # and Wilson and Hilferty's cube root makes a normal score of it.
    total, sides = centred.var(axis=1).sum(), np.hsplit(centred, [edge])
    products = (centred * np.roll(centred, n_rows // 2, axis=1)).sum(axis=0)
    variance = 2 / 9 * np.mean(products**2) / total**2
    by_chance = max(total * inflation, *(inflations(side) @ side.var(axis=1) for side in sides))
    sums = np.array([moves @ is_used, moves @ (is_used & (terms.owners != movers[0]))])
    whole, rest = (np.cbrt(sums / by_chance) - 1 + variance).clip(0) ** 2 / variance
    return shift._replace(together=float(rest)) if rest >= max(_CLEAR, whole / 3) else shift


def profile_of_shift(scores: Floats, earliest: int) -> Floats:
    """Return the evidence that these scores moved at each row from `earliest` on."""
    n_rows, edges = scores.shape[1], np.arange(earliest, scores.shape[1])
    lengths = (_sums_from(_centred(scores)[:, earliest:]) ** 2).sum(axis=0)
    return lengths * n_rows / (edges * (n_rows - edges))


def find_links(model: Measures, scores: Floats, edge: int, is_calm: Booleans) -> list[Link]:
    """Return as few features as account for all the pairs that clearly changed, clearest first."""
    terms = _suspects(model, scores, edge, is_calm)
    if len(terms) < 2:
        return []
    owners, is_bend = model.terms.owners[terms], model.terms.are("bend")[terms]
    evidence, is_large = _compare_correlations(scores[terms], edge, is_calm[terms])
    evidence *= owners[:, None] != owners
    evidence[is_bend[:, None] | is_bend] *= 0.7  # A plain correlation is the better account.
    telling = evidence * is_large * ~(is_bend[:, None] & is_bend)
    features, firsts, sizes = np.unique(owners, return_index=True, return_counts=True)
    strengths, blames = (
        np.maximum.reduceat(np.maximum.reduceat(each, firsts, axis=0), firsts, axis=1)
        for each in (telling, evidence)
    )
    blames = (blames - _NOTABLE - 2 * np.log(np.outer(sizes, sizes))).clip(0)
    clear = _CLEAR + 2 * math.log(len(terms) ** 2 / 2)
    links: list[Link] = []
    # Between equals, it is the number that went astray, and not its category.
    preference = model.terms.are("rank")[terms[firsts]] / 2
    # The rows were chosen for the first link, so a further one needs more evidence.
    while (is_suspect := strengths.max(axis=1) > clear + _AS_LIKELY * bool(links)).any():
        blame = np.where(is_suspect, blames.sum(axis=1) + preference, -np.inf)
        culprit = int(blame.argmax())
        partner = int(strengths[culprit].argmax())
        named = [culprit, partner] if blame[partner] > blame[culprit] - _AS_LIKELY else [culprit]
        for each in named:
            ranked = np.argsort(-strengths[each], kind="stable")[:_MOST_PARTNERS]
            partners = features[ranked[strengths[each, ranked] > clear / 2]].tolist()
            pairs = telling * np.outer(owners == features[each], owners == partners[0])
            own, other = terms[list(divmod(pairs.argmax(), len(terms)))].tolist()
            links.append(Link(own, other, float(pairs.max()), partners))
        for matrix in strengths, blames:
            matrix[named], matrix[:, named] = 0, 0
    return links


def profile_of_links(links: list[Link], scores: Floats, edge: int, earliest: int) -> Floats:
    """Return the evidence that these links changed at each row from `earliest` on."""
    ratios = np.zeros(scores.shape[1] - earliest)
    for link in links[:_MOST_PARTNERS]:
        pair = scores[[link.own, link.other]]
        x, y = _unit(pair)[:, earliest:]
        for sign, side in zip((1, -1), np.hsplit(pair, [edge]), strict=True):
            # Real pairs have exceptions that a tighter normal law would not allow.
            r = _unit(side).prod(axis=0).mean().clip(-0.95, 0.95)
            ratios += sign * (math.log(1 - r**2) + (x**2 - 2 * r * x * y + y**2) / (1 - r**2))
    return _sums_from(ratios)


def _compare_correlations(scores: Floats, edge: int, is_calm: Booleans) -> tuple[Floats, Booleans]:
    """Return the evidence that each pair's correlation changed, and whether by enough to report."""
    sides = before, after = _unit(scores[:, :edge]), _unit(scores[:, edge:])
    was, now = (_mean_products(side, side).clip(-1, 1) for side in sides)
    # The later rows' variance is taken midway, or a few rows that agree would seem certain.
    variance, later = _variance(before, was, was), _variance(after, now, (was + now) / 2)
    # Under no change both are alike. Their mean still discounts a tight pair's few exceptions.
    variance = np.maximum(variance, np.where(abs(now) < abs(was), (variance + later) / 2, later))
    # A term that moves slowly shows only a part of its range in few rows.
    memory = np.max([(side[:, 1:] * side[:, :-1]).mean(axis=1) for side in sides], 0).clip(0, 0.999)
    n_worth = min(edge, after.shape[1]) * (1 - memory) / (1 + memory)
    is_seen = (n_worth >= _FEWEST_INDEPENDENT) & before.any(axis=1) & after.any(axis=1)
    variance *= (1 + np.outer(memory, memory)) / (1 - np.outer(memory, memory))
    # The earlier rows show how much the correlation of such a stretch ordinarily varies.
    end = edge - min(after.shape[1], edge // 4)  # The change may be older than it seems.
    length = min(after.shape[1], end // _FEWEST_BLOCKS)
    blocks = before[:, end - length * min(end // length, _MOST_BLOCKS) : end]
    blocks = _unit(blocks.reshape(len(before), -1, length).swapaxes(0, 1))
    earlier = _mean_products(blocks, blocks)
    variance = np.maximum(variance, length * earlier.var(axis=0) / 1.25)
    evidence = (now - was) ** 2 / np.maximum(variance, 1e-3) / (1 / edge + 1 / after.shape[1])
    # A rare flag can have only a small correlation. Its kurtosis is about 1 over its share.
    reach = (2 / np.sqrt(((before * before) ** 2).mean(axis=1).clip(4))).astype(float)
    is_large = np.abs(
        np.arcsin(_SLACK * now) - np.arcsin(_SLACK * was)
    ) >= _LEAST_TURN * np.minimum.outer(reach, reach)
    # Restless features tighten and loosen as they go. There only a strong relation's end counts.
    weakest, left = (earlier * np.sign(was)).min(axis=0), now * np.sign(was)
    has_ended = (weakest > _STRONG) & (left < weakest / 3)
    is_large &= np.outer(is_calm, is_calm) | has_ended
    return evidence * np.outer(is_seen, is_seen), is_large


def _variance(units: Floats, own: Floats, r: Floats) -> Floats:
    """Return the variance of xy - r(x² + y²)/2, a row's influence on a correlation of r."""
    squares = units * units
    joint, skewed = _mean_products(squares, squares), _mean_products(squares * units, units)
    fourth = (joint.diagonal()[:, None] + joint.diagonal()) / 4
    return joint - r * (skewed + skewed.T) + r**2 * (joint / 2 + fourth) - (own - r) ** 2


def _suspects(model: Measures, scores: Floats, edge: int, is_calm: Booleans) -> Integers:
    """Return the terms worth comparing. Of many, those are the strays and their partners."""
    (terms,) = np.nonzero(is_calm | (model.spreads**2 < 1 - _STRONG**2))
    if len(terms) <= _MOST_TERMS:
        return terms
    n_after = scores.shape[1] - edge
    sizes = _unit(np.abs(model.residuals(scores[:, -4 * n_after :])))
    strays = np.argsort(-np.abs(sizes[:, -n_after:].mean(axis=1)), kind="stable")[:_STRAYS]
    in_turn = dict.fromkeys([*strays, *model.partners[strays].ravel(), *model.factors])
    return np.sort(list(in_turn)[:_MOST_TERMS])


def _centred(values: Floats) -> Floats:
    centred = values - values[..., :1]  # So that a constant leaves no rounding error.
    return centred - centred.mean(axis=-1, keepdims=True)


def _unit(values: Floats) -> Floats:
    """Give each line mean 0 and variance 1, or make it 0 if it is constant."""
    centred = _centred(values)
    return centred / np.sqrt((centred * centred).mean(axis=-1, keepdims=True)).clip(1e-9)


def _mean_products(first: Floats, second: Floats) -> Floats:
    return first @ second.swapaxes(-1, -2) / first.shape[-1]


def _sums_from(values: Floats) -> Floats:
    return values[..., ::-1].cumsum(axis=-1)[..., ::-1]
