"""Signs that a learning sample cannot serve as a reference."""

import math

import numpy as np
from scipy import special

from .._common import Floats
from .._engine import autoregressive_variance
from .._input import CATEGORY, Schema
from .._statistics import RARE_COUNT, Spectrum

_FEWEST_EFFECTIVE_ROWS = 25
_NEAR_LAGS = 12
_FALSE_WARNINGS = 0.005


def diagnose(rows: Floats, schema: Schema, columns: list[int]) -> str | None:
    """One message about all the numeric features among `columns`, or None if they look fine."""
    faults: dict[str, list[str]] = {}
    for c in columns:
        if schema.kinds[c] != CATEGORY:
            fault = _fault(np.ascontiguousarray(rows[:, c]), _FALSE_WARNINGS / len(columns))
            if fault:
                faults.setdefault(fault, []).append(repr(schema.names[c]))
    if not faults:
        return None
    findings = "; ".join(
        f"{fault} (feature {', '.join(names[:5])}{', ...' * (len(names) > 5)})"
        for fault, names in faults.items()
    )
    return (
        f"The learning sample {findings}, so false alarms may be likelier than alpha. Difference "
        "the series, remove its season, thin it, or learn from a longer, stable stretch."
    )


def _fault(column: Floats, level: float) -> str | None:
    column = column[~np.isnan(column)]
    n = len(column)
    _, inverse, counts = np.unique(column, return_inverse=True, return_counts=True)
    unusual = n - counts.max(initial=0)
    if unusual < 3:
        return None
    # Scores for location and for spread, from ranks so that margins do not matter.
    ranks = ((np.cumsum(counts) - counts / 2) / n - 0.5)[inverse]
    scores = np.array([ranks, np.abs(ranks)][: 1 + (len(counts) > 3)])
    scores -= scores.mean(axis=1, keepdims=True)
    scores /= scores.std(axis=1, keepdims=True)

    correlations = Spectrum(scores, n // 3).autocovariances(np.eye(len(scores)), n // 3)
    variances = np.maximum(autoregressive_variance(correlations[:, : _NEAR_LAGS + 1], n), 1)
    if variances[0] > 3 and unusual / variances[0] < RARE_COUNT / 2 and unusual < n / 2:
        return "holds too few bursts of its rare values"
    if unusual < RARE_COUNT:
        return None
    if n / variances.max() < _FEWEST_EFFECTIVE_ROWS:
        return "is too short for its serial dependence, or holds a change"
    cusum = np.abs(np.cumsum(scores, axis=1)).max(axis=1) / np.sqrt(n * variances)
    if cusum.max() > special.kolmogi(level / len(scores)):
        return "holds a change or a trend"
    # Bartlett's standard error, were there no correlation beyond the near lags.
    error = math.sqrt((2 * np.sum(correlations[0, : _NEAR_LAGS + 1] ** 2) - 1) / n)
    far = correlations[0, _NEAR_LAGS + 1 :].max(initial=0)
    if far > max(0.3, -special.ndtri(level / n) * error):
        return "has a season or long memory"
    return None
