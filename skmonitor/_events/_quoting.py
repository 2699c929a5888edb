"""Give a change the figures of the rows as they came, and words that are true of them."""

from dataclasses import replace

import numpy as np

from .._common import Floats, level_text
from .._engine import present_values
from .._findings import Comparison
from .._input import CATEGORY
from .._statistics import kind_of_change, level_shares, rank_correlations
from .._watch import Watch
from ._context import EventContext
from ._description import figures_of, level_figures
from ._events import FeatureChange, Figures
from ._levels import FEWEST_NAMED, common_names
from ._sides import Rows, Sides

_PICTURED_ROWS = 400


def quote(
    told: FeatureChange,
    column: int,
    rows: Rows,
    context: EventContext,
    instead: Floats | None = None,
) -> FeatureChange:
    """For a change in one feature's own distribution, of the kind that the tests' rows showed."""
    watch, own = context.watches.watching(column)[0]
    sides = Sides.of(watch, rows, context.local_times, instead)
    expected, seen = (present_values(each[:, own]) for each in (sides.expected, sides.seen))
    kind, remark = told.kind, ""
    if kind == "missing" or not (len(expected) and len(seen)):
        kind, samples = "missing", (sides.before[:, own], sides.seen[:, own])
        before, after = ({"missing": float(np.isnan(each).mean())} for each in samples)
        remark = _new_spelling_of_gaps(*samples, _names_of(watch, own, context))
    elif kind == "levels":
        names = _names_of(watch, own, context)
        if names is None:
            names = {code: f"{code:.0f}" for code in np.union1d(expected, seen).tolist()}
        before, after = level_figures(expected, seen, names)
    else:
        before, after = figures_of(expected), figures_of(seen)
        kinds = (kind, kind_of_change(expected, seen)[0], "up", "down", "shape")
        kind = next(each for each in kinds if _is_true(each, before, after))
    tested = Comparison(
        own, sides.before, sides.after, watch.schema, kind == "missing", watch.noise
    )
    if sides.rows.end < context.position:
        remark += f" until about row {sides.rows.end}"
    is_pictured = context.is_traced and kind not in ("missing", "levels")
    return replace(
        told,
        kind=kind,
        effect=tested.effect,
        before=before,
        after=after,
        _remark=remark,
        _is_expected=kind != "missing" and own in watch.memory.seasons_by_column,
        _rows=tuple(sides.rows),
        _samples=(thinned(np.sort(expected)), thinned(np.sort(seen))) if is_pictured else (),
    )


def quote_joint(
    told: FeatureChange, watch: Watch, own: int, rows: Rows, context: EventContext
) -> FeatureChange:
    """Its largest change of correlation with another coordinate of a group."""
    sides = Sides.of(watch, rows, context.local_times)
    views = (probe.view for probe in watch.reference.probes)
    view = next(v for v in views if own in v.columns and len(v.columns) * (v.lags + 1) > 1)
    coordinate = view.lags * len(view.columns) + view.columns.index(own)
    # An expectation is drawn row by row, and says nothing of their order.
    earlier = sides.before if view.lags else sides.expected
    samples = view.values(earlier), view.values(sides.after if view.lags else sides.seen)
    if not sides.has_rows_before or min(map(len, samples)) < 2:
        return replace(told, before={}, after={}, _partners=())
    was, now = (rank_correlations(each)[coordinate] for each in samples)
    partner = int(np.abs(now - was).argmax())
    pairs = tuple(thinned(each[:, [coordinate, partner]]) for each in samples)
    return replace(
        told,
        before={"correlation": float(was[partner])},
        after={"correlation": float(now[partner])},
        _partners=() if view.lags else (watch.schema.names[view.columns[partner]],),
        _remark=", once its season is out" if view.lags and watch.memory.seasons else "",
        _is_expected=bool(watch.memory.seasons) and not view.lags,
        _rows=tuple(sides.rows),
        _samples=pairs if context.is_traced else (),
    )


def _is_true(kind: str, before: Figures, after: Figures) -> bool:
    if kind in ("up", "down"):
        sign, tail = (1, "99%") if kind == "up" else (-1, "1%")
        moves = [sign * after[key] > sign * before[key] for key in ("median", "mean", tail)]
        is_contradicted = sign * after["median"] < sign * before["median"]
        return sum(moves) > is_contradicted
    if kind == "shape":
        return True
    was, now = (each["90%"] - each["10%"] for each in (before, after))
    if was == now:
        was, now = (each["99%"] - each["1%"] for each in (before, after))
    return now > was if kind == "wider" else now < was


def _names_of(watch: Watch, own: int, context: EventContext) -> dict[float, str] | None:
    """Those of a category's levels that a checkpoint would keep. None for a number."""
    is_category = watch.schema.kinds[own] == CATEGORY
    return common_names(context.level_names, watch.samples_of_levels()) if is_category else None


def _new_spelling_of_gaps(before: Floats, after: Floats, names: dict[float, str] | None) -> str:
    """Words on any one value that has gained most of what the gaps have lost."""
    values, was, now = level_shares(before, after)
    lost, gainer = np.isnan(before).mean() - np.isnan(after).mean(), int(np.argmax(now - was))
    is_new = now[gainer] * len(after) >= FEWEST_NAMED and was[gainer] < now[gainer] / 2
    are_mostly_gone = lost > np.isnan(after).mean()
    if not (are_mostly_gone and lost < 2 * (now - was)[gainer] and is_new):
        return ""
    text = f"{values[gainer]:g}" if names is None else level_text(names.get(values[gainer], ""))
    return f", while {text} now fills {now[gainer]:.0%} and may stand for a gap (if so, pass None)"


def thinned(rows: Floats) -> Floats:
    picks = np.linspace(0, len(rows) - 1, min(len(rows), _PICTURED_ROWS)).round().astype(int)
    return rows[picks]
