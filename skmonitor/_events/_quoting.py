"""Give a change the figures of the rows as they came, and words that are true of them."""

from dataclasses import replace

import numpy as np

from .._common import Floats, level_text
from .._engine import present_values
from .._findings import Breakage, Comparison, Sign, breakage_in
from .._incidents._event import FeatureChange, Figures
from .._input import TAGS, Schema, tag_keys
from .._settings import LeastChange
from .._statistics import kind_of_change, level_shares, rank_correlations
from .._watch import Watch
from ._breakage import told_as
from ._context import EventContext
from ._description import CLEAR_IN_RANKS, figures_of, level_figures
from ._levels import FEWEST_NAMED, common_names
from ._sides import Rows, Sides
from ._wording import distinct_dates, distinct_numbers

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
    schema, names = watch.schema.of_columns((own,)), _names_of(watch, own, context)
    kind, remark = told.kind, ""
    if kind == "missing" or not (len(expected) and len(seen)):
        kind, samples = "missing", (sides.before[:, own], sides.seen[:, own])
        before, after = ({"missing": float(np.isnan(each).mean())} for each in samples)
        remark = _new_spelling_of_gaps(*samples, names)
    elif kind == "levels" or _only_tags_moved(expected, seen, schema):
        kind, (before, after) = "levels", _level_figures(expected, seen, schema, names)
    else:
        sizes = schema.sizes(0, expected), schema.sizes(0, seen)
        before, after = map(figures_of, sizes)
        kinds = (kind, kind_of_change(*sizes)[0], "up", "down", "shape")
        kind = next(each for each in kinds if _is_true(each, before, after))
    tested = Comparison(
        own, sides.before, sides.after, watch.schema, kind == "missing", watch.noise
    )
    if sides.rows.end < context.position:
        remark += f" until about row {context.row_number(sides.rows.end)}"
    is_pictured = context.is_traced and kind not in ("missing", "levels")
    pictured = (thinned(np.sort(schema.sizes(0, each))) for each in (expected, seen))
    change = replace(
        told,
        kind=kind,
        effect=tested.effect,
        before=before,
        after=after,
        _remark=remark,
        _are_days=schema.counts_days(0),
        _subject="the length of " if schema.is_packed(0) and "median" in before else "",
        _is_expected=kind != "missing" and own in watch.memory.seasons_by_column,
        _rows=tuple(map(context.row_number, sides.rows)),
        _samples=tuple(pictured) if is_pictured else (),
    )
    breakage = None
    if not told.recovered and instead is None:
        breakage = breakage_in(watch.memory, watch.schema, own, rows.first, *sides.rows[1:])
    if kind in ("up", "down") and any(watch.assignment.min_changes) and not breakage:
        least = LeastChange.of(watch.assignment.min_changes[own])
        return replace(change, _remark=_point_beyond(least, change) + remark)
    if breakage is None or (kind == "missing" and breakage.sign is not Sign.GAPS):
        return change
    if watch.settings.tells_breakage and kind != "missing":
        of_levels = _level_figures(expected, seen, schema, names) if schema.has_levels(0) else []
        change = told_as(breakage, change, schema, names, of_levels)
    return replace(change, _is_breakage=(kind == "missing") == (breakage.sign is Sign.GAPS))


def _point_beyond(least: LeastChange, change: FeatureChange) -> str:
    """Words on the point that has moved furthest, if the sentence quotes a slight move."""
    before, after, quoted = change.before, change.after, change._clearest_figure()
    excess = {
        key: abs(after[key] - before[key]) - least.at(before[key], before["median"])
        for key in before
        if key in (quoted, "1%", "10%", "90%", "99%")
    }
    furthest = max(excess, key=excess.__getitem__)
    if not excess[quoted] < 0 < excess[furthest]:
        return ""
    was, now = (distinct_dates if change._are_days else distinct_numbers)(
        before[furthest], after[furthest]
    )
    return f", and its {furthest} point from {was} to {now}"


def retold(
    breakage: Breakage, change: FeatureChange, watch: Watch, own: int, context: EventContext
) -> FeatureChange:
    """As breakage that was found earlier."""
    schema = watch.schema.of_columns((own,))
    return told_as(breakage, change, schema, _names_of(watch, own, context), [{}, {}])


def _level_figures(
    before: Floats, after: Floats, schema: Schema, names: dict[float, str] | None
) -> list[Figures]:
    """A tag's share is of the rows, and a long list counts for the tags that it has lost."""
    if names is None:
        names = {code: f"{code:.0f}" for code in np.union1d(before, after).tolist()}
    if schema.text_rules != TAGS:
        return level_figures(before, after, names)
    samples = [present_values(tag_keys(each).ravel()) for each in (before, after)]
    if not min(map(len, samples)):
        return [{}, {}]
    lengths = (float(np.floor(each).mean()) for each in (before, after))
    return [
        {name: min(share * length, 1.0) for name, share in shares.items()}
        for shares, length in zip(
            level_figures(samples[0], samples[1], names), lengths, strict=True
        )
    ]


def _only_tags_moved(before: Floats, after: Floats, schema: Schema) -> bool:
    """And not their number."""
    if schema.text_rules != TAGS:
        return False
    return kind_of_change(np.floor(before), np.floor(after))[1] < CLEAR_IN_RANKS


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
        _rows=tuple(map(context.row_number, sides.rows)),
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
    """Those of its levels, texts or tags that a checkpoint would keep. None for a number."""
    has_names = own in watch.schema.named
    return common_names(context.level_names, watch.samples_of_levels()) if has_names else None


def _new_spelling_of_gaps(before: Floats, after: Floats, names: dict[float, str] | None) -> str:
    """Words on any one value that has gained most of what the gaps have lost."""
    values, was, now = level_shares(before, after)
    lost, gainer = np.isnan(before).mean() - np.isnan(after).mean(), int(np.argmax(now - was))
    # A real value gains as the gaps are filled in, but keeps its share of the values.
    was_of_values, now_of_values = (
        shares[gainer] / max(1 - np.isnan(sample).mean(), 1e-9)
        for shares, sample in ((was, before), (now, after))
    )
    is_new = now[gainer] * len(after) >= FEWEST_NAMED and was_of_values < now_of_values / 10
    are_mostly_gone = lost > np.isnan(after).mean()
    if not (are_mostly_gone and lost < 2 * (now - was)[gainer] and is_new):
        return ""
    text = f"{values[gainer]:g}" if names is None else level_text(names.get(values[gainer], ""))
    return f", while {text} now fills {now[gainer]:.0%} and may stand for a gap (if so, pass None)"


def thinned(rows: Floats) -> Floats:
    picks = np.linspace(0, len(rows) - 1, min(len(rows), _PICTURED_ROWS)).round().astype(int)
    return rows[picks]
