"""Signs that a learning sample cannot serve as a reference."""

import math
from dataclasses import replace
from enum import Enum

import numpy as np
from scipy import special

from .._common import Floats, Name, first_few
from .._engine import Steps, autoregressive_variance
from .._input import CATEGORY, Schema
from .._noise import NoiseModel
from .._settings import Settings
from .._statistics import RARE_COUNT, Spectrum, count_unusual, standard_scores
from ._series import series_in
from ._splits import Split, find_splits, spent_by
from ._summary import Summary

FEWEST_EFFECTIVE_ROWS = 25  # Independent ones, that a sample must be worth.
_NEAR_LAGS = 12
_FALSE_WARNINGS = 0.005
_LONGEST_INCIDENT = 0.25  # Of the sample.

_MISSED = "changes may be missed"
_FALSE = "false alarms may be likelier than alpha"


class Fault(Enum):
    """What is wrong, what follows from it, and what to do."""

    SORTED = "is sorted", _MISSED, "Pass the rows in the order in which they came."
    CHANGE = "holds a change or a trend", _MISSED, "Learn from a stable stretch."
    INCIDENT = "holds an outage or the like", "the next one may be missed", "Leave its rows out."
    SLOW = (
        "is too short for its serial dependence, or holds a change",
        _MISSED,
        "Difference the series, thin it, or learn from a longer, stable stretch.",
    )
    SEASON = (
        "has a season or long memory",
        _FALSE,
        "Set period, learn from more cycles, or thin the series.",
    )
    BURSTS = "holds too few bursts of its rare values", _FALSE, "Learn from a longer stretch."


def flaws_of_sample(
    rows: Floats,
    columns: list[int],
    schema: Schema,
    settings: Settings,
    part: float,
    noise: NoiseModel,
) -> set[int]:
    """The columns that are sorted or hold a change."""
    if not settings.reviews_regimes:
        return set()
    rows = np.asfortranarray(rows)
    summaries = [Summary(each, rows) for each in series_in(rows, columns, schema, settings, noise)]
    usual = replace(settings, alpha=0.05)  # What is learned must not depend on alpha.
    flaws = flaws_shown_by(find_splits(summaries, usual, part, spent_by(len(rows))))
    return flaws | {c for c in columns if is_sorted(rows[:, c], schema.kinds[c])}


def flaws_shown_by(splits: list[Split]) -> set[int]:
    return {split.column for split in splits if split.ratio > 1}


def is_sorted(column: Floats, kind: str) -> bool:
    """Whether numbers only rise or only fall, or each level of a category comes in one run."""
    values = column[~np.isnan(column)]
    starts = np.flatnonzero(np.append(True, values[1:] != values[:-1])[: len(values)])
    longest_run = np.diff(starts, append=len(values)).max(initial=0)
    if len(values) - longest_run < RARE_COUNT:
        return False
    runs = values[starts]
    if kind == CATEGORY:
        return 2 * len(runs) <= len(values) and len(np.unique(runs)) == len(runs)
    return bool((runs[1:] > runs[:-1]).all() or (runs[1:] < runs[:-1]).all())


def fault_of(
    column: Floats, kind: str, part: float, *, holds_change: bool, varies: bool
) -> Fault | None:
    """For a feature that has this `part` of the chance of a false warning.

    If it `varies` in an ordinary way that is allowed for, that is no fault."""
    column = np.ascontiguousarray(column)
    if is_sorted(column, kind):
        return Fault.SORTED
    if holds_change:
        return Fault.CHANGE
    values, level = column[~np.isnan(column)], _FALSE_WARNINGS * part
    if kind != CATEGORY and _holds_incident(values, level):
        return Fault.INCIDENT
    return None if varies else _fault(values, kind, level)


def _holds_incident(values: Floats, level: float) -> bool:
    """Whether plain steps lead into one stretch from both ends. Those that recur are ordinary."""
    levels = {"share": 1, "alarm_level": -math.log(level), "warning_level": math.inf, "peak": 0}
    before, after = (Steps(**levels).first_alarm(rows) for rows in (values, values[::-1]))
    if before is None or after is None:
        return False
    return len(values) - before - after <= _LONGEST_INCIDENT * len(values)


def fault_warning(by_feature: dict[Name, Fault], settings: Settings) -> str | None:
    faults: dict[Fault, list[str]] = {}
    for name, fault in by_feature.items():
        faults.setdefault(fault, []).append(repr(name))
    sentences = []
    for fault, names in faults.items():
        finding, consequence, remedy = fault.value
        if fault is Fault.SEASON and settings.period not in (None, "auto"):
            remedy = "Check that period spans the whole cycle, or learn from more cycles."
        if fault is Fault.SEASON and settings.by is not None:
            remedy += " If the cause is that segments report in turn, nothing need be done."
        features = first_few(names)
        sentences.append(
            f"The learning sample {finding} (feature {features}), so {consequence}. {remedy}"
        )
    return " ".join(sentences) or None


def _fault(values: Floats, kind: str, level: float) -> Fault | None:
    n = len(values)
    unusual = count_unusual(values)
    scores = standard_scores(values, ordered=kind != CATEGORY)
    if unusual < 3 or not len(scores):
        return None
    correlations = Spectrum(scores, n // 3).autocovariances(np.eye(len(scores)), n // 3)
    variances = np.maximum(autoregressive_variance(correlations[:, : _NEAR_LAGS + 1], n), 1)
    if variances[0] > 3 and unusual / variances[0] < RARE_COUNT / 2 and unusual < n / 2:
        return Fault.BURSTS
    if unusual < RARE_COUNT:
        return None
    if n / variances.max() < FEWEST_EFFECTIVE_ROWS:
        return Fault.SLOW
    cusum = np.abs(np.cumsum(scores, axis=1)).max(axis=1) / np.sqrt(n * variances)
    if cusum.max() > special.kolmogi(level / len(scores)):
        return Fault.CHANGE
    # Bartlett's standard error, were there no correlation beyond the near lags.
    error = math.sqrt((2 * np.sum(correlations[0, : _NEAR_LAGS + 1] ** 2) - 1) / n)
    far = correlations[0, _NEAR_LAGS + 1 :].max(initial=0)
    if far > max(0.3, -special.ndtri(level / n) * error):
        return Fault.SEASON
    return None
