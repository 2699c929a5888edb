"""Scores of a monitor: on one run, and on replays with injected changes."""

import warnings
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from .._warnings import MonitorWarning
from ._changes import Change, inject

DEFAULT_CHANGES = ("shift", "scale", "shape", "dependence")


def first_changed_row(y: Any, n_rows: int) -> int | None:
    """Return the position of the first label that is not 0, if there is one."""
    if y is None:
        return None
    labels = np.asarray(y)
    if labels.shape not in ((n_rows,), (n_rows, 1)):
        raise ValueError(f"y has shape {labels.shape}. Pass one label for each of {n_rows} rows.")
    if labels.dtype.kind not in "biufO" or np.isnan(labels.astype(float)).any():
        raise ValueError("y must be 0 before the change and 1 from it on, with none missing.")
    changed = np.flatnonzero(labels)
    if not len(changed):
        return None
    if len(changed) < n_rows - changed[0]:
        warnings.warn(
            f"y returns to 0 after row {changed[0]}; only that first change counts. "
            "Label every row from the change on with 1.",
            MonitorWarning,
            stacklevel=3,
        )
    return int(changed[0])


def run_score(alarms: np.ndarray, change: int | None) -> float:
    """Return 1 minus the delay as a part of the changed rows or, with no change, 1 for silence."""
    raised = np.flatnonzero(alarms)
    if change is None:
        return float(not len(raised))
    if not len(raised) or raised[0] < change:
        return 0.0
    return float((len(alarms) - raised[0]) / (len(alarms) - change))


def drift_score(
    estimator: Any,
    X: Any,
    changes: Sequence[str | Change] = DEFAULT_CHANGES,
    *,
    size: float = 1.0,
    n_repeats: int = 5,
    random_state: int = 0,
) -> float:
    """Return the mean of the score on `X` as it is, and the mean score with injected changes.

    The parameters are those of `make_drift_scorer`.
    """
    X = list(X) if isinstance(X, Iterator) else X
    alarms = estimator.predict(X)
    if len(alarms) < 10:
        raise ValueError(f"{len(alarms)} unchanged rows are too few to replay. Hold out more.")
    rng, detections = np.random.default_rng(random_state), []
    for change in [*changes] * n_repeats:
        start = int(rng.uniform(0.2, 0.6) * len(alarms))
        changed = inject(X, start, change, size, rng)
        # Real rows may alarm on their own, so an alarm counts only if the change brings it forward.
        plain = run_score(alarms[start:], 0)
        score = run_score(estimator.predict(changed)[start:], 0)
        detections.append(score if score > plain else 0.0)
    return (run_score(alarms, None) + float(np.mean(detections))) / 2
