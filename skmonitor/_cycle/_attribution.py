"""Explain an alarm: since when, and in which features."""

import numpy as np
from scipy.special import chdtrc, xlogy

from .._common import Floats, Name
from .._engine import Engine
from .._learning import Probe, point_order, whitening_matrix
from .._statistics import cells, grid_points, indicators
from ._events import DriftEvent

# A feature that did not raise the alarm is named if its own evidence is this unlikely.
_NAMING_LEVEL = 0.002
# The columns of a cusum's entries.
TIME, ROW, SUMS = 0, 1, slice(2, None)


def explain(
    engine: Engine, probes: list[Probe], names: tuple[Name, ...], *, paper_estimate: bool
) -> tuple[DriftEvent, int]:
    """The event for the latest row, and the position from which it is safe to learn anew."""
    recent = engine.recent(2**31)
    alarms = [(probe, alarm) for probe in probes if (alarm := probe.channel.alarm())]
    alarms.sort(key=lambda item: -item[1][0] / item[1][1])
    first, (statistic, threshold) = alarms[0]

    history = first.channel.cusum.entries()
    evidence = _evidence(first, history[:-1], first.recent_values(engine, recent))
    likeliest = int(history[evidence.argmax(), ROW])
    change = int(history[first.channel.cusum.current()[1], ROW]) if paper_estimate else likeliest

    moved = [probe for probe, _ in alarms]
    tails = [(_tail_at(probe, likeliest, engine, recent), probe) for probe in probes]
    level = _NAMING_LEVEL / len(probes)
    moved += [probe for tail, probe in sorted(tails, key=lambda item: item[0]) if tail < level]
    columns = (c for probe in moved for c in _moved_columns(probe, likeliest, engine, recent))
    features = tuple(names[c] for c in dict.fromkeys(columns))
    event = DriftEvent(engine.position - 1, change, features, statistic, threshold)
    return event, max(change, likeliest)


def _evidence(probe: Probe, entries: Floats, values: Floats) -> Floats:
    """The chi-square statistic for a change after each entry, capped by the likelihood ratio
    where `values` reaches back: one rare value would otherwise outweigh the true change."""
    last = probe.channel.cusum.entries()[-1]
    j, k = entries[:, TIME], last[TIME]
    gaps = entries[:, SUMS] - np.outer(j / k, last[SUMS])
    damping = np.minimum(whitening_matrix(probe.covariances)[1], 1)
    evidence = gaps**2 @ damping * k / (j * (k - j))
    windows = (k - j).astype(np.int64)
    near = windows <= len(values)
    if probe.view.kind != "mean" and near.any():
        totals = probe.channel.cell_counts()
        newest_first = values[: -windows[near].max() - 1 : -1]
        cell = cells(indicators(newest_first, probe.points[point_order(probe.points)]))
        after = np.cumsum(cell[:, None] == np.arange(len(totals)), axis=0)[windows[near] - 1]
        evidence[near] = np.minimum(evidence[near], _likelihood_ratio(totals - after, after))
    return evidence


def _likelihood_ratio(before: Floats, after: Floats) -> Floats:
    """Twice the log likelihood ratio for two samples of cell counts, along the last axis."""

    def fit(counts: Floats) -> Floats:
        total = counts.sum(axis=-1)
        return xlogy(counts, counts).sum(axis=-1) - xlogy(total, total)

    return 2 * (fit(before) + fit(after) - fit(before + after))


def _tail_at(probe: Probe, change: int, engine: Engine, recent: Floats) -> float:
    """The p-value of this probe for a change at a given position."""
    entries = probe.channel.cusum.entries()[:-1]
    if not len(entries):
        return 1.0
    at = max(int(np.searchsorted(entries[:, ROW], change, side="right")) - 1, 0)
    evidence = _evidence(probe, entries[at : at + 1], probe.recent_values(engine, recent))
    return float(chdtrc(probe.channel.cusum.p, max(evidence[0], 0)))


def _moved_columns(probe: Probe, change: int, engine: Engine, recent: Floats) -> list[int]:
    """The columns of a group whose margins moved; all of them if it was their dependence."""
    columns = probe.view.columns
    if len(columns) == 1:
        return list(columns)
    values = probe.recent_values(engine, recent)[:, -len(columns) :]
    since = recent[-(engine.position - change + probe.view.lags) :]
    split = len(values) - len(probe.view.values(since))
    if split <= 0:
        return list(columns)
    dispersion = max(1, np.median(whitening_matrix(probe.covariances)[1]))
    tails = []
    for column in values.T:
        cuts = grid_points(column[:, None], 5, 1.5).ravel()
        bins = np.searchsorted(cuts, column)
        before, after = (
            np.bincount(part, minlength=len(cuts) + 1).astype(float)
            for part in (bins[:split], bins[split:])
        )
        ratio = max(float(_likelihood_ratio(before, after)), 0)
        tails.append(chdtrc(max(len(cuts), 1), ratio / dispersion))
    ranked = np.argsort(tails, kind="stable")
    significant = [i for i in ranked if tails[i] < _NAMING_LEVEL / len(columns)]
    return [columns[i] for i in significant or ranked]
