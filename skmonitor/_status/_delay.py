"""Foretell how many rows it would take to find a standard change."""

import math

import numpy as np
from scipy.special import xlogy

from .._common import Floats
from .._engine import Cusum, Multiscale, Noise, Onsets
from .._findings import Comparison
from .._input import CATEGORY
from .._reference import Guard, Probe, Summands
from .._watch import Watch, WatchedFeature

RATE_SHIFT = 0.2
_WINDOWS = np.geomspace(20, 1e6, 110)
# The best of many windows beats the one of the true length by about this many standard errors.
_LUCK = 0.35
# A trial takes at most so many of the latest rows. With under the second number, the reference.
_TRIAL_ROWS = 2000
_FEWEST_TRIAL_ROWS = 200


def expected_delay(watching: list[WatchedFeature]) -> int | None:
    """Until the first of a feature's watches finds the change; None if none would."""
    delay = min(map(_delay_at, watching))
    return round(delay) if delay < math.inf else None


def _delay_at(watched: WatchedFeature) -> float:
    """From a trial on some unchanged rows, and a copy in which the feature is changed."""
    watch, column = watched
    first_row = min((probe.first_row for probe in watch.probes), default=0)
    rows = watch.recent.latest(min(watch.position - first_row, _TRIAL_ROWS))
    rows = watch.reference.sketch if len(rows) < _FEWEST_TRIAL_ROWS else rows
    changed = rows.copy(order="F")
    sign = -1 if watch.assignment.directions[column] == "decrease" else 1
    _shift(changed[:, column], ordered=watch.schema.kinds[column] != CATEGORY, sign=sign)
    if min_effect := watch.assignment.min_effect_of([column]):
        sides = Comparison(column, rows, changed, watch.schema, False, watch.noise)
        if sides.effect < min_effect:
            return math.inf
    delays = (
        _delay_of_guard(each, rows, changed)
        if isinstance(each, Guard)
        else _delay_of_probe(each, rows, changed, watch)
        for each in watch.watchers(column)
        if each.view.kind != "missing"
    )
    return min(delays, default=math.inf)


def _shift(column: Floats, *, ordered: bool, sign: int) -> None:
    """Move a number by a standard deviation, or a rate by RATE_SHIFT, in place."""
    (present,) = np.nonzero(np.isfinite(column))
    values = np.clip(column[present], -1e150, 1e150)
    levels, counts = np.unique(values, return_counts=True)
    if ordered and len(levels) > 2:
        column += sign * values.std()
    elif len(levels):
        if len(levels) > 1:
            gainer = levels[np.argsort(-counts, kind="stable")[1]]  # The second commonest.
        else:
            gainer = 2 * abs(levels[0]) + 1  # A new level.
        others = present[values != gainer]
        moved = np.linspace(0, len(others) - 1, round(RATE_SHIFT * len(present)))
        column[others[moved.astype(int)]] = gainer


def _delay_of_probe(probe: Probe, rows: Floats, changed: Floats, watch: Watch) -> float:
    min_effect = watch.assignment.min_effect_of(probe.view.columns)
    noises = watch.noises_for(probe)
    samples = probe.view.values(rows), probe.view.values(changed)
    if not all(map(len, samples)):
        return math.inf
    before, after = (Summands.of(probe.view, probe.points, values) for values in samples)
    difference = after.panel.means - before.panel.means
    effect = np.abs(difference).max()
    if probe.view.kind != "mean":
        difference = difference * _damping_of_rare_cells(before, after)
        difference *= 1 - min_effect / max(effect, min_effect, 1e-12)
    whitened = difference @ probe.covariances.whitening.matrix
    count, delays = probe.sums.count, [math.inf]
    for test in probe.tests:
        if isinstance(test, Multiscale):
            found = (w for w in _WINDOWS if _window_passes(test, whitened, probe, w, noises))
            delays.append(next(found, math.inf))
        elif isinstance(test, Cusum) and test.share and not test.muted:
            k, p = count + _WINDOWS, probe.sums.p
            gaps = np.linalg.norm(whitened) * count * _WINDOWS / k / np.sqrt(p * k)
            # Chance supplies about a third of the threshold.
            delays.append(min(_WINDOWS[gaps > 0.7 * test.alarm_level], default=math.inf))
    return min(delays)


def _window_passes(
    test: Multiscale, whitened: Floats, probe: Probe, window: float, noises: list[Noise]
) -> bool:
    count, own = probe.sums.count, probe.dispersion
    directions, thresholds = test.directions_and_thresholds(window, count + window)
    ordinary = [
        max(each.between(count, window, i) for each in noises) for i in range(len(thresholds))
    ]
    gaps = whitened * math.sqrt(window * count / (window + count))
    of_all_cells = gaps**2 @ (own / np.maximum(ordinary[0], own * (probe.sums.d > 1)))
    of_scores = (directions @ gaps) ** 2 / (directions**2 @ (1 / own)) / ordinary[1:]
    squares = np.append(of_all_cells, of_scores)
    squares[0] += len(gaps) - 1
    return bool((np.sqrt(squares) + _LUCK > np.sqrt(thresholds)).any())


def _damping_of_rare_cells(before: Summands, after: Summands) -> float:
    """The root of the likelihood ratio over the quadratic form, where that caps it."""
    if before.counted is None or after.counted is None:
        return 1.0
    was, now = (
        (c + 0.5) / (c + 0.5).sum() for c in (before.counted.cell_counts, after.counted.cell_counts)
    )
    quadratic_form = np.sum((now - was) ** 2 / was)
    return math.sqrt(min(2 * xlogy(now, now / was).sum() / max(quadratic_form, 1e-300), 1))


def _delay_of_guard(guard: Guard, rows: Floats, changed: Floats) -> float:
    """For its tests of onsets."""
    before, after = guard.view.values(rows), guard.view.values(changed)
    delays = [math.inf]
    for test in guard.tests:
        if isinstance(test, Onsets) and len(before):
            was, now = (np.mean(test.side * v > test.side * test.cut) for v in (before, after))
            was = (was + 2 / len(before)) * test.usual_surge
            if now > 5 * was:
                onsets = max((test.alarm_level + 6) / (math.log(now / was) - 1), 4)
                delays.append(onsets * (1 / now + test.gap))
    return min(delays)
