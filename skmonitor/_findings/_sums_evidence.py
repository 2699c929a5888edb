"""What one probe's sums can say of a change."""

import numpy as np
from scipy.special import chdtrc

from .._common import Floats
from .._engine import Multiscale, Test
from .._reference import Layout, Probe
from .._regime import Regime
from .._statistics import cells, grid_points, indicators, likelihood_ratio
from ._finding import JointChange

# A feature that did not raise the alarm is named if its own evidence is this unlikely, over
# all the features. An early alarm leaves few rows to judge by, so a stricter level would miss many.
NAMING_LEVEL = 0.02
_MOST_WINDOWS = 1.5


class SumsEvidence:
    def __init__(self, probe: Probe, regime: Regime) -> None:
        self.probe, self.rows, self.position = probe, regime.kept_rows, regime.position
        self.values = probe.recent_values(self.rows, self.position)
        self.noises = regime.noise.of_view(probe.view)
        self.candidates = probe.sums.history.positions[:-1]

    def likeliest_change(self, alarm: Test) -> int:
        evidence = self._evidence(slice(None)) * self.probe.sums.parts_that_count() ** 2
        if any(noise.varies for noise in self.noises) and isinstance(alarm, Multiscale):
            # Longer stretches have much evidence of ordinary noise, and raised no alarm.
            counts = self.probe.sums.history.counts
            evidence[counts[-1] - counts[:-1] > _MOST_WINDOWS * alarm.alarm_window] = -1
        return int(self.candidates[evidence.argmax()])

    def tail_at(self, change: int) -> float:
        """The p-value for a change at a given position."""
        if not len(self.candidates):
            return 1.0
        at = self._entry_at(change)
        (evidence,) = self._evidence(slice(at, at + 1))
        return float(chdtrc(self.probe.sums.p, max(evidence, 0) / self._beyond_covariance(at)))

    def moved(self, change: int) -> list[tuple[int, JointChange | None]]:
        """The columns whose own distribution moved. If none did, all, with their joint change."""
        view, sums = self.probe.view, self.probe.sums
        columns = list(view.columns)
        values = self.values[:, -len(columns) :]
        split = len(values) - len(view.values(self.rows[-(self.position - change + view.lags) :]))
        if sums.d == 1 or not 0 < split < len(values):
            return [(column, None) for column in columns]
        tails = [self._tail_of_margin(column, split) for column in values.T]
        ranked = np.argsort(tails, kind="stable")
        # Chance moves a margin a little, while a real shift carries much of the joint evidence.
        level = min(NAMING_LEVEL / len(columns), self.tail_at(change) ** 0.25)
        significant = [i for i in ranked if tails[i] <= level]
        if significant or view.kind == "mean":
            return [(columns[i], None) for i in significant or ranked]
        joint = JointChange(view, sums.effect_after(self._entry_at(change)), self.tail_at(change))
        return [(columns[i], joint) for i in ranked]

    def _beyond_covariance(self, entry: int) -> float:
        """How many times the covariance's dispersion is ordinary, for a change after an entry."""
        counts = self.probe.sums.history.counts
        ordinary = (each.between(counts[entry], counts[-1] - counts[entry]) for each in self.noises)
        return max(max(ordinary, default=1) / max(self.probe.largest_dispersion, 1), 1)

    def _entry_at(self, change: int) -> int:
        return max(int(np.searchsorted(self.candidates, change, side="right")) - 1, 0)

    def _tail_of_margin(self, column: Floats, split: int) -> float:
        cuts = grid_points(column[:, None]).ravel()
        parts = np.split(np.searchsorted(cuts, column), [split])
        before, after = (np.bincount(part, minlength=len(cuts) + 1).astype(float) for part in parts)
        dispersion = max(1, np.median(self.probe.dispersion))
        ratio = max(float(likelihood_ratio(before, after)), 0)
        return float(chdtrc(max(len(cuts), 1), ratio / dispersion))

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
            cell = cells(indicators(newest_first, probe.points[Layout.of(probe.points).order]))
            after = np.cumsum(cell[:, None] == np.arange(len(totals)), axis=0)[windows[near] - 1]
            evidence[near] = np.minimum(evidence[near], likelihood_ratio(totals - after, after))
        return evidence
