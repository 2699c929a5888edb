"""The correlations of terms in a stretch of rows, and the evidence that they differ in another."""

from typing import NamedTuple, Self

import numpy as np
from scipy.special import entr

from .._common import Floats
from .._engine import standard_terms
from ._terms import Kind, Term

_WEIGHT_OF_BEND = 0.7  # A plain correlation is the better account, where both changed.
# The variance of Fisher's transform of a rank correlation, times the rows (Fieller, 1957).
_FISHER_VARIANCE = 1.06
_NEARLY_NORMAL = 1.3  # Beyond this, that variance comes from exceptions.
TIGHTEST = 0.995
FEWEST_EFFECTIVE_ROWS = 8
_FEWEST_FLAGGED = 4  # Rows with a level, and without it.


class Correlations(NamedTuple):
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
        values = np.clip(scaled @ scaled.T / np.maximum(norms, 1e-9), -TIGHTEST, TIGHTEST)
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


def evidence_of_change(terms: list[Term], was: Correlations, now: Correlations) -> Floats:
    """For each pair of terms, on the chi-square scale."""
    columns, kinds = np.array([(term.column, term.kind) for term in terms]).T
    persistence = np.maximum(was.persistence, now.persistence).clip(0, TIGHTEST)
    of_products = np.outer(persistence, persistence)
    dispersion = (1 + of_products) / (1 - of_products)
    variances = np.maximum(np.maximum(was.variances, now.variances), _FISHER_VARIANCE) * dispersion
    variances *= sum(1 / np.maximum(each.counts - 3, 1) for each in (was, now))
    evidence = (np.arctanh(now.values) - np.arctanh(was.values)) ** 2 / variances
    evidence *= np.minimum(was.effective_counts, now.effective_counts) >= FEWEST_EFFECTIVE_ROWS
    evidence *= columns[:, None] != columns
    tightened = np.abs(now.values) > np.abs(was.values)
    evidence[tightened] = np.minimum(evidence, _most_among_exceptions(was, now))[tightened]
    capped = tightened & np.logical_and.outer(now.is_flag, now.is_flag)
    evidence[capped] = np.minimum(evidence, _most_between_flags(was, now) / dispersion)[capped]
    weights = np.where(kinds == Kind.BEND, _WEIGHT_OF_BEND, 1)
    return evidence * np.minimum.outer(weights, weights)


def _most_among_exceptions(was: Correlations, now: Correlations) -> Floats:
    """A pair that is tight but for rare rows seems far tighter in any stretch that lacks them."""
    from_exceptions = np.maximum(was.variances - _NEARLY_NORMAL, 1e-9) * (1 - was.values**2) ** 2
    return (now.values - was.values) ** 2 * now.counts / from_exceptions


def _most_between_flags(was: Correlations, now: Correlations) -> Floats:
    """About their likelihood ratio. Fisher's transform makes far more of a few rows that agree."""
    entropies = entr(now.shares) + entr(1 - now.shares)
    part_of_the_way = (now.values - was.values) / (1 - np.abs(was.values))
    return 2 * now.counts * np.minimum.outer(entropies, entropies) * part_of_the_way**2


def standardised(terms: Floats) -> Floats:
    """With 0 at the gaps, and throughout a constant."""
    present = ~np.isnan(terms)
    counts = np.maximum(present.sum(axis=0), 1)
    centred = np.where(present, terms - np.nansum(terms, axis=0) / counts, 0)
    return centred / np.maximum(np.sqrt(np.sum(centred**2, axis=0) / counts), 1e-9)


def correlation_of(first: Term, second: Term, rows: Floats) -> float:
    """Spearman's, over the rows that have both."""
    both = rows[~np.isnan(first.values(rows) + second.values(rows))]
    return pearson(first.values(both), second.values(both))


def pearson(first: Floats, second: Floats) -> float:
    x, y = standardised(np.transpose([first, second])).T
    return float(np.clip(np.sum(x * y) / max(len(x), 1), -1, 1))
