"""Recompute an event's figures and directions from the raw rows, with pandas and SciPy alone."""

import re

import numpy as np
from scipy.stats import spearmanr

POINTS = {"1%": 0.01, "10%": 0.1, "median": 0.5, "90%": 0.9, "99%": 0.99}
KEPT_ROWS = 8192
_NUMBER = r"-?(?:inf|\d+(?:,\d{3})*(?:\.\d+)?(?:e[-+]\d+)?)"


def disagreements(monitor, table, n_fitted=0):
    """For all its events. `table` is a frame of all its rows, with the `fit` sample first."""
    table = table.set_axis(np.arange(len(table)) - n_fitted)
    periods = {name: each.period for name, each in monitor.status().features.items()}
    return [
        f"{event} <- {change.feature}: {complaint}"
        for event in monitor.events_
        for change in event.changes
        for complaint in _complaints(event, change, table, periods[change.feature])
    ]


def _complaints(event, change, table, period):
    first, start, end = change._rows or (event._since, event.change_point, event.index + 1)
    if end != event.index + 1:
        yield f"its rows end at {end}"
    is_old = event.index - event.change_point >= KEPT_ROWS
    if start != event.change_point and not is_old:
        yield f"its rows start at {start}"
    before, after = table.loc[first : start - 1], table.loc[start : end - 1]
    is_expected = "expected" in str(change)
    if is_expected and change.kind == "dependence":
        return  # Its correlations are of the values less their seasons, as the sentence says.
    for side, figures, rows in ("after", change.after, after), ("before", change.before, before):
        if side == "before" and (is_expected or change._is_expected or len(rows) < 6):
            continue
        for key, value in _figures(change, rows, figures).items():
            if not np.isclose(figures[key], value, rtol=1e-3, atol=1e-9):
                yield f"{side} {key} is {value}, not {figures[key]}"
    if is_expected and period:
        yield from _odd_expectation(change, table, first, start, end, period)
    yield from _untrue_words(change)


def _figures(change, rows, keys):
    column = rows[change.feature]
    if change.kind == "missing":
        return {"missing": column.isna().mean()}
    if change.kind == "dependence":
        if not change._partners:
            return {}
        pair = rows[[change.feature, change._partners[0]]]
        return {"correlation": _correlation(pair, change._pair)}
    values = column.dropna()
    if "median" not in keys:
        return {level: (values.astype(str) == level).mean() for level in keys}
    values = values.astype(float)
    quantiles = {key: np.quantile(values, q, method="nearest") for key, q in POINTS.items()}
    if exactly := re.search(r"is exactly (\S+),", str(change)):
        quantiles["share"] = np.isclose(values, float(exactly[1]), 1e-14, 0).mean()
    elif change.kind == "outliers":
        quantiles["share"] = 1 - values.between(*change._bounds).mean()
    return quantiles | {"mean": values[np.isfinite(values)].mean()}


def _correlation(pair, words):
    terms = words.split(" and ") if words else ["", ""]
    columns = [column for _, column in pair.items()]
    are_gaps = [term.startswith("gaps in") for term in terms]
    kept = np.all([c.notna() | gap for c, gap in zip(columns, are_gaps, strict=True)], axis=0)
    scores = [_scores(column[kept], term) for column, term in zip(columns, terms, strict=True)]
    if min(each.nunique() for each in scores) < 2:
        return 0
    return np.corrcoef(*scores)[0, 1] if words else spearmanr(*scores).statistic


def _scores(column, term):
    if term.startswith("gaps in"):
        return column.isna() * 1.0
    if " = " in term:
        level = term.split(" = ")[1]
        return 1.0 * (
            column.astype(str) == level[1:-1] if level[0] == "'" else column == float(level)
        )
    ranks = column.rank() - (len(column) + 1) / 2
    return ranks.abs() if term.startswith("the distance") else ranks


def _odd_expectation(change, table, first, start, end, period):
    """Where earlier rows had the same phases, their level must be on the expected side."""
    if change.kind not in ("up", "down") or not isinstance(period, float) or period % 1:
        return
    lags = range(int(period), start - first + 1, int(period))
    earlier = [row - lag for lag in lags for row in range(start, end) if row - lag < start]
    values = table.loc[earlier, change.feature].dropna().astype(float)
    move = change.after["mean"] - change.before["mean"]
    is_plain = len(lags) >= 3 and abs(move) > 0.25 * values.std()
    if is_plain and move * (change.after["mean"] - values.mean()) < 0:
        yield f"those phases had a mean of {values.mean()}"


def _untrue_words(change):
    words = change._what_happened()
    numbers = [float(each.replace(",", "")) for each in re.findall(_NUMBER, words.split(" (")[0])]
    if change.kind in ("up", "down"):
        was, now = numbers
        label = words.split(" (")[1].removesuffix(")").removesuffix(" point")
        if not (now > was if words.startswith("rose") else now < was):
            yield "it did not move that way"
        if not np.allclose(numbers, [change.before[label], change.after[label]], rtol=0.01):
            yield "those are not its figures"
    elif change.kind in ("wider", "narrower"):
        was, now = np.diff(numbers)[::2]
        if not (now > was if words.startswith("widened") else now < was):
            yield "its range did not do that"
    elif change.kind == "shape" and numbers and numbers[:2] == numbers[2:]:
        yield "its range is the same"
    elif change.kind == "dependence" and change._partners:
        was, now = abs(change.before["correlation"]), abs(change.after["correlation"])
        loosened = words.startswith(("no longer", "goes less"))
        has_turned = change.before["correlation"] * change.after["correlation"] < 0
        if "other way" in words and not has_turned:
            yield "its correlation kept its sign"
        if "other way" not in words and loosened != (now < was) and not (loosened and has_turned):
            yield "its correlation did not do that"
    if change.before == change.after and change.before:
        yield "nothing differs"
