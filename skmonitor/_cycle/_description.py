"""Say how a feature changed."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import chdtrc

from .._common import Floats, Name
from .._input import CATEGORY, Schema
from .._learning import Series, View, tail_between
from .._relations import Kind, Link, Term
from .._statistics import (
    Gap,
    kind_of_change,
    largest_gap,
    level_shares,
    rank_correlations,
    total_variation,
)
from ._events import FeatureChange, Figures, feature_text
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
# Codes are described as numbers only if those moved with this p-value.
_CLEAR_SHIFT = 1e-4


@dataclass
class Comparison:
    """One column of encoded rows, before and after a change."""

    column: int
    before: Floats
    after: Floats
    schema: Schema
    watches_gaps: bool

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
        if self.watches_gaps and has_gaps and self._tail(gaps) < self._tail(values):
            return gaps
        return values

    @cached_property
    def samples(self) -> tuple[Floats, Floats]:
        return self.series.values(self.before), self.series.values(self.after)

    @cached_property
    def gap(self) -> Gap:
        return (largest_gap if self.series.ordered else total_variation)(*self.samples)

    @property
    def effect(self) -> float:
        is_rate = len(np.union1d(*self.samples)) <= 2
        return self.gap.less(_SELECTION_OF_RATE if is_rate else _SELECTION)

    @cached_property
    def p_value(self) -> float:
        return self._tail(self.series)

    def is_surely_beyond(self, effect: float) -> bool:
        return self.gap.less(_SURE * self.series.dispersion(self.samples) ** 0.5) >= effect

    def describe(self, level_names: dict[float, str], tail_side: int = 0) -> FeatureChange:
        """`tail_side` is 1 or -1 if the test of that tail raised the alarm."""
        before, after = self.samples
        if self.series.of_gaps:
            kind, figures = "missing", [{"missing": float(s.mean())} for s in self.samples]
        elif not self.series.ordered:
            if self.schema.holds_codes(self.column):
                level_names = {code: f"{code:.0f}" for code in np.union1d(before, after).tolist()}
            kind, figures = "levels", _level_figures(before, after, level_names)
        else:
            kind, evidence = kind_of_change(before, after)
            figures = [_figures(before), _figures(after)]
            if tail_side and evidence < _CLEAR_IN_RANKS:
                kind = "up" if tail_side > 0 else "down"
        was, now = figures
        remark = self._new_spelling_of_gaps(level_names) if self.series.of_gaps else ""
        return FeatureChange(self.name, kind, self.effect, was, now, self.p_value, _remark=remark)

    def _new_spelling_of_gaps(self, level_names: dict[float, str]) -> str:
        """Words on any one value that has gained most of what the gaps have lost."""
        before, after = (
            np.nan_to_num(rows[:, self.column], nan=np.inf) for rows in (self.before, self.after)
        )
        values, was, now = level_shares(before, after)
        lost, gainer = self.samples[0].mean() - self.samples[1].mean(), int(np.argmax(now - was))
        is_new = now[gainer] * len(after) >= FEWEST_NAMED and was[gainer] < now[gainer] / 2
        if not (0 < lost < 2 * (now - was)[gainer] and is_new):
            return ""
        value, is_level = values[gainer], self.schema.kinds[self.column] == CATEGORY
        text = repr(level_names.get(value, "a new level")) if is_level else f"{value:g}"
        return (
            f", while {text} now fills {now[gainer]:.0%} and may stand for a gap (if so, pass None)"
        )

    def describe_dependence(self, view: View, effect: float, p_value: float) -> FeatureChange:
        """Its strongest change of correlation with another coordinate of a joint view."""
        own = view.lags * len(view.columns) + view.columns.index(self.column)
        was, now = (rank_correlations(view.values(rows))[own] for rows in (self.before, self.after))
        partner = np.abs(now - was).argmax()
        before, after = ({"correlation": float(each[partner])} for each in (was, now))
        partners = () if view.lags else (self.schema.names[view.columns[partner]],)
        return FeatureChange(
            self.name, "dependence", effect, before, after, p_value, _partners=partners
        )

    def _moved_as_numbers(self, numbers: Series) -> bool:
        kind, _ = kind_of_change(numbers.values(self.before), numbers.values(self.after))
        return kind != "shape" and self._tail(numbers) < _CLEAR_SHIFT

    def _tail(self, series: Series) -> float:
        return tail_between(series, self.before, self.after)


def describe_link(link: Link, schema: Schema, level_names: dict[float, str]) -> FeatureChange:
    terms = link.own, link.other
    is_plain = all(term.kind == Kind.RANK for term in terms)
    return FeatureChange(
        feature=schema.names[link.own.column],
        kind="dependence",
        effect=link.effect,
        before={"correlation": link.before},
        after={"correlation": link.after},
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
    return f"{name} = {level_names[term.level]!r}" if term.level in level_names else name


def _figures(values: Floats) -> Figures:
    points = np.quantile(values, list(_POINTS.values()), method="nearest").tolist()
    finite = np.clip(values[np.isfinite(values)], -1e300, 1e300)
    mean = float(np.sum(finite / max(len(finite), 1)))
    return {**dict(zip(_POINTS, points, strict=True)), "mean": mean}


def _level_figures(before: Floats, after: Floats, names: dict[float, str]) -> list[Figures]:
    levels, was, now = level_shares(before, after)
    common = np.maximum(was * len(before), now * len(after)) > FEWEST_NAMED - 0.5
    ranked = (i for i in np.argsort(-np.abs(now - was), kind="stable") if common[i])
    shown = [i for i in ranked if levels[i] in names][:_LEVELS_SHOWN]
    return [{names[levels[i]]: float(shares[i]) for i in shown} for shares in (was, now)]
