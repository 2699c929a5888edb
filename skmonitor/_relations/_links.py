"""Find the pairs of features whose correlation differs between two stretches of rows."""

import math
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from scipy.special import entr

from .._common import Floats, Immutable, Integers
from .._engine import Deriver, Mismatch, Products, standard_terms
from ._terms import Kind, Term

_MOST_TERMS = 256  # Beyond this, only those that the series point to are compared.
# On the chi-square scale: a pair's evidence is clear this far above what the best of all pairs has
# by chance, and counts toward the blame from the second figure on.
_CLEAR, _NOTABLE = 10.0, 4.0
_AS_LIKELY = 6.0  # Two features whose blame differs by less cannot be told apart.
# Real correlations wander. A slighter change of the arcsine of one is not reported.
_LEAST_TURN = 0.2
# Features that wander tighten and loosen as they go. There it takes a larger turn, and a
# correlation that becomes faint or was so.
_LEAST_RESTLESS_TURN, _FAINT = 0.35, 0.25
_WEIGHT_OF_BEND = 0.7  # A plain correlation is the better account, where both changed.
_MOST_PARTNERS = 3
# The variance of Fisher's transform of a rank correlation, times the rows (Fieller, 1957).
_FISHER_VARIANCE = 1.06
_NEARLY_NORMAL = 1.3  # Beyond this, that variance comes from exceptions.
_TIGHTEST = 0.995
_FEWEST_ROWS = 8
_FEWEST_FLAGGED = 4  # Rows with a level, and without it.


@dataclass(frozen=True)
class Link(Immutable):
    """A feature that goes with others differently, and the pair of terms that shows it best."""

    own: Term
    other: Term
    before: float  # Their rank correlation.
    after: float
    evidence: float  # On the chi-square scale.
    partners: tuple[int, ...]  # Columns, the plainest first.

    @property
    def effect(self) -> float:
        """The largest gap between two normal copulas with these correlations."""
        return abs(math.asin(self.after) - math.asin(self.before)) / (2 * math.pi)

    def correlation_in(self, rows: Floats) -> float:
        return _correlation(self.own, self.other, rows)

    def is_undone_in(self, rows: Floats) -> bool:
        now = self.correlation_in(rows)
        return abs(now - self.before) < abs(now - self.after)

    def shows_in(self, raw: Floats, adjusted: Floats, edge: int) -> bool:
        """Whether the rows as they came have half of the change, as far as seasons let it through.

        Where a season's profile is out of step, taking it out alters correlations.
        """
        terms, move = [self.own, self.other], self.after - self.before
        let_through = math.prod(_pearson(t.values(raw), t.values(adjusted)) for t in terms)
        was, now = (_Correlations.of(terms, rows) for rows in (raw[:edge], raw[edge:]))
        raw_move = (now.values - was.values)[0, 1] * np.sign(move)
        return (
            now.effective_counts[0, 1] >= _FEWEST_ROWS and raw_move >= let_through * abs(move) / 2
        )


class _Correlations(NamedTuple):
    """Of each term with each, over the rows that have both."""

    values: Floats
    counts: Floats  # Of those rows; 0 if a term hardly varies.
    variances: Floats  # Of Fisher's transform, times the rows, were they independent.
    persistence: Floats  # Of each term: its correlation between neighbouring rows.
    shares: Floats  # Of each term: the rows with its level or gap. A half for a number.
    is_flag: np.ndarray

    @property
    def effective_counts(self) -> Floats:
        """The independent rows that a pair's slower term is worth. With few, it has shown only a
        part of its range, and that alters its correlations."""
        worth = (1 - self.persistence.clip(0)) / (1 + self.persistence.clip(0))
        return self.counts * np.minimum.outer(worth, worth)

    @property
    def reach(self) -> Floats:
        """Of each term. A rare level can have only a small correlation with a number."""
        return 2 * np.sqrt(self.shares * (1 - self.shares))

    @classmethod
    def of(cls, terms: list[Term], table: Floats) -> Self:
        columns, kinds, levels = zip(*((t.column, t.kind, t.level) for t in terms), strict=True)
        scaled, facts = standard_terms(table, columns, kinds, levels)  # In single precision.
        n_present, shares, is_flag = facts.T
        squares = scaled * scaled
        counts, powers = _over_shared_rows(terms, table, squares, n_present)
        norms = np.sqrt(powers * powers.T)
        values = np.clip(scaled @ scaled.T / np.maximum(norms, 1e-9), -_TIGHTEST, _TIGHTEST)
        # By the delta method, since levels and ties are far from normal.
        rows = np.maximum(counts, 1)
        joint, skewed = squares @ squares.T / rows, (squares * scaled) @ scaled.T / rows
        own = joint.diagonal()
        variances = joint - values * (skewed + skewed.T)
        variances += values**2 * (joint / 2 + (own[:, None] + own) / 4)
        persistence = np.vecdot(scaled[:, 1:], scaled[:, :-1]) / rows.diagonal()
        is_seen = np.minimum(shares, 1 - shares) * n_present > _FEWEST_FLAGGED - 0.5
        counts *= (norms > 0) & np.outer(is_seen, is_seen)
        variances /= (1 - values**2) ** 2
        return cls(values, counts, variances, persistence, shares, is_flag > 0)


def _over_shared_rows(
    terms: list[Term], table: Floats, squares: np.ndarray, n_present: Floats
) -> tuple[Floats, Floats]:
    """For each pair, the rows that have both, and the sum of the first one's squares over them."""
    columns = np.array([term.column for term in terms])
    has_gaps, pattern_of = n_present < len(table), np.zeros(len(terms), np.int64)
    gappy, numbers = np.unique(columns[has_gaps], return_inverse=True)
    pattern_of[has_gaps] = numbers + 1
    patterns = np.ones((1 + len(gappy), len(table)), squares.dtype)
    patterns[1:] = ~np.isnan(table.T[gappy])
    counts, powers = patterns @ patterns.T, squares @ patterns.T
    return counts[pattern_of][:, pattern_of].astype(float), powers[:, pattern_of].astype(float)


def broken_links(deriver: Deriver, before: Floats, after: Floats, restless: set[int]) -> list[Link]:
    """As few features as account for all the pairs that clearly changed, the plainest first."""
    terms = [Term.of(deriver.scores, number) for number in _suspects(deriver)]
    was, now = _Correlations.of(terms, before), _Correlations.of(terms, after)
    evidence = _evidence_of_change(terms, was, now)
    is_large = _is_large(terms, was, now, restless)
    columns, firsts = np.unique([term.column for term in terms], return_index=True)

    def by_feature(matrix: Floats) -> Floats:
        return np.maximum.reduceat(np.maximum.reduceat(matrix, firsts, axis=0), firsts, axis=1)

    telling = evidence * is_large
    n_terms = np.diff([*firsts, len(terms)])
    notable = _NOTABLE + 2 * np.log(np.outer(n_terms, n_terms))
    strengths, blames = by_feature(telling), np.maximum(by_feature(evidence) - notable, 0)
    clear = _CLEAR + 2 * math.log(len(terms) ** 2 / 2)
    spans = np.split(np.arange(len(terms)), firsts[1:])
    # Between equals, it is the number that went astray, and not its category.
    preference = np.array([any(terms[i].kind == Kind.RANK for i in span) for span in spans]) / 2

    quotable = telling * _part_up_to_zero(was.values, now.values) ** 2
    quotable_by_feature = by_feature(quotable)

    def link_of(feature: int) -> Link:
        ranked = np.argsort(-quotable_by_feature[feature], kind="stable")
        partners = ranked[strengths[feature, ranked] > clear / 2][:_MOST_PARTNERS]
        pairs = quotable[np.ix_(spans[feature], spans[partners[0]])]
        i, j = np.unravel_index(pairs.argmax(), pairs.shape)
        own, other = terms[spans[feature][i]], terms[spans[partners[0]][j]]
        earlier, later = (_correlation(own, other, rows) for rows in (before, after))
        strongest = strengths[feature].max()
        return Link(own, other, earlier, later, strongest, tuple(columns[partners].tolist()))

    links: list[Link] = []
    while (suspected := strengths.max(axis=1) > clear).any():
        blame = (blames.sum(axis=1) + preference) * suspected
        culprit = int(blame.argmax())
        partner = int(strengths[culprit].argmax())
        named = [culprit, partner] if blame[partner] > blame[culprit] - _AS_LIKELY else [culprit]
        links += map(link_of, named)
        for matrix in strengths, blames:
            matrix[named], matrix[:, named] = 0, 0
    return links


def _part_up_to_zero(before: Floats, after: Floats) -> Floats:
    """Of each correlation's move. Among many that vanish, the one that moves most overshoots by
    chance, so what lies beyond zero does not count in choosing a pair to quote."""
    larger = np.maximum(np.abs(before), np.abs(after))
    return np.minimum(larger / np.maximum(np.abs(after - before), 1e-9), 1)


def likeliest_edge(links: list[Link], rows: Floats, earliest: int) -> int:
    """The row from which these links have their new correlations."""
    rows = rows[earliest:]
    log_ratios = np.zeros(len(rows))
    for link in links[:_MOST_PARTNERS]:
        x, y = _standardised(np.transpose([link.own.values(rows), link.other.values(rows)])).T
        log_ratios += _log_density(x, y, link.after) - _log_density(x, y, link.before)
    from_edge_on = log_ratios[::-1].cumsum()[::-1]
    return earliest + int(from_edge_on[: 1 - _FEWEST_ROWS].argmax())


def _log_density(x: Floats, y: Floats, correlation: float) -> Floats:
    r = min(max(correlation, -0.95), 0.95)  # Real pairs have exceptions that a normal law has not.
    return -(math.log(1 - r**2) + (x**2 - 2 * r * x * y + y**2) / (1 - r**2)) / 2


def _suspects(deriver: Deriver) -> Integers:
    """Terms, in their order: all, or those of the inputs that have strayed and their partners."""
    n_terms, predictions = deriver.scores.n_terms, deriver.predictions
    if n_terms <= _MOST_TERMS:
        return np.arange(n_terms)
    strays = np.zeros(n_terms)
    for series in deriver.series:
        distances = np.abs(series.averages[0])
        distances /= np.median(distances) or 1
        if isinstance(series, Mismatch):
            strays = np.maximum(strays, distances[series.slots] * (series.slots >= 0))
        elif isinstance(series, Products):
            np.maximum.at(strays, series.pairs, distances[:, None])
    leaders = np.argsort(-strays, kind="stable")[:_MOST_TERMS]
    partners = np.where(
        predictions.weights[leaders], predictions.partners[leaders], leaders[:, None]
    )
    in_turn = dict.fromkeys(np.column_stack([leaders, partners]).ravel().tolist())
    return np.sort(list(in_turn)[:_MOST_TERMS])


def _evidence_of_change(terms: list[Term], was: _Correlations, now: _Correlations) -> Floats:
    """For each pair of terms, on the chi-square scale."""
    columns, kinds = np.array([(term.column, term.kind) for term in terms]).T
    persistence = np.maximum(was.persistence, now.persistence).clip(0, _TIGHTEST)
    of_products = np.outer(persistence, persistence)
    dispersion = (1 + of_products) / (1 - of_products)
    variances = np.maximum(np.maximum(was.variances, now.variances), _FISHER_VARIANCE) * dispersion
    variances *= sum(1 / np.maximum(each.counts - 3, 1) for each in (was, now))
    evidence = (np.arctanh(now.values) - np.arctanh(was.values)) ** 2 / variances
    evidence *= np.minimum(was.effective_counts, now.effective_counts) >= _FEWEST_ROWS
    evidence *= columns[:, None] != columns
    tightened = np.abs(now.values) > np.abs(was.values)
    evidence[tightened] = np.minimum(evidence, _most_among_exceptions(was, now))[tightened]
    capped = tightened & np.logical_and.outer(now.is_flag, now.is_flag)
    evidence[capped] = np.minimum(evidence, _most_between_flags(was, now) / dispersion)[capped]
    weights = np.where(kinds == Kind.BEND, _WEIGHT_OF_BEND, 1)
    return evidence * np.minimum.outer(weights, weights)


def _most_among_exceptions(was: _Correlations, now: _Correlations) -> Floats:
    """A pair that is tight but for rare rows seems far tighter in any stretch that lacks them."""
    from_exceptions = np.maximum(was.variances - _NEARLY_NORMAL, 1e-9) * (1 - was.values**2) ** 2
    return (now.values - was.values) ** 2 * now.counts / from_exceptions


def _most_between_flags(was: _Correlations, now: _Correlations) -> Floats:
    """About their likelihood ratio. Fisher's transform makes far more of a few rows that agree."""
    entropies = entr(now.shares) + entr(1 - now.shares)
    part_of_the_way = (now.values - was.values) / (1 - np.abs(was.values))
    return 2 * now.counts * np.minimum.outer(entropies, entropies) * part_of_the_way**2


def _is_large(
    terms: list[Term], was: _Correlations, now: _Correlations, restless: set[int]
) -> np.ndarray:
    """For each pair of terms, whether its correlation changed by enough to report."""
    is_restless, is_gap, is_bend = np.transpose(
        [(term.column in restless, term.kind == Kind.GAP, term.kind == Kind.BEND) for term in terms]
    )
    either, both = np.logical_or.outer, np.logical_and.outer
    turns = np.abs(np.arcsin(now.values) - np.arcsin(was.values))
    reach = np.minimum.outer(was.reach, was.reach)
    weaker, stronger = np.sort(np.abs([was.values, now.values]), axis=0)
    comes_or_goes = (weaker < np.minimum(stronger / 2, _FAINT)) | (was.values * now.values < 0)
    among_restless = comes_or_goes & (turns >= _LEAST_RESTLESS_TURN * np.minimum(2 * reach, 1))
    among_restless &= ~either(is_gap, is_gap)  # Their gaps come in spells, each with its cause.
    is_large = np.where(
        either(is_restless, is_restless), among_restless, turns >= _LEAST_TURN * reach
    )
    return is_large & ~both(is_bend, is_bend)


def _standardised(terms: Floats) -> Floats:
    """With 0 at the gaps, and throughout a constant."""
    present = ~np.isnan(terms)
    counts = np.maximum(present.sum(axis=0), 1)
    centred = np.where(present, terms - np.nansum(terms, axis=0) / counts, 0)
    return centred / np.maximum(np.sqrt(np.sum(centred**2, axis=0) / counts), 1e-9)


def _correlation(first: Term, second: Term, rows: Floats) -> float:
    """Spearman's, over the rows that have both."""
    both = rows[~np.isnan(first.values(rows) + second.values(rows))]
    return _pearson(first.values(both), second.values(both))


def _pearson(first: Floats, second: Floats) -> float:
    x, y = _standardised(np.transpose([first, second])).T
    return float(np.clip(np.sum(x * y) / max(len(x), 1), -1, 1))
