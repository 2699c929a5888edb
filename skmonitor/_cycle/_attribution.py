"""Explain an alarm: since when, and in which features."""

from typing import TYPE_CHECKING

import numpy as np
from scipy.special import chdtrc, xlogy

from .._common import Floats
from .._engine import Test
from .._learning import (
    SHORTEST_REGIME,
    Guard,
    Probe,
    Split,
    point_order,
    tail_at_edge,
)
from .._statistics import cells, grid_points, indicators
from ._events import DriftEvent
from ._regime import Regime

if TYPE_CHECKING:
    from ._stream import Stream

# A feature that did not raise the alarm is named if its own evidence is this unlikely, over
# all the features. An early alarm leaves few rows to judge by, so a stricter level would miss many.
_NAMING_LEVEL = 0.02


def explain_alarm(stream: "Stream") -> tuple[DriftEvent, int]:
    """The event for an alarm of the engine, and the position from which to learn anew."""
    rows = np.asfortranarray(stream.recent.latest(stream.recent.size))
    alarms = [(each, test) for each in stream.watchers for test in each.tests if test.alarmed]
    alarms.sort(key=lambda alarm: -alarm[1].statistic / alarm[1].threshold)
    first, test = alarms[0]
    if isinstance(first, Guard):
        change = likeliest = stream.position - first.changed_rows(test, stream.regime().rows)
    else:
        change = likeliest = _Witness(first, rows, stream.position).likeliest_change()
        if stream.settings.detector == "cusum":
            change = first.sums.history.farthest_position()
    columns: list[int] = []
    for each, _ in alarms:
        if isinstance(each, Guard):
            columns += each.view.columns
        else:
            columns += _Witness(each, rows, stream.position).moved_columns(likeliest)
    columns += _also_moved(stream, rows, likeliest)
    return _event(stream, change, columns, test), max(change, likeliest)


def explain_split(stream: "Stream", splits: list[Split]) -> tuple[DriftEvent, int]:
    """The same for the split test. Of several edges, the earliest is reported now, and the
    others once the rows after it are reviewed."""
    regime = stream.regime()
    significant = sorted((s for s in splits if s.ratio > 1), key=lambda split: -split.ratio)
    split = min(significant, key=lambda split: split.edge)
    # Several estimates of one edge differ by a few rows. The strongest is the best.
    same_edge = [s for s in significant if s.edge - split.edge < SHORTEST_REGIME]
    change = stream.position - len(regime.rows) + same_edge[0].edge
    columns = [s.column for s in same_edge] + _also_moved(stream, regime.rows, change)
    return _event(stream, change, columns, same_edge[0]), change


def _event(stream: "Stream", change: int, columns: list[int], cause: Test | Split) -> DriftEvent:
    features = tuple(stream.schema.names[column] for column in dict.fromkeys(columns))
    # Positions begin after the rows given to `fit`.
    return DriftEvent(
        stream.position - 1, max(change, 0), features, cause.statistic, cause.threshold
    )


def _also_moved(stream: "Stream", rows: Floats, change: int) -> list[int]:
    """The columns with evidence of their own for a change at that position, strongest first."""
    probes, found = stream.probes, []
    if stream.settings.reviews_regimes:  # Single features are judged on their rows alone.
        found = _tails_within(stream.regime(), change)
        probes = [probe for probe in probes if probe.sums.d > 1]
    witnesses = [_Witness(probe, rows, stream.position) for probe in probes]
    level = _NAMING_LEVEL / max(len(found) + len(witnesses), 1)
    for witness in witnesses:
        if (tail := witness.tail_at(change)) < level:
            found += [(tail, column) for column in witness.moved_columns(change)]
    return [column for tail, column in sorted(found, key=lambda pair: pair[0]) if tail < level]


def _tails_within(regime: Regime, change: int) -> list[tuple[float, int]]:
    edge = len(regime.rows) - (regime.recent.position - change)
    if edge <= 0 or len(regime.columns) == 1:
        return []
    return [(tail_at_edge(each, regime.rows, edge), each.column) for each in regime.series()]


class _Witness:
    """What one probe can say of a change before the latest row."""

    def __init__(self, probe: Probe, rows: Floats, position: int) -> None:
        self.probe, self.rows, self.position = probe, rows, position
        self.values = probe.recent_values(rows, position)
        self.candidates = probe.sums.history.positions[:-1]

    def likeliest_change(self) -> int:
        return int(self.candidates[self._evidence(slice(None)).argmax()])

    def tail_at(self, change: int) -> float:
        """The p-value for a change at a given position."""
        if not len(self.candidates):
            return 1.0
        at = max(int(np.searchsorted(self.candidates, change, side="right")) - 1, 0)
        (evidence,) = self._evidence(slice(at, at + 1))
        return float(chdtrc(self.probe.sums.p, max(evidence, 0)))

    def moved_columns(self, change: int) -> list[int]:
        """The columns of a group whose margins moved; all of them if it was their dependence."""
        view = self.probe.view
        columns = list(view.columns)
        if len(columns) == 1:
            return columns
        values = self.values[:, -len(columns) :]
        split = len(values) - len(view.values(self.rows[-(self.position - change + view.lags) :]))
        if split <= 0:
            return columns
        dispersion = max(1, np.median(self.probe.dispersion))
        tails = []
        for column in values.T:
            cuts = grid_points(column[:, None]).ravel()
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

    def _evidence(self, candidates: slice) -> Floats:
        """The chi-square statistic for a change at each candidate, capped by the likelihood ratio
        where the values reach back: one rare value would otherwise outweigh the true change."""
        probe, history = self.probe, self.probe.sums.history
        counts, sums = history.counts, history.sums
        j, k = counts[:-1][candidates], counts[-1]
        gaps = sums[:-1][candidates] - np.outer(j / k, sums[-1])
        evidence = gaps**2 @ np.minimum(self.probe.dispersion, 1) * k / (j * (k - j))
        windows = (k - j).astype(np.int64)
        near = windows <= len(self.values)
        if probe.view.kind != "mean" and near.any():
            totals = probe.sums.cell_counts()
            newest_first = self.values[: -windows[near].max() - 1 : -1]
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
