"""Explain an alarm: since when, and in which features."""

import numpy as np
from scipy.special import chdtrc, xlogy

from .._common import Floats, Name
from .._engine import RecentRows
from .._learning import Probe, point_order, whiten
from .._statistics import cells, grid_points, indicators
from ._events import DriftEvent

# A feature that did not raise the alarm is named if its own evidence is this unlikely.
_NAMING_LEVEL = 0.002


def explain(
    recent: RecentRows, probes: list[Probe], names: tuple[Name, ...], *, paper_estimate: bool
) -> tuple[DriftEvent, int]:
    """The event for the latest row, and the position from which it is safe to learn anew."""
    rows = np.asfortranarray(recent.latest(recent.size))
    witnesses = [_Witness(probe, rows, recent.position) for probe in probes]
    alarms = [(each, each.alarms[-1]) for each in witnesses if each.alarms]
    alarms.sort(key=lambda alarm: -alarm[1].statistic / alarm[1].threshold)
    first, test = alarms[0]

    likeliest = first.likeliest_change()
    change = first.probe.sums.history.farthest_position() if paper_estimate else likeliest

    moved = [witness for witness, _ in alarms]
    tails = sorted(((each.tail_at(likeliest), each) for each in witnesses), key=lambda t: t[0])
    moved += [witness for tail, witness in tails if tail < _NAMING_LEVEL / len(probes)]
    columns = (column for witness in moved for column in witness.moved_columns(likeliest))
    features = tuple(names[column] for column in dict.fromkeys(columns))
    event = DriftEvent(recent.position - 1, change, features, test.statistic, test.threshold)
    return event, max(change, likeliest)


class _Witness:
    """What one probe can say of a change before the latest row."""

    def __init__(self, probe: Probe, rows: Floats, position: int) -> None:
        self.probe, self.rows, self.position = probe, rows, position
        self.alarms = [test for test in probe.tests if test.alarmed]
        self.values = probe.recent_values(rows, position)
        self.dispersion = whiten(probe.covariances).dispersion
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
        dispersion = max(1, np.median(self.dispersion))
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
        evidence = gaps**2 @ np.minimum(self.dispersion, 1) * k / (j * (k - j))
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
