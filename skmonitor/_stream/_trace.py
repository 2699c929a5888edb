"""The readings of the tests, row by row."""

import numpy as np

from .._common import Floats
from .._engine import TEST_NAMES


class Trace:
    def __init__(self, n_rows: int) -> None:
        # The cusum's figures, for the group nearest its threshold.
        self.statistic = np.full(n_rows, np.nan)
        self.threshold = np.full(n_rows, np.nan)
        # For each name of a test, its statistic over its threshold; NaN where it does not run.
        self.ratios: dict[str, Floats] = {}

    def record(self, first: int, readings: np.ndarray) -> None:
        """Take the engine's readings, a column for each test, for the rows from `first` on."""
        rows = slice(first, first + len(readings))
        for name, column in zip(TEST_NAMES, readings.T, strict=True):
            if not np.isnan(column["ratio"][0]):  # The tests change only where the engine halts.
                self._ratios_of(name)[rows] = column["ratio"]
            if name == "cusum":
                self.statistic[rows] = column["statistic"]
                self.threshold[rows] = column["threshold"]

    def amend(
        self, row: int, more_ratios: dict[str, float], cusum: tuple[float, float], *, alarmed: bool
    ) -> None:
        """Add what was decided outside the engine."""
        if not np.isnan([self.statistic[row], cusum[0]]).any():  # It may have a new covariance.
            self.statistic[row], self.threshold[row] = cusum
        for name, ratio in more_ratios.items():
            self._ratios_of(name)[row] = np.fmax(self._ratios_of(name)[row], ratio)
        if not alarmed:  # A test may have found a change that was then passed over.
            for ratios in self.ratios.values():
                ratios[row] = np.minimum(ratios[row], 1)

    def largest_ratio(self) -> Floats:
        """Over all the tests; 0 where none runs."""
        return np.fmax.reduce([np.zeros(len(self.statistic)), *self.ratios.values()])

    def _ratios_of(self, name: str) -> Floats:
        if name not in self.ratios:
            self.ratios[name] = np.full(len(self.statistic), np.nan)
        return self.ratios[name]
