"""Describe a changed pair of terms in one clause, with one pair of figures from the kept rows."""

import math
from dataclasses import replace

import numpy as np

from .._incidents import FeatureChange, Rows
from .._incidents._dependence import describe_dependence
from .._incidents._description import PICTURED
from .._incidents._wording import feature_text, quoted, share_texts
from .._series import Name
from .._typing import Floats
from ._terms import Term


def describe_pair(
    own: Term, other: Term, partners: tuple[Name, ...], rows: Rows, first: int, change: int
) -> FeatureChange | None:
    """Say how a feature goes with its partners since a change. Return None if rows are lacking."""
    if own.kind == other.kind == "rank":
        found = describe_dependence(rows, (own.series, other.series), first, change).get(own.series)
    else:
        found = _in_shares(own, other, rows, first, change)
    if found is None:
        return None
    found = replace(found, _partners=partners, _rows=rows.indexes(first, change, rows.end))
    if found._words:
        found = replace(found, _words=f"{found._new_company()} ({found._words})")
    is_adjusted = own.series.adjustment or other.series.adjustment
    return replace(found, _remark=", relative to what was expected of each row" * bool(is_adjusted))


def _in_shares(own: Term, other: Term, rows: Rows, first: int, change: int) -> FeatureChange | None:
    """Quote how often one term holds where the other does, which says more than a correlation."""
    values = [rows.values(term.series, first, rows.end) for term in (own, other)]
    (flags, words), (where, other_words) = map(_condition, (own, other), values, [rows] * 2)
    is_known = ~np.isnan(flags + where)
    is_late = np.arange(first, rows.end) >= change
    sides = [np.array([flags, where])[:, is_known & when] for when in (~is_late, is_late)]
    if not all(side.size and np.ptp(side, axis=1).all() for side in sides):
        return None
    was, now = (float(np.corrcoef(side)[0, 1]) for side in sides)
    # Quote the rows in which the share moved further, which may be those where the other fails.
    inside, outside = ([float(s[0, s[1] == flag].mean()) for s in sides] for flag in (1, 0))
    if np.ptp(outside) > 2 * np.ptp(inside):
        inside, other_words = outside, other_words.replace("is", "is not", 1)
    shares = share_texts(*inside)
    return FeatureChange(
        own.series.feature,
        "dependence",
        abs(now - was) * float(sides[1].std(axis=1).prod()),  # The change in their joint share.
        {"correlation": was},
        {"correlation": now},
        1.0,
        _words=f"it {words} in {shares[1]} of the rows where {feature_text(other.series.feature)} "
        f"{other_words}, against {shares[0]}",
        _samples=tuple(side.T[:: math.ceil(side.shape[1] / PICTURED)] for side in sides),
    )


def _condition(term: Term, values: Floats, rows: Rows) -> tuple[Floats, str]:
    """Return 1 where a term is high, 0 where it is not and else NaN; and the words for a 1."""
    is_missing, series = np.isnan(values), term.series
    if term.kind == "missing" or is_missing.all():
        return 1.0 * is_missing, "is missing"
    low, middle, high = np.quantile(values[~is_missing], [0.25, 0.5, 0.75], method="nearest")
    if series.is_category:
        name = series.label(term.value, rows.end - 1) if series.label else None
        flags, words = values == term.value, "a certain category" if name is None else quoted(name)
    elif term.kind == "level":
        flags, words = np.isclose(values, term.value, 1e-6, 1e-12), f"{term.value:g}"
    elif term.kind == "bend":
        flags, words = (values < low) | (values > high), "outside its quartiles"
    elif (values > middle).sum() >= (values < middle).sum() / 2:
        flags, words = values > middle, "above its median"
    else:
        flags, words = values < middle, "below its median"
    return np.where(is_missing, np.nan, flags), f"is {words}"
