"""Connect the paper's detector to a group of series."""

from collections.abc import Callable

import numpy as np

from .._incidents import Signal
from .._paper import PaperDetector
from .._series import KEPT_ROWS, History, Series
from .._typing import Floats
from ..covariance import RobustLongRunCovariance
from ._settings import Settings

_PAPER_WARNING_ALPHA = 0.1  # The highest that has a published threshold.
_NEVER = 2**61  # So many rows.
# A series' inflation is that of its location, with no margin. The paper's statistic has more ways
# to stray, so it is given this power of it, and leaves restless series to the other tests.
_NOISE_POWER = 3


class Group:
    """The paper's detector on some features and their lags. It skips a row that lacks any of them.

    Parameters
    ----------
    series : tuple of Series
    part : float
        Its part of alpha. With none, it only gives readings.
    settings : Settings
    """

    def __init__(self, series: tuple[Series, ...], part: float, settings: Settings) -> None:
        self.series, self.part, self.settings = series, part, settings
        covariance = settings.covariance
        if type(covariance) is RobustLongRunCovariance:
            covariance = "robust"
        elif covariance is None:
            covariance = "kernel" if settings.is_paper else "robust"
        self.detector = PaperDetector(
            len(self.inputs()),
            of_mean=settings.of_mean,
            r=settings.r,
            kappa=settings.kappa,
            selector=settings.selector,
            covariance=covariance,
            # Beside the multiscale detectors, their noise corrects its one estimate.
            reestimate=part > 0 and not settings.is_paper and settings.cusum_stands_alone,
            published=settings.is_paper,
            alpha=settings.alpha * (part or 1),
            eta=settings.eta,
            gamma=settings.gamma,
            horizon=settings.horizon,
            warm_up=settings.warm_up - settings.lags,
            max_history=settings.max_history,
            watches_constants=settings.cusum_stands_alone,
            is_category=tuple(each.is_category for each in series) * (settings.lags + 1),
            # The monitor divides its p-value by its part, so a higher one is reported as 1.
            notable_p_value=None if settings.cusum_stands_alone else part,
        )
        self.n_changed: int | None = None  # If it is to restart, the rows that it may learn from.

    @property
    def is_users(self) -> bool:
        """Whether the user has asked for it, and so should hear if it cannot learn."""
        settings = self.settings
        is_chosen = settings.groups != "auto" or settings.r is not None or settings.lags > 0
        return is_chosen or settings.cusum_stands_alone or settings.covariance is not None

    def inputs(self) -> list[tuple[int, int, bool]]:
        """Return the line and the lag of each coordinate, oldest first, for `Lockstep`."""
        lags = range(self.settings.lags, -1, -1)
        return [(each.line, lag, False) for lag in lags for each in self.series]

    def rows(self, history: History, start: int, end: int) -> Floats:
        """Return the coordinates of the rows at these positions, with NaN where unknown."""
        first, lags = max(start - self.settings.lags, history.start), self.settings.lags
        lines = [history.values(each, first, end) for each in self.series]
        padded = np.pad(lines, [(0, 0), (lags - (start - first), 0)], constant_values=np.nan)
        return np.vstack([padded[:, lag : lag + end - start] for lag in range(lags + 1)]).T

    def fit(self, history: History, start: int, end: int) -> None:
        """Learn from the complete rows at these positions, or from later ones if they are few."""
        rows = self.rows(history, min(start + self.settings.lags, end), end)
        sample = rows[~np.isnan(rows).any(axis=1)]
        if len(sample) >= self.settings.fewest_rows - self.settings.lags:
            self.detector.fit(sample)
        elif len(self.series) > 1:
            self.detector.errors.append(
                "Too few rows have them all, so they are not watched together."
            )

    def attend(
        self, history: History, end: int, inflation: Callable[[Series, int], float]
    ) -> list[Signal]:
        """Deal with the row before `end`, at which the detector has stopped."""

        def largest_inflation(window: int) -> float:
            # A user who sets either wants to hear from this detector.
            power = 1 if self.settings.lags or self.settings.r else _NOISE_POWER
            return max(inflation(each, window) for each in self.series) ** power

        self.detector.attend(None if self.settings.cusum_stands_alone else largest_inflation)
        alarm = self.detector.alarm
        if not (self.part and alarm and alarm.row + 1 == self.detector.position):
            return []
        first = self._start_of_latest(alarm.row + 1 - alarm.change_point, history, end)
        series = self.series * (self.settings.lags + 1)
        return [Signal(series, end - 1, first, "cusum", None, alarm.statistic, alarm.threshold)]

    def own_start(self, history: History, end: int) -> int:
        """Return the position from which it will learn, after its alarm at the row before `end`."""
        n_changed = self.detector.position - self.detector.regime_start()
        return self._start_of_latest(n_changed, history, end)

    def halt(self) -> None:
        """Have it neither test nor learn from the next row on. Its reference can still be read."""
        self.n_changed = -_NEVER

    def restart_from(self, change: int, history: History, end: int) -> None:
        """Have it learn anew from a position on, once the latest row's readings are done with."""
        if self.detector.ratio <= 1:  # After its own alarm it knows better where to start.
            n_older = max(end - KEPT_ROWS - change, 0)
            self.n_changed = int(np.sum(self._complete_positions(history, end) >= change)) + n_older

    def prepare(self) -> None:
        """Do what was put off until the next row."""
        if self.n_changed is not None:
            n_changed, self.n_changed = self.n_changed, None
            self.detector.restart(self.detector.position - n_changed)
        self.detector.prepare()

    def is_warning(self) -> bool:
        """Tell whether the statistic is above the threshold of a warning."""
        if not (self.part and self.detector.is_monitoring):
            return False
        settings = self.settings
        alpha = _PAPER_WARNING_ALPHA if settings.is_paper else settings.warning_alpha * self.part
        return self.detector.statistic > self.detector.threshold_at(alpha)

    def _start_of_latest(self, n_rows: int, history: History, end: int) -> int:
        """Return the first position, outside any pause, after all but so many of its rows."""
        complete = self._complete_positions(history, end)
        n_older = max(n_rows + 1 - len(complete), 0)  # Those are taken to have been complete.
        start = int(complete[n_older - n_rows - 1]) + 1 - n_older
        return int(max(history.end_of(each.feature, start, 1) for each in self.series)) - 1

    def _complete_positions(self, history: History, end: int) -> np.ndarray:
        start = max(end - KEPT_ROWS + self.settings.lags, history.start)
        return start + np.flatnonzero(~np.isnan(self.rows(history, start, end)).any(axis=1))
