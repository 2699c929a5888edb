"""Decide what to watch: each group's points, and sentinels for what the points miss."""

from dataclasses import dataclass, replace

import numpy as np
from sklearn.base import clone

from .._common import Floats
from .._engine import count_distinct, cut_above, cut_below, off_ties, present_values
from .._input import CATEGORY, Schema
from .._settings import Settings
from .._statistics import (
    MAX_POINTS,
    RARE_COUNT,
    by_frequency,
    check_points,
    cuts_of,
    grid_points,
    informative,
    own_dispersion,
)
from . import _paper
from ._assignments import Groups, Scope
from ._categories import MAX_LEVELS, Vocabulary
from ._shares import WEIGHTS
from ._view import View

# From this dispersion on, a cut needs so many visits beyond it, or this share of the rows.
_SLOW, _FEWEST_VISITS, _AMPLE_SHARE = 2.0, 5, 1 / 8


@dataclass(frozen=True)
class Plan:
    view: View
    points: Floats
    weight: float
    role: str  # "group", "sentinel" or "margin"


def plan_probes(
    rows: Floats, groups: Groups, scope: Scope, schema: Schema, settings: Settings
) -> list[Plan]:
    if scope is Scope.MEMBER:  # The user's grid is for the group.
        settings = replace(settings, r=None, lags=0)
    columns = np.ascontiguousarray(rows.T)
    present = [len(present_values(column)) for column in columns]
    plans: list[Plan] = []
    for group in groups:
        usable = tuple(c for c in group if present[c] >= settings.min_rows)
        vocabularies = tuple(
            Vocabulary.learn(columns[c]) if schema.kinds[c] == CATEGORY else None for c in usable
        )
        view = View(settings.kind, usable, vocabularies, settings.lags)
        values = view.values(columns.T[view.rows_spent :])
        if usable and len(values) + settings.lags >= settings.min_rows:
            plans += _plan_group(view, values, settings)
            if scope is Scope.GROUP and settings.lags and settings.watches_margins:
                plans += _plan_margins(view, columns, settings)
        for c in filter(schema.holds_codes, usable):
            codes = View("cdf", (c,), (Vocabulary.learn(columns[c]),))
            points = _grid(codes, codes.values(columns.T[codes.rows_spent :]), settings)
            if len(points):
                plans.append(Plan(codes, points, WEIGHTS["codes"], "margin"))
    if settings.missing == "category":
        for c in sorted({c for group in groups for c in group}):
            common = len(rows) - present[c] >= RARE_COUNT
            view = View("missing", (c,), (None,))
            weight = WEIGHTS["missing rate" if common else "sentinel"]
            plans.append(Plan(view, np.zeros((1, 1)), weight, "sentinel"))
    if scope is Scope.JOINT:  # The rest is left to the members.
        return [plan for plan in plans if plan.role == "group"]
    if scope is Scope.MEMBER:
        return [replace(plan, role="margin") if plan.role == "group" else plan for plan in plans]
    return plans


def _plan_group(view: View, values: Floats, settings: Settings) -> list[Plan]:
    d = len(view.columns)
    cuts: list[tuple[int, float]] = []
    if view.kind == "mean":
        varying = np.ptp(values, axis=0) > 0
        kept = tuple(np.array(view.columns)[varying].tolist())
        main_view = View("mean", kept, (None,) * len(kept))
        points = np.zeros((len(kept), len(kept)))
        for i in np.flatnonzero(~varying).tolist():
            cuts += [(i, cut) for cut in _blind_spots(values[:, i], np.empty(0), None)]
    else:
        main_view = view
        points, dropped = _select(view, values, settings)
        if values.shape[1] == 1:
            cuts += [(0, cut) for cut in dropped.ravel().tolist() if cut not in points]
        if not len(points) or not (settings.paper or settings.selector is not None):
            for i, vocabulary in enumerate(view.vocabularies):
                spots = _blind_spots(values[:, i - d], points[:, i - d], vocabulary)
                cuts += [(i, cut) for cut in spots]
    if len(points) > MAX_POINTS:
        raise ValueError(
            f"A group has {len(points)} points, and the limit is {MAX_POINTS}. Lower r, kappa "
            'or lags, or watch fewer features together, as with groups="per_feature".'
        )
    plans = [Plan(main_view, points, WEIGHTS["group"], "group")] if len(points) else []
    cuts = list(dict.fromkeys(cuts))
    for i, cut in cuts:
        single = View("cdf", (view.columns[i],), (view.vocabularies[i],))
        weight = WEIGHTS["sentinel"] if len(points) else WEIGHTS["group"] / len(cuts)
        plans.append(Plan(single, np.array([[cut]]), weight, "sentinel"))
    return plans


def _plan_margins(view: View, columns: Floats, settings: Settings) -> list[Plan]:
    """For a lone feature with lags. Their grid covers the lower orthants only, so it is slow to see
    the feature itself move."""
    (vocabulary,) = view.vocabularies
    single = View("cdf", view.columns, view.vocabularies)
    values = single.values(columns.T[single.rows_spent :])
    points = grid_points(values) if vocabulary else _default_points(values.ravel(), settings)
    return [Plan(single, points, WEIGHTS["margins"], "margin")] if len(points) else []


def _grid(view: View, values: Floats, settings: Settings) -> Floats:
    if values.shape[1] == 1 and (vocabulary := view.vocabularies[0]):
        points = grid_points(values, MAX_LEVELS, settings.kappa)
        if values.min() < vocabulary.unknown == values.max():
            points = np.union1d(points, values[values < vocabulary.unknown].max())[:, None]
        return points
    if values.shape[1] == 1 and settings.r is None and not settings.paper:
        return _default_points(values.ravel(), settings)
    points = _paper.points_of(values, settings)
    for i, vocabulary in enumerate(view.vocabularies * (view.lags + 1)):
        if vocabulary is None:
            points[:, i] = off_ties(np.sort(values[:, i]), points[:, i])
    return points


def _default_points(values: Floats, settings: Settings) -> Floats:
    """A slow series comes to its outermost values in long visits, too few to learn from. Those are
    left to the test of onsets."""
    ordered = np.sort(values)
    cuts = _default_cuts(ordered)
    if len(cuts) > 1 and settings.counts_onsets and _has_few_values(ordered):
        below = ordered.searchsorted(cuts, "right")
        outside = np.minimum(below, len(values) - below)
        dispersion = own_dispersion(values, ordered=True)
        if dispersion > _SLOW:
            enough = min(_FEWEST_VISITS * dispersion, _AMPLE_SHARE * len(values), outside.max())
            cuts = cuts[outside >= enough]
    return cuts[:, None]


def _has_few_values(ordered: Floats) -> bool:
    return count_distinct(ordered, MAX_LEVELS + 2) <= min(MAX_LEVELS + 1, len(ordered) // 2)


def _default_cuts(ordered: Floats) -> Floats:
    """The default quantiles of sorted values or, among few distinct ones, a cut in every gap."""
    if not _has_few_values(ordered):
        return off_ties(ordered, cuts_of(ordered))
    return off_ties(ordered, ordered[:-1][ordered[:-1] != ordered[1:]])


def marks_of(column: Floats, *, ordered: bool) -> Floats:
    """For a ladder: the usual cuts, or else the commonest levels in their order."""
    values = present_values(column)
    if not len(values):
        return values
    if not ordered:
        levels, counts = by_frequency(values)
        return levels[counts >= RARE_COUNT][:MAX_LEVELS]
    cuts = _default_cuts(np.sort(values))
    return np.sort([*cuts.tolist(), *_blind_spots(values, cuts, None)])


def _select(view: View, values: Floats, settings: Settings) -> tuple[Floats, Floats]:
    """The points to use, and those of a user's selector that this sample makes redundant."""
    if settings.selector is None:
        points = _grid(view, values, settings)
        return points, points[:0]
    selector = clone(settings.selector, safe=False)
    selector.fit(values.copy())
    if not hasattr(selector, "points_"):
        raise ValueError(f"The fit method of {selector!r} must set points_, of shape (p, d).")
    points = np.array(selector.points_, dtype=float)
    check_points(points, values.shape[1], "The selector's points_")
    if settings.paper or len(points) > MAX_POINTS:
        return points, points[:0]
    keep = informative(values, points)
    return points[keep], points[~keep]


def _blind_spots(column: Floats, cuts: Floats, vocabulary: Vocabulary | None) -> list[float]:
    """Cuts that would show an unseen level, or a move away from a dominant value."""
    spots = []
    if vocabulary and column.max() < vocabulary.unknown:
        spots.append(vocabulary.unknown - 1.0)
    ordered = np.sort(column)
    middle = float(ordered[len(column) // 2])
    if 2 * (ordered.searchsorted(middle, "right") - ordered.searchsorted(middle)) < len(column):
        return spots
    if not (cuts < middle).any() and middle > (0 if vocabulary else -np.inf):
        spots.append(cut_below(ordered, middle))
    top = vocabulary.unknown if vocabulary else np.inf
    if not ((cuts >= middle) & (cuts < np.inf)).any() and middle < top:
        spots.append(middle if vocabulary else cut_above(ordered, middle))
    return spots
