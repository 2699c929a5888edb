"""Say how a link between two features has changed."""

from dataclasses import replace

import numpy as np
from scipy.special import chdtrc

from .._common import Floats, feature_text, level_text
from .._engine import present_values
from .._events import (
    EventContext,
    FeatureChange,
    Rows,
    Sides,
    distinct_shares,
    number_text,
    thinned,
)
from .._input import CATEGORY, Schema
from .._statistics import nearest_quantiles
from ._links import Link
from ._terms import Kind, Term


def _term_text(term: Term, schema: Schema, level_names: dict[float, str]) -> str:
    name = feature_text(schema.names[term.column])
    if term.kind != Kind.LEVEL:
        forms = {Kind.BEND: "the distance of {} from its median", Kind.GAP: "gaps in {}"}
        return forms.get(Kind(term.kind), "{}").format(name)
    return f"{name} = {_level_text(term, schema, level_names)}"


def describe_link(link: Link, rows: Rows, context: EventContext) -> FeatureChange:
    terms, schema = (link.own, link.other), context.schema
    watches = [context.watches.watch_of(term.column) for term in terms]
    oldest = max(watch.position - watch.memory.raw.size for watch in watches)
    rows = rows._replace(first=max(rows.first, oldest))
    sides = [Sides.of(watch, rows, context.local_times) for watch in watches]
    is_expected = any(watch.memory.seasons for watch in watches)
    expected = np.hstack(
        [each.paired for each in sides] if is_expected else [s.expected for s in sides]
    )
    seen = np.hstack([each.seen for each in sides])
    pair = replace(link, own=replace(link.own, column=0), other=replace(link.other, column=1))
    pictured = (
        np.transpose([t.shown(each) for t in (pair.own, pair.other)]) for each in (expected, seen)
    )
    is_plain = all(term.kind == Kind.RANK for term in terms)
    texts = (_term_text(term, schema, context.level_names) for term in terms)
    change = FeatureChange(
        feature=schema.names[link.own.column],
        kind="dependence",
        effect=link.effect,
        before={"correlation": pair.correlation_in(expected)},
        after={"correlation": pair.correlation_in(seen)},
        p_value=float(chdtrc(1, link.evidence)),
        _partners=tuple(schema.names[column] for column in link.partners),
        _pair="" if is_plain else " and ".join(texts),
        _is_expected=is_expected,
        _rows=tuple(map(context.row_number, sides[0].rows)),
        _samples=tuple(map(thinned, pictured)) if context.is_traced else (),
    )
    if is_plain:
        return change
    shares = _in_shares(link, expected, seen, context, is_expected=is_expected)
    return replace(change, _words=f"{change._new_company()}{shares}")


def _in_shares(
    link: Link, expected: Floats, seen: Floats, context: EventContext, *, is_expected: bool
) -> str:
    """The correlation of a level or a bend gives nothing to act on. The samples are of the pair."""
    both = np.vstack([expected, seen])
    (is_own, own_words), (is_other, other_words) = (
        _condition(term, values, context)
        for term, values in zip((link.own, link.other), both.T, strict=True)
    )
    is_late = np.arange(len(both)) >= len(expected)
    parts = []
    for is_inside in is_other == 1, is_other == 0:
        sides = [present_values(is_own[is_inside & when]) for when in (~is_late, is_late)]
        if min(map(len, sides)):
            parts.append(distinct_shares(*(float(each.mean()) for each in sides)))
    if len(parts) < 2:
        return ""
    (was, now), (others_was, others_now) = parts
    partner = feature_text(context.schema.names[link.other.column])
    was = f"{'an expected ' * is_expected}{was}"
    return (
        f": it {own_words} in {now} of the rows where {partner} {other_words}, against "
        f"{was}, and in {others_now} of the others, against {others_was}"
    )


def _condition(term: Term, values: Floats, context: EventContext) -> tuple[Floats, str]:
    """For each value 1 or 0, or NaN if it has no say; and the words for a 1."""
    is_gap, present = np.isnan(values), np.sort(present_values(values))
    if term.kind == Kind.GAP:
        return 1.0 * is_gap, "is missing"
    if term.kind == Kind.LEVEL:
        flags, words = (
            values == term.level,
            f"is {_level_text(term, context.schema, context.level_names)}",
        )
    elif not len(present):
        return values, ""
    else:
        low, middle, high = nearest_quantiles(present, [0.25, 0.5, 0.75]).tolist()
        if term.kind == Kind.BEND:
            flags = (values < low) | (values > high)
            words = f"is outside [{number_text(low)}, {number_text(high)}]"
        elif middle < present[-1]:
            flags, words = values > middle, f"is above {number_text(middle)}"
        else:
            flags, words = values < middle, f"is below {number_text(middle)}"
    return np.where(is_gap, np.nan, flags), words


def _level_text(term: Term, schema: Schema, level_names: dict[float, str]) -> str:
    if schema.kinds[term.column] != CATEGORY:
        return f"{term.level:g}"
    return level_text(level_names[term.level]) if term.level in level_names else "a rarer level"
