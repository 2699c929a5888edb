"""Say how a link between two features has changed."""

from dataclasses import replace

import numpy as np
from scipy.special import chdtrc

from .._common import feature_text, level_text
from .._events import EventContext, FeatureChange, Rows, Sides, thinned
from .._input import CATEGORY, Schema
from ._links import Link
from ._terms import Kind, Term


def describe_link(link: Link, schema: Schema, level_names: dict[float, str]) -> FeatureChange:
    """With no figures as yet."""
    terms = link.own, link.other
    is_plain = all(term.kind == Kind.RANK for term in terms)
    return FeatureChange(
        feature=schema.names[link.own.column],
        kind="dependence",
        effect=link.effect,
        before={},
        after={},
        p_value=float(chdtrc(1, link.evidence)),
        _partners=tuple(schema.names[column] for column in link.partners),
        _pair="" if is_plain else " and ".join(_term_text(t, schema, level_names) for t in terms),
    )


def _term_text(term: Term, schema: Schema, level_names: dict[float, str]) -> str:
    name = feature_text(schema.names[term.column])
    if term.kind != Kind.LEVEL:
        forms = {Kind.BEND: "the distance of {} from its median", Kind.GAP: "gaps in {}"}
        return forms.get(Kind(term.kind), "{}").format(name)
    if schema.kinds[term.column] != CATEGORY:
        return f"{name} = {term.level:g}"
    if term.level not in level_names:
        return f"the rarer levels of {name}"
    return f"{name} = {level_text(level_names[term.level])}"


def quote_link(told: FeatureChange, link: Link, rows: Rows, context: EventContext) -> FeatureChange:
    terms = link.own, link.other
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
    return replace(
        told,
        before={"correlation": pair.correlation_in(expected)},
        after={"correlation": pair.correlation_in(seen)},
        _is_expected=is_expected,
        _rows=tuple(map(context.row_number, sides[0].rows)),
        _samples=tuple(map(thinned, pictured)) if context.is_traced else (),
    )
