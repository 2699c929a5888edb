"""Say how a feature changed."""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc

from .._common import Floats, Name, cached_property
from .._engine import count_distinct
from .._input import CATEGORY, Schema
from .._learning import Series, tail_between
from .._relations import Kind, Link, Term
from .._statistics import (
    Gap,
    kind_of_change,
    largest_gap,
    level_shares,
    nearest_quantiles,
    total_variation,
)
from ._events import FeatureChange, Figures, feature_text, level_text
from ._levels import FEWEST_NAMED

_POINTS = {"1%": 0.01, "10%": 0.1, "median": 0.5, "90%": 0.9, "99%": 0.99}
_LEVELS_SHOWN = 3
# An alarm comes when chance adds to a change, by about this many standard errors. The second
# figure is for two values, whose gap is not the largest of many.
_SELECTION = 1.5
_SELECTION_OF_RATE = 0.5
_SURE = 3.0
# With less evidence than this in its ranks, a change that a tail found lies in that tail.
_CLEAR_IN_RANKS = 14.0
# With this p-value the rows speak for themselves: that codes moved as numbers, or that the gaps
# changed and not the values.
_CLEAR_SHIFT = 1e-4


@dataclass
class Comparison:
    """One column of encoded rows, before and after a change."""

    column: int
    before: Floats
    after: Floats
    schema: Schema
    watches_gaps: bool
    alarm_is_on_gaps: bool | None = None  # If a test of this column raised one.

    @property
    def name(self) -> Name:
        return self.schema.names[self.column]

    @cached_property
    def series(self) -> Series:
        """Its values or its gaps, whichever changed more clearly."""
        values, gaps = Series.of_column(self.column, self.schema), Series.of_gaps_in(self.column)
        if not (len(values.values(self.before)) and len(values.values(self.after))):
            return gaps
        if self.schema.holds_codes(self.column) and not self._moved_as_numbers(values):
            values = Series(self.column, ordered=False)
        has_gaps = gaps.values(self.before).any() or gaps.values(self.after).any()
        if not (self.watches_gaps and has_gaps):
            return values
        of_values, of_gaps = self._tail(values), self._tail(gaps)
        # A faint change is found in many more rows than these, which may not show it.
        if self.alarm_is_on_gaps is not None and min(of_values, of_gaps) > _CLEAR_SHIFT:
            return gaps if self.alarm_is_on_gaps else values
        return gaps if of_gaps < of_values else values

    @cached_property
    def samples(self) -> tuple[Floats, Floats]:
        return self.series.values(self.before), self.series.values(self.after)

    @cached_property
    def gap(self) -> Gap:
        return (largest_gap if self.series.ordered else total_variation)(*self.samples)

    @property
    def effect(self) -> float:
        is_rate = count_distinct(np.concatenate(self.samples), 3) <= 2
        return self.gap.less(_SELECTION_OF_RATE if is_rate else _SELECTION)

    @cached_property
    def p_value(self) -> float:
        return self._tail(self.series)

    def is_surely_beyond(self, effect: float) -> bool:
        return self.gap.less(_SURE * self.series.dispersion(self.samples) ** 0.5) >= effect

    def describe(self, tail_side: int = 0) -> FeatureChange:
        """With no figures as yet. `tail_side` is 1 or -1 if that tail's test raised the alarm."""
        if self.series.of_gaps or not self.series.ordered:
            kind = "missing" if self.series.of_gaps else "levels"
        else:
            kind, evidence = kind_of_change(*self.samples)
            if tail_side and evidence < _CLEAR_IN_RANKS:
                kind = "up" if tail_side > 0 else "down"
        return FeatureChange(self.name, kind, 0.0, {}, {}, self.p_value)

    def _moved_as_numbers(self, numbers: Series) -> bool:
        kind, _ = kind_of_change(numbers.values(self.before), numbers.values(self.after))
        return kind != "shape" and self._tail(numbers) < _CLEAR_SHIFT

    def _tail(self, series: Series) -> float:
        return tail_between(series, self.before, self.after)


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


def figures_of(values: Floats) -> Figures:
    points = nearest_quantiles(np.sort(values), list(_POINTS.values())).tolist()
    finite = np.clip(values[np.isfinite(values)], -1e300, 1e300)
    mean = float(np.sum(finite / max(len(finite), 1)))
    return {**dict(zip(_POINTS, points, strict=True)), "mean": mean}


def level_figures(before: Floats, after: Floats, names: dict[float, str]) -> list[Figures]:
    levels, was, now = level_shares(before, after)
    common = np.maximum(was * len(before), now * len(after)) > FEWEST_NAMED - 0.5
    ranked = (i for i in np.argsort(-np.abs(now - was), kind="stable") if common[i])
    shown = [i for i in ranked if levels[i] in names][:_LEVELS_SHOWN]
    return [{names[levels[i]]: float(shares[i]) for i in shown} for shares in (was, now)]
