"""Describe how one series changed, in figures of its rows and in words that are true of them."""

import math
from dataclasses import replace

import numpy as np

from .._series import Series
from .._typing import Floats
from ._breakage import Breakage
from ._comparison import Comparison, quantiles
from ._event import FeatureChange, Figures
from ._rules import Rule
from ._wording import date_text, number_text, number_texts, quoted, share_texts

PICTURED = 400  # A change keeps at most so many values from each side, for pictures.
_POINTS = {"1%": 0.01, "10%": 0.1, "median": 0.5, "90%": 0.9, "99%": 0.99}
_CATEGORIES_SHOWN = 3
_UNNAMED = "(unnamed)"  # For a category that was never common enough for its name to be kept.
_FEWEST_QUOTED = 3  # A rarer category is never quoted, since it may be an id.
_FEWEST_DUE = 5  # A category is said to have gone once so many of it have failed to come.
_FAINT = 0.2  # Of the effect times the spread, which is about how far a shift moves the median.
_SHORT_NUMBER = 6  # A flood's value with no more digits is quoted whole, as -999 or 0.25 is.
_CATEGORY_NOUNS, _TAG_NOUNS = ("category", "categories", "rows"), ("tag", "tags", "its tags")
_SUBJECTS = {
    "length": "the length of ",
    "letters": "the share of ASCII letters in ",
    "repeats": "the share of repeats in ",
    "sum": "the sum of ",
}


def describe(
    series: Series, table: Comparison, breakage: Breakage | None, rule: Rule, position: int
) -> FeatureChange:
    """Say what happened to a series, given its values on each side of the change.

    Categories have the names that were known at `position`. The p-value is left to the caller.
    """
    change = FeatureChange(
        series.feature,
        "levels",
        table.distance,
        {},
        {},
        1.0,
        _subject=_SUBJECTS.get(series.role, ""),
        _is_breakage=breakage is not None,
        _are_days=series.are_days,
        _is_expected=series.adjustment is not None,
    )
    if series.role == "missing":
        was, now = ({"missing": float(each.mean())} for each in (table.before, table.after))
        return replace(change, kind="missing", before=was, after=now)
    if series.is_category:
        return _of_categories(change, series, table, breakage, position)
    change = _of_numbers(change, table)
    if breakage and series.role == "repeats":
        change = _of_class(change, table, Breakage("flood", (1, 1)), "repeats a recent value")
        return replace(change, _subject=change._subject.removesuffix(_SUBJECTS["repeats"]))
    if breakage and breakage.bounds:
        change = _of_class(change, table, breakage, _class_words(series, table, breakage))
    elif rule.min_change and change.kind in ("up", "down"):
        change = replace(change, _remark=_point_beyond(rule, change))
    elif change.kind == "shape" or _is_faint(change):
        change = replace(change, _remark=_share_above_cut(change, table))
    if series.role == "sum":
        others = f"and {len(series.members) - 1} other 0/1 features"
        return replace(change, _words=f"{others} {change._what_happened()}")
    return change


def _of_numbers(change: FeatureChange, table: Comparison) -> FeatureChange:
    """Give a change the quantiles and the mean of each side, and a kind that they confirm."""
    sides = table.before, table.after
    was, now = (quantiles(each, list(_POINTS.values())).tolist() for each in sides)
    before, after = (
        _figures(points, each, step=abs(now[2] - was[2]))
        for points, each in zip((was, now), sides, strict=True)
    )
    kind = table.kind()
    kinds = (kind, "up", "down", "shape") if kind in ("up", "down") else (kind, "shape")
    kind = next(each for each in kinds if _is_true(each, before, after))
    samples = tuple(each[:: math.ceil(len(each) / PICTURED)].copy() for each in sides)
    return replace(change, kind=kind, before=before, after=after, _samples=samples)


def _figures(points: list[float], values: Floats, step: float) -> Figures:
    """Name and round some quantiles and the mean. `step` stands in for a spread of 0."""
    finite = values[np.isfinite(values)]
    mean = float((finite / max(len(finite), 1)).sum())
    spread = points[3] - points[1] or points[4] - points[0] or step
    figures = zip([*_POINTS, "mean"], [*points, mean], strict=True)
    return {name: _rounded(value, spread) for name, value in figures}


def _rounded(value: float, spread: float) -> float:
    """Round to about a thousandth of a spread, so that no figure is somebody's account number."""
    ratio = abs(value) / spread if spread > 0 else 0
    digits = 4 + math.ceil(math.log10(ratio)) if 1 < ratio < math.inf else 4
    return float(f"{value:.{digits}g}")


def _is_true(kind: str, before: Figures, after: Figures) -> bool:
    """Tell whether the figures confirm a kind of change."""
    if kind in ("up", "down"):
        sign, tail = (1, "99%") if kind == "up" else (-1, "1%")
        moves = [sign * after[key] > sign * before[key] for key in ("median", "mean", tail)]
        return sum(moves) > (sign * after["median"] < sign * before["median"])
    was, now = (each["90%"] - each["10%"] for each in (before, after))
    if was == now:
        was, now = (each["99%"] - each["1%"] for each in (before, after))
    return {"wider": now > was, "narrower": now < was, "shape": True}[kind]


def _point_beyond(rule: Rule, change: FeatureChange) -> str:
    """Quote the point that has passed `min_change`, if the sentence quotes one that has not."""
    before, after, shown = change.before, change.after, change._clearest_figure()
    excess = {
        key: abs(after[key] - before[key]) - float(rule.least_move(before[key], before["median"]))
        for key in (shown, *_POINTS)
    }
    furthest = max(excess, key=excess.__getitem__)
    if not excess[shown] < 0 < excess[furthest]:
        return ""
    was, now = number_texts((before[furthest], after[furthest]), are_days=change._are_days)
    return f", and its {furthest} point from {was} to {now}"


def _is_faint(change: FeatureChange) -> bool:
    """Tell whether the figures that the sentence quotes have moved too little for the effect."""
    before, after = change.before, change.after
    is_shift = change.kind in ("up", "down")
    shown = [change._clearest_figure()] if is_shift else change._clearest_range()
    move = max(abs(after[key] - before[key]) for key in shown)
    return move <= _FAINT * change.effect * (before["90%"] - before["10%"])


def _share_above_cut(change: FeatureChange, table: Comparison) -> str:
    """Quote the share of the values above the point at which that share changed most clearly."""
    cut = table.clearest_cut()
    was, now = share_texts(*(float(np.mean(each > cut)) for each in (table.before, table.after)))
    shown = _rounded(cut, change.before["90%"] - change.before["10%"])
    text = date_text(shown) if change._are_days else f"{shown:,.15g}"
    return f", and its share above {text} went from {was} to {now}"


def _of_class(
    change: FeatureChange, table: Comparison, breakage: Breakage, words: str
) -> FeatureChange:
    """Report a change as the share of the values that flood in, or that are outliers."""
    shares = [float(breakage.flags(each).mean()) for each in (table.before, table.after)]
    was, now = share_texts(*shares)
    return replace(
        change,
        kind=breakage.sign,
        before={"share": shares[0]} | change.before,
        after={"share": shares[1]} | change.after,
        _subject=f"{now} of {change._subject}",
        _words=f"{words}, against {was}",
        _bounds=breakage.bounds,
    )


def _class_words(series: Series, table: Comparison, breakage: Breakage) -> str:
    """Say which numbers flood in, or give a typical outlier."""
    value = float(quantiles(table.after[breakage.flags(table.after)], 0.5))
    low, high = quantiles(table.before, (0.1, 0.9)).tolist()
    is_short = float(f"{value:.{_SHORT_NUMBER}g}") == value
    shown = value if is_short else _rounded(value, high - low)
    if breakage.sign == "outliers":
        text = date_text(shown) if series.are_days else number_text(shown)
        return f"lies far outside its range, such as {text}"
    text = date_text(shown, to_the_second=bool(shown % 1)) if series.are_days else f"{shown:.15g}"
    return f"is exactly {text}" if shown == value else f"is one value, about {text}"


def _of_categories(
    change: FeatureChange, series: Series, table: Comparison, breakage: Breakage | None, row: int
) -> FeatureChange:
    """Give a change the shares of the categories that moved most clearly, as named at a row."""
    sizes, bounds = (len(table.before), len(table.after)), breakage.bounds if breakage else ()
    is_common = np.maximum(table.counts_before, table.counts_after) >= _FEWEST_QUOTED
    evidence = np.where(table.values == bounds[0] if bounds else False, np.inf, table.deviances)
    ranked = np.argsort(-evidence * is_common, kind="stable")[:_CATEGORIES_SHOWN]
    shown: dict[str, int] = {}
    for i in ranked[is_common[ranked]].tolist():
        name = series.label(float(table.values[i]), row) if series.label else None
        shown.setdefault(_UNNAMED if name is None else name, i)
    before, after = (
        {name: float(counts[i] / size) for name, i in shown.items()}
        for counts, size in zip((table.counts_before, table.counts_after), sizes, strict=True)
    )
    change = replace(change, before=before, after=after, _bounds=bounds)
    one, many, whole = _TAG_NOUNS if series.role == "tag" else _CATEGORY_NOUNS
    top = next(iter(shown), _UNNAMED)
    if bounds:
        named = "" if top == _UNNAMED else f", {quoted(top)},"
        now = share_texts(0, after[top])[1]
        return replace(change, _words=f"has a new {one}{named} in {now} of {whole}")
    # By Good and Turing, new categories come as often as those that have come just once.
    n_single = int(np.sum(table.counts_before == 1))
    n_new = int(table.counts_after[table.counts_before == 0].sum())
    has_risen = n_new / sizes[1] > n_single / sizes[0]
    if breakage or (has_risen and not shown):
        now = share_texts(0, n_new / sizes[1])[1]
        return replace(change, _words=f"has new {many} in {now} of {whole}")
    if top != _UNNAMED and not after[top] and before[top] * sizes[1] >= _FEWEST_DUE:
        was = share_texts(before[top], 0)[0]
        words = f"has had no {quoted(top)} for {sizes[1]:,} rows, against {was} of {whole} before"
        return replace(change, _words=words, _bounds=(float(table.values[shown[top]]),) * 2)
    return change
