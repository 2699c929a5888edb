"""Find the pairs of features whose correlation differs between two stretches of rows."""

import math
from dataclasses import dataclass

import numpy as np

from .._common import Floats, Immutable, Integers
from .._engine import Deriver, Mismatch, Products
from ._correlations import (
    FEWEST_EFFECTIVE_ROWS,
    Correlations,
    correlation_of,
    evidence_of_change,
    pearson,
    standardised,
)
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
_MOST_PARTNERS = 3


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
        return correlation_of(self.own, self.other, rows)

    def is_undone_in(self, rows: Floats) -> bool:
        now = self.correlation_in(rows)
        return abs(now - self.before) < abs(now - self.after)

    def shows_in(self, raw: Floats, adjusted: Floats, edge: int) -> bool:
        """Whether the rows as they came have half of the change, as far as seasons let it through.

        Where a season's profile is out of step, taking it out alters correlations.
        """
        terms, move = [self.own, self.other], self.after - self.before
        let_through = math.prod(pearson(t.values(raw), t.values(adjusted)) for t in terms)
        was, now = (Correlations.of(terms, rows) for rows in (raw[:edge], raw[edge:]))
        raw_move = (now.values - was.values)[0, 1] * np.sign(move)
        return (
            now.effective_counts[0, 1] >= FEWEST_EFFECTIVE_ROWS
            and raw_move >= let_through * abs(move) / 2
        )


def broken_links(deriver: Deriver, before: Floats, after: Floats, restless: set[int]) -> list[Link]:
    """As few features as account for all the pairs that clearly changed, the plainest first."""
    terms = [Term.of(deriver.scores, number) for number in _suspects(deriver)]
    was, now = Correlations.of(terms, before), Correlations.of(terms, after)
    evidence = evidence_of_change(terms, was, now)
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
        earlier, later = (correlation_of(own, other, rows) for rows in (before, after))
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
        x, y = standardised(np.transpose([link.own.values(rows), link.other.values(rows)])).T
        log_ratios += _log_density(x, y, link.after) - _log_density(x, y, link.before)
    from_edge_on = log_ratios[::-1].cumsum()[::-1]
    return earliest + int(from_edge_on[: 1 - FEWEST_EFFECTIVE_ROWS].argmax())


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


def _is_large(
    terms: list[Term], was: Correlations, now: Correlations, restless: set[int]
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
