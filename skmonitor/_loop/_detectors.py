"""Hold all the detectors of a stream, and run them over its rows."""

from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from .._incidents import Signal
from .._multiscale import Alarm, MultiscaleDetector
from .._relations import PRODUCT
from .._series import KEPT_ROWS, History, Name, Series, slow_inflation
from .._typing import Floats
from .._warnings import first_few
from ._group import Group
from ._lockstep import Lockstep
from ._plan import needs_multiscale, part_of_groups, part_set_aside, parts_of_series
from ._settings import Settings

_WINDOWS_ONLY = "multiscale", "combined"


class Detectors:
    """A multiscale detector for each series, and the paper's detector for each group.

    Attributes
    ----------
    multiscale : dict
        By series.
    sample_inflations : dict
        By series, the `slow_inflation` and the size of its detector's `fit` sample.
    groups : list of Group
        Empty until the first learning sample is complete.
    paused : set
        The features whose detectors get no rows.
    """

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.multiscale: dict[Series, MultiscaleDetector] = {}
        self.sample_inflations: dict[Series, tuple[float, int]] = {}
        self.groups: list[Group] = []
        self.paused: set[Name] = set()
        self._failures: list[str] = []
        self._stopped: list[Series | Group] = []  # In a copy, which has no loop.
        self._waiting: list[Group] = []  # Those with something to do before the next row.
        # The loop over rows, and whose each of its detectors is. None after any change to those.
        self._loop: tuple[Lockstep, list[Series | Group]] | None = None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_loop": None, "_stopped": self.stopped}

    @property
    def stopped(self) -> list[Series | Group]:
        """The series and groups whose detectors need attention at this row, until `release`."""
        if self._loop is None or self._stopped:
            return self._stopped
        lockstep, owners = self._loop
        return [owners[number] for number in lockstep.stopped]

    def release(self) -> None:
        """Let the detectors that have stopped go on."""
        if self._loop:
            self._loop[0].stopped.clear()
        self._stopped = []

    def start(self, series: Series, is_one_sided: bool) -> None:
        """Give a series a new detector, if it needs one.

        A user who minds one direction alone, as of a model's errors, acts on each such change. So
        those must not become ordinary by recurring.
        """
        self.multiscale.pop(series, None)  # An equal series may have had another line.
        self.sample_inflations.pop(series, None)
        if needs_multiscale(series, self.settings):
            self.multiscale[series] = MultiscaleDetector(
                self.settings.alpha,
                _kind_of(series),
                self.settings.horizon,
                windows_only=series.role == "relation" or self.settings.detector in _WINDOWS_ONLY,
                habituates=not is_one_sided,
            )
        self._loop = None

    def stop(self, series: Series) -> None:
        """Drop the detectors of a series that is no longer made."""
        self.multiscale.pop(series, None)
        self.groups = [group for group in self.groups if series not in group.series]
        self._loop = None

    def fit(self, series: Series, history: History) -> None:
        """Have a series' new multiscale detector learn from a `fit` sample, if it has one."""
        if detector := self.multiscale.get(series):
            values = _input_of(series, history, 0, history.end)
            values = values[~np.isnan(values)]
            if series.role == "value" and _is_sorted(values, series.is_category):
                values = np.random.default_rng(0).permutation(values)  # Its order means nothing.
            detector.fit(values)
            self.sample_inflations[series] = slow_inflation(values, series.is_category), len(values)

    def catch_up(self, starts: Mapping[Series, int], history: History, end: int) -> None:
        """Have the detectors of series that were just started learn from these positions on.

        A change among those rows is not reported.
        """
        self._divide_alpha()
        for series, start in starts.items():
            self._catch_up(series, history, start, end)

    def _catch_up(self, series: Series, history: History, start: int, end: int) -> None:
        if detector := self.multiscale.get(series):
            values = _input_of(series, history, start, end)
            for alarm in detector.update_many(values[~np.isnan(values)])[-1:]:
                window = alarm.window + detector.position - 1 - alarm.position
                start = _signal_of(alarm._replace(window=window), series, history, end).window_start
        for number, old in enumerate(self.groups):
            if series in old.series:
                members = tuple(series if each == series else each for each in old.series)
                self.groups[number] = group = Group(members, old.part, self.settings)
                with suppress(ValueError):  # It then learns from later rows.
                    group.fit(history, start, end)

    def learn_groups(
        self, groups: list[tuple[Series, ...]], history: History, start: int, end: int, raises: bool
    ) -> None:
        """Give each group the paper's detector, fitted to the rows at these positions.

        One that cannot learn from them tries later rows, unless it is the user's and this `raises`.
        """
        part = part_of_groups(groups, self.settings) / max(len(groups), 1)
        self.groups, self._loop = [Group(series, part, self.settings) for series in groups], None
        for group in self.groups:
            try:
                group.fit(history, start, end)
            except ValueError as error:
                if raises and group.is_users:
                    raise
                group.detector.errors.append(str(error))
            self._note_failures(group)

    def relearn_groups(self, features: Collection[Name]) -> None:
        """Have the groups of some features learn anew, from the next row on."""
        for group in self.groups:
            if any(each.feature in features for each in group.series):
                group.n_changed = None
                group.detector.restart()
        self._loop = None

    def pause(self, features: Iterable[Name]) -> None:
        """Give no rows to the detectors of these features, and feed all others."""
        self.paused, self._loop = set(features), None

    def restart_groups(
        self, features: Collection[Name], change: int, history: History, end: int
    ) -> None:
        """Have the groups of some features learn anew from a position on."""
        for group in self.groups:
            if any(each.feature in features for each in group.series):
                group.restart_from(change, history, end)
                self._waiting.append(group)

    def halt_groups(self) -> None:
        """Leave all the groups idle from the next row on, until `learn_groups` replaces them."""
        for group in self.groups:
            group.halt()
        self._waiting = list(self.groups)

    @property
    def is_waiting(self) -> bool:
        """Whether `ready` has work to do before the next row."""
        return bool(self._waiting) or self._loop is None

    def ready(self) -> Lockstep:
        """Do what was put off until the next row, and return the loop over rows."""
        for group in self._waiting:
            group.prepare()
            self._note_failures(group)
        lockstep, owners = self._loop or self._make_loop()
        for number, owner in enumerate(owners if self._waiting else ()):
            if isinstance(owner, Group):
                lockstep.detectors[number] = owner.detector.kernel
        self._loop, self._waiting = (lockstep, owners), []
        return lockstep

    def attend(self, history: History, end: int) -> list[Signal]:
        """Deal with the detectors that stopped at the row before `end`, and return their signals.

        A second call returns the same.
        """
        signals = []
        for owner in self.stopped:
            if isinstance(owner, Group):
                self._waiting.append(owner)
                signals += owner.attend(history, end, self.inflation)
                self._note_failures(owner)
                continue
            (detector := self.multiscale[owner]).attend()
            if detector.alarm and detector.alarm.position + 1 == detector.position:
                signals.append(_signal_of(detector.alarm, owner, history, end))
        return signals

    def inflation(self, series: Series, window: int) -> float:
        """Return the variance inflation of the mean of so many of a series' values."""
        detector = self.multiscale.get(series)
        return detector.variance_inflation(window) if detector else 1.0

    def p_values(self) -> dict[Name, float]:
        """Return the least alpha at which each feature with a detector would have alarmed."""
        found = [
            (series.feature, self._p_value_of(self.multiscale[series]) / part)
            for series, part in self._parts().items()
        ]
        for group in self.groups:
            if group.part:
                p_value = group.detector.p_value / group.part
                found += [(series.feature, p_value) for series in group.series]
        least: dict[Name, float] = {}
        for feature, p_value in found:
            least[feature] = min(p_value, least.get(feature, 1.0))
        return least

    def reading(self) -> tuple[float, float]:
        """Return the statistic and threshold of the group that is nearest an alarm, or NaNs."""
        monitoring = [group.detector for group in self.groups if group.detector.is_monitoring]
        nearest = max(monitoring, key=lambda each: each.ratio, default=None)
        return (nearest.statistic, nearest.threshold) if nearest else (np.nan, np.nan)

    def is_warning(self) -> bool:
        """Tell whether any test is above its level for `warning_alpha`."""
        return any(each.warning_detected for each in self.multiscale.values()) or any(
            group.is_warning() for group in self.groups
        )

    def pop_failures(self) -> list[str]:
        """Return why groups could not learn since the last call, as messages for the user."""
        failures, self._failures = self._failures, []
        return failures

    def _note_failures(self, group: Group) -> None:
        errors, group.detector.errors = group.detector.errors, []
        self._failures += [
            f"Learning failed for {first_few(each.feature for each in group.series)}, and the next "
            f"{self.settings.warm_up} rows will be tried. {error}"
            for error in errors
            if group.is_users
        ]

    def _p_value_of(self, detector: MultiscaleDetector) -> float:
        """Return a detector's p-value, or that of its alarm for as long as that stands."""
        alarm = detector.alarm
        if alarm and (alarm.position + 1 == detector.position or not self.settings.restarts):
            return min(alarm.p_value, detector.p_value)
        return detector.p_value

    def _parts(self) -> dict[Series, float]:
        """Return the multiscale detectors' parts of alpha."""
        taken = sum(group.part for group in self.groups) + part_set_aside(self.settings)
        return parts_of_series(self.multiscale, taken)

    def _divide_alpha(self) -> None:
        """Give each multiscale detector its levels. Those of segments give no warnings."""
        for series, part in self._parts().items():
            warning_alpha = None if series.segment else part * self.settings.warning_alpha
            self.multiscale[series].set_alpha(part * self.settings.alpha, warning_alpha)

    def _make_loop(self) -> tuple[Lockstep, list[Series | Group]]:
        """Divide alpha among the detectors, and line up those that are not paused."""
        self._divide_alpha()
        singles = [each for each in self.multiscale if self._is_fed([each])]
        groups = [group for group in self.groups if self._is_fed(group.series)]
        lockstep = Lockstep(
            [
                *map(self.multiscale.__getitem__, singles),
                *(each.detector.kernel for each in groups),
            ],
            [[(each.line, 0, each.role == "missing")] for each in singles]
            + [group.inputs() for group in groups],
            [each.segment for each in singles] + [None] * len(groups),
        )
        return lockstep, [*singles, *groups]

    def _is_fed(self, series: Iterable[Series]) -> bool:
        return all(self.paused.isdisjoint([each.feature, *each.members]) for each in series)


def _kind_of(series: Series) -> str:
    if series.role == "relation" and series.feature == PRODUCT:
        return "error"  # Its values are independent, so its detector need learn no noise.
    return "category" if series.is_category or series.role == "missing" else "number"


def _input_of(series: Series, history: History, start: int, end: int) -> Floats:
    """Return what `Lockstep` gives a series' detector at these positions, and NaN where nothing.

    A segment's missing value is skipped if the previous row, of another segment, has one too.
    Otherwise the gaps that all segments share, as in a storm, would hide an outage of one.
    """
    values = history.values(series, start, end)
    if series.segment and series.role == "missing":
        is_others = np.isnan(values) & (history.values(series.whole, start, end) == 1)
        values[1:][(values[1:] == 1) & is_others[:-1]] = np.nan
    return values


def _is_sorted(values: Floats, is_category: bool) -> bool:
    """Tell whether numbers only rise or only fall, or each category comes in one run."""
    later, earlier = values[1:], values[:-1]
    if is_category:
        return int(np.count_nonzero(later != earlier)) < len(np.unique(values))
    return bool((later >= earlier).all() or (later <= earlier).all())


def _signal_of(alarm: Alarm, series: Series, history: History, end: int) -> Signal:
    """Return an alarm as a signal, whose window counts rows and not the values among them."""
    start = max(end - KEPT_ROWS, history.start)
    present = np.flatnonzero(~np.isnan(_input_of(series, history, start, end)))
    if alarm.window <= len(present):
        first = start + int(present[-alarm.window])
    else:
        first = end - (end - start) * alarm.window // len(present)
    return Signal((series,), end - 1, first, alarm.statistic, alarm.rose, alarm.ratio, 1.0)
