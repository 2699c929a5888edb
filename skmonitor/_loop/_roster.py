"""Keep the list of the series that are watched, each with its detector, regime and baseline."""

from collections.abc import Collection, Iterable

import numpy as np

from .._incidents import Incidents, JointChange, Rows, Signal
from .._periodic import Seasons
from .._relations import Relations
from .._segments import Segments
from .._series import KEPT_ROWS, History, Name, Series
from ._detectors import Detectors
from ._makers import Makers
from ._settings import Settings

_SEGMENT_SAMPLE = 200  # The values that a segment's baseline grows to, if nothing changes.


class Roster:
    """The series of a stream: those that are read, and those that its makers make of them.

    Attributes
    ----------
    series : list of Series
        The features' own, in all the rows and less any season. Those of relations and of segments
        are not among them.
    learning_until : dict
        For each of those that has no baseline yet, the position at which it may get one.
    """

    def __init__(
        self, settings: Settings, history: History, detectors: Detectors, incidents: Incidents
    ) -> None:
        self.settings, self.history = settings, history
        self.detectors, self.incidents = detectors, incidents
        period = None if isinstance(settings.period, str) else settings.period
        self.seasons = Seasons(period, in_time_alone=settings.by is not None)
        self.relations = Relations() if settings.watches_relations else None
        self.segments = None if settings.by is None else Segments(settings.alpha)
        makers = self.seasons if settings.period else None, self.relations, self.segments
        self.makers = Makers([each for each in makers if each])
        self.series: list[Series] = []
        self.learning_until: dict[Series, float] = {}

    def change(self, changes: Iterable[tuple[Series, bool]], position: int) -> None:
        """Start or stop watching series that are read, from a position on."""
        for series, is_added in changes:
            if is_added:
                self.series.append(series)
                self._start(series, position)
            else:
                self.series.remove(series)
                self.learning_until.pop(series, None)
                for each in self._with_segments(series):
                    self._stop(each)
                self.makers.forget(series)

    def fit(self, end: int) -> None:
        """Learn all from the rows before `end`, which are a `fit` sample."""
        made = self._made_anew(end, is_fit=True)
        for series in made:
            self.watch(series, 0)
        relations = [each for each in made if each.role == "relation"]
        self.detectors.catch_up(
            dict.fromkeys(relations, max(end - KEPT_ROWS, 0)), self.history, end
        )
        for series in self.incidents.regimes:
            self.incidents.learn_baseline(series, self.history, 0, end)
            self.detectors.fit(series, self.history)
        self.learning_until.clear()

    def remake(self, end: int) -> None:
        """Have the makers learn, and the detectors and baselines of their new series catch up."""
        regimes, oldest, starts = self.incidents.regimes, max(end - KEPT_ROWS, 0), {}
        for series in self._made_anew(end):
            renews_baseline = series in self.series and self.incidents.may_renew_baseline(series)
            self.watch(series, oldest)
            starts[series] = oldest
            if regime := regimes.get(series):  # A relation has none, as its maker explains it.
                starts[series] = max(regime.born if series.adjustment else regime.start, oldest)
            if renews_baseline:
                values = self.history.values(series, starts[series], end)
                n_first = max(self.incidents.offset - starts[series], self.settings.warm_up)
                self.incidents.set_baseline(series, values[~np.isnan(values)][:n_first])
        if starts:
            self.detectors.catch_up(starts, self.history, end)
        for series in self.segments.series if self.segments else ():
            regime = regimes[series]
            is_short = regime.baseline is None or len(regime.baseline) < _SEGMENT_SAMPLE
            if is_short and regime.departure is None and regime.start >= oldest:
                self.incidents.learn_baseline(series, self.history, regime.start, end)

    def learn_baselines(self, end: int) -> None:
        """Give a baseline to each series that has now had `warm_up` rows with no change."""
        for series in [each for each, due in self.learning_until.items() if due <= end]:
            start = self.incidents.regime_start(series)
            due = self.history.end_of(series.feature, start, self.settings.warm_up)
            self.learning_until[series] = due
            if due <= end:
                start = max(start, end - self.history.n_kept)
                self.incidents.learn_baseline(series, self.history, start, end)
                del self.learning_until[series]

    def relearn(self, features: Collection[Name], position: int) -> None:
        """Forget what some features were like before a position."""
        for series in self.series:
            if not {series.feature, *series.members}.isdisjoint(features):
                for each in self._with_segments(series):
                    self._start(each, position)
        if self.segments and self.segments.pool and self.segments.pool.by.feature in features:
            self.segments.relearn(position)
        if self.relations:
            self.relations.relearn(features, position)

    def joint_changes(self, of_relations: list[Signal], end: int) -> list[JointChange]:
        """Return the changes that makers themselves explain: of relations, and segments that go."""
        rows, changes = Rows(self.history, end, self.detectors.inflation, self.incidents.offset), []
        if self.relations and (of_relations or end >= self.relations.due):
            changes += self.relations.explain(of_relations, rows, self._latest_changes())
        if self.segments and end >= self.segments.due:
            changes += self.segments.departures(rows)
        return changes

    def watch(self, series: Series, first: int) -> None:
        """Give a maker's series a new detector, and the place of any equal one.

        A segment's series is watched from the position `first`, or from its feature's last change.
        """
        self.start_detector(series)
        if series in self.series:
            self.series[self.series.index(series)] = series
            self.incidents.exchange(series)
        elif series.segment and series not in self.incidents.regimes:
            self.incidents.start(series, max(first, self.incidents.regime_start(series.whole)))

    def start_detector(self, series: Series) -> None:
        """Give a series a detector that has had no values."""
        direction = self.incidents.rules.of(series.feature).direction
        self.detectors.start(series, series.role == "value" and direction != "both")

    def _start(self, series: Series, position: int) -> None:
        self.start_detector(series)
        self.incidents.start(series, position)
        if not series.segment:
            self.learning_until[series] = position + self.settings.warm_up

    def _stop(self, series: Series) -> None:
        self.detectors.stop(series)
        self.incidents.stop(series)

    def _with_segments(self, series: Series) -> list[Series]:
        return [series, *(each.series for each in self.incidents.in_segments(series).values())]

    def _made_anew(self, end: int, is_fit: bool = False) -> list[Series]:
        """Have the makers learn from the rows so far, and return the series that they make anew."""
        made = self.makers.learn(self.history, end, self._latest_changes(), is_fit)
        current = set(self.segments.series if self.segments else ())
        for series in [each for each in self.incidents.regimes if each.segment]:
            if series not in current:
                self._stop(series)
        return made

    def _latest_changes(self) -> dict[Series, int]:
        """Return each series' latest change point, or else the position at which it began."""
        return {series: self.incidents.regime_start(series) for series in self.series}
