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

_POINTS = {"1%": 0.01, "10%": 0.1, "median": 0.5, "90%": 0.9, "99%": 0.99}
_CATEGORIES_SHOWN = 3
_FEWEST_QUOTED = 3  # A rarer category is never quoted, since it may be an id.
_FEWEST_DUE = 5  # A category is said to have gone once so many of it have failed to come.
_SHORT_NUMBER = 6  # A flood's value with no more digits is quoted whole, as -999 or 0.25 is.
_SUBJECTS = {
    "length": "the length of ",
    "letters": "the share of ASCII letters in ",
    "repeats": "the share of repeats in ",
    "sum": "the sum of ",
}


def describe(
    series: Series, table: Comparison, breakage: Breakage | None, p_value: float, rule: Rule
) -> FeatureChange:
    """Say what happened to a series, given its values on each side of the change."""
    change = FeatureChange(
        series.feature,
        "levels",
        table.distance(),
        {},
        {},
        p_value,
        _subject=_SUBJECTS.get(series.role, ""),
        _is_breakage=breakage is not None,
        _are_days=series.are_days,
    )
    if series.role == "missing":
        was, now = ({"missing": float(each.mean())} for each in (table.before, table.after))
        return replace(change, kind="missing", before=was, after=now)
    if series.is_category:
        return _of_categories(change, series, table, breakage)
    change = _of_numbers(change, table)
    if breakage and series.role == "repeats":
        change = _of_class(change, table, Breakage("flood", (1, 1)), "repeats a recent value")
        return replace(change, _subject=change._subject.removesuffix(_SUBJECTS["repeats"]))
    if breakage and breakage.bounds:
        change = _of_class(change, table, breakage, _class_words(series, table, breakage))
    elif rule.min_change and change.kind in ("up", "down"):
        change = replace(change, _remark=_point_beyond(rule, change))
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
    return replace(change, kind=kind, before=before, after=after)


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
    """Tell whether the figures bear a kind of change out."""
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


def _of_class(
    change: FeatureChange, table: Comparison, breakage: Breakage, words: str
) -> FeatureChange:
    """Tell a change as the share of the values that flood in, or that are outliers."""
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
    change: FeatureChange, series: Series, table: Comparison, breakage: Breakage | None
) -> FeatureChange:
    """Give a change the shares of the categories that moved most clearly."""
    evidence = table.deviances()
    if breakage and breakage.bounds:
        evidence[breakage.flags(table.values)] = np.inf
    (common,) = np.nonzero(np.maximum(table.counts_before, table.counts_after) >= _FEWEST_QUOTED)
    ranked = common[np.argsort(-evidence[common], kind="stable")[:_CATEGORIES_SHOWN]].tolist()
    names = {i: series.label(float(table.values[i])) if series.label else None for i in ranked}
    before, after = (
        {name: float(counts[i] / counts.sum()) for i, name in names.items() if name is not None}
        for counts in (table.counts_before, table.counts_after)
    )
    change = replace(change, before=before, after=after)
    noun, whole = ("tag", "its tags") if series.role == "tag" else ("level", "rows")
    name = names[ranked[0]] if ranked else None
    if breakage:
        is_new = breakage.flags(table.values) if breakage.bounds else table.counts_before == 0
        _, now = share_texts(0, table.counts_after[is_new].sum() / len(table.after))
        what = f"a new {noun}" if breakage.bounds else f"new {noun}s"
        what += f", {quoted(name)}," if breakage.bounds and name is not None else ""
        return replace(change, _words=f"has {what} in {now} of {whole}", _bounds=breakage.bounds)
    n_rows = len(table.after)
    if (
        name is not None
        and not after[name]
        and (n_due := round(before[name] * n_rows)) >= _FEWEST_DUE
    ):
        words = f"has had no {quoted(name)} for {n_rows:,} rows; about {n_due:,} were due"
        return replace(change, _words=words, _bounds=(float(table.values[ranked[0]]),) * 2)
    return change
