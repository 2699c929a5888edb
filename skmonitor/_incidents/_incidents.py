"""Explain signals, and merge them into events, so that one change in many features gives few."""

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from .._series import KEPT_ROWS, History, Name, Series
from .._typing import Floats
from ._comparison import sketch
from ._dating import Date, Profile, profile_of, profile_of_class
from ._dependence import describe_dependence
from ._event import DriftEvent, FeatureChange
from ._naming import suspects
from ._regime import Finding, Regime
from ._rules import Rules
from ._signal import Inflation, Rows, Signal

_NAMING = 0.005  # The chance that an event names any feature that did not change.
_CONFIRMED = 1e-5  # The p-value of a second change. It is low, since the split was chosen.
_CLOSE_ROWS, _VAGUE_AGES = 256, 4  # A vague date is uncertain by more rows and ages than these.
_CLOSE_PART = 8  # Two change points are close within this part of the change's age.
_KEPT_INCIDENTS = 16
_PICTURED = 400


class Entry(NamedTuple):
    """What an event is to say of one feature."""

    told: FeatureChange
    signal: Signal | None  # None if the feature was only named.
    first: int  # The position at which its regime before the change began.
    series: Series | None = None  # If `told` is to be brought up to date when the event comes.


@dataclass
class Incident:
    """One change, which more features may yet turn out to share."""

    date: Date
    due: int  # The position from which it may have its next event.
    age: int  # The rows since the change, at its latest event.
    waiting: list[Entry] = field(default_factory=list)
    features: dict[Name, FeatureChange] = field(default_factory=dict)  # What is said of each.
    first_event: int | None = None  # Its index.
    is_breakage: bool = False  # Whether its first event was.

    def agrees_with(self, date: Date) -> bool:
        """Tell whether another feature's change agrees closely with this one.

        A date that is far vaguer than this change took long to show would fit anything, so
        then the two likeliest rows must themselves be close.
        """
        if abs(date.change - self.date.change) <= self.age // _CLOSE_PART:
            return True
        is_close = date.width <= max(_CLOSE_ROWS, _VAGUE_AGES * self.age)
        return is_close and date.overlaps(self.date)

    def add(self, entry: Entry) -> None:
        """Hold an entry for the next event, in place of any other of that feature."""
        name = entry.told.feature
        self.waiting = [each for each in self.waiting if each.told.feature != name] + [entry]
        self.features[name] = entry.told

    def covers(self, found: Finding) -> bool:
        """Tell whether what is said of a feature stands for another of its series too."""
        told = self.features.get(found.series.feature)
        if told is None or told.kind == "schema":  # Bad input counts as missing.
            return told is not None and found.series.role == "missing"
        return told._is_breakage or not found.breakage

    def holds(self, series: Series) -> bool:
        """Tell whether a series waits for the next event."""
        return any(each.series == series for each in self.waiting)


class Incidents:
    """Turn the signals of all the detectors into events.

    Each signal is dated and described from the kept rows up to it. It is dismissed if it repeats a
    change that was told, and held back if the rules pass over it. Otherwise it joins the incident
    whose change point agrees with its own, or begins one. An incident's first event comes at once,
    and later ones at most once for each doubling of its age. Each names all the features that show
    the change by then.

    Parameters
    ----------
    rules : Rules
        Which changes matter.
    offset : int
        The number of rows given to `fit`, which events do not count.
    exact : bool, default=False
        Give an event at each row that has a signal which the rules let through, with the signal's
        `window_start` as its change point. Nothing is merged, redated or dismissed.
    keeps_samples : bool, default=False
        Keep a few values from each side in every change, for pictures.

    Attributes
    ----------
    next_due : float
        The next position at which there is work without any signal, or infinity.
    """

    def __init__(
        self, rules: Rules, offset: int, exact: bool = False, keeps_samples: bool = False
    ) -> None:
        self.rules, self.offset, self.exact = rules, offset, exact
        self.keeps_samples = keeps_samples
        self.next_due = math.inf
        self._regimes: dict[Series, Regime] = {}
        self._incidents: list[Incident] = []

    def start(self, series: Series, position: int) -> None:
        """Watch a series from this position on, and forget all that was known of it."""
        self.stop(series)
        due = max(position + KEPT_ROWS - 1, self.offset)
        self._regimes[series] = Regime(series, position, position, due)
        self.next_due = min(self.next_due, due)

    def stop(self, series: Series) -> None:
        """Forget a series, and leave it out of the events that are still to come."""
        if self._regimes.pop(series, None):
            for incident in self._incidents:
                kept = [each for each in incident.waiting if each.series != series]
                incident.waiting = kept if any(each.signal for each in kept) else []

    def set_baseline(self, series: Series, values: Floats) -> None:
        """Take these values, less any NaN, as what a series was like at first."""
        sample = sketch(values)
        self._regimes[series].baseline = sample if len(sample) else None

    def baseline(self, series: Series) -> Floats | None:
        """Return up to 1,024 evenly spaced order statistics of a series' baseline, or None."""
        return self._regimes[series].baseline

    def regime_start(self, series: Series) -> int:
        """Return a series' latest change point, or else the position from which it is watched."""
        return self._regimes[series].start

    def is_drifted(self, series: Series, history: History, inflation: Inflation) -> bool:
        """Tell whether a change has left a series away from its baseline."""
        return self._regimes[series].is_drifted(Rows(history, history.end, inflation))

    def distance(self, series: Series, history: History) -> float | None:
        """Return the distance of a series' latest values from its baseline, if there are both."""
        table = self._regimes[series].latest(Rows(history, history.end, lambda *_: 1.0))
        return table.distance() if table else None

    def process(
        self,
        signals: Iterable[Signal],
        problems: Iterable[tuple[int, Name, str]],
        history: History,
        inflation: Inflation,
        end: int | None = None,
    ) -> list[DriftEvent]:
        """Return the events before `end`, or the history's end, in order and at most one a row.

        A problem is bad input: its position, its feature, and the words that follow that name.
        `inflation(series, window)` gives the variance inflation of the mean of so many values.
        """
        signals_at, problems_at = defaultdict(list), defaultdict(list)
        for signal in sorted(signals, key=lambda each: -each.statistic / each.threshold):
            signals_at[signal.position].append(signal)
        for position, feature, words in problems:
            problems_at[position].append((feature, words))
        events, end = [], history.end if end is None else end
        while (row := min([self.next_due, *signals_at, *problems_at])) < end:
            rows = Rows(history, int(row) + 1, inflation)
            for signal in signals_at.pop(int(row), ()):
                self._explain(signal, rows)
            if row in problems_at:
                self._add_problems(problems_at.pop(int(row)), rows)
            for regime in self._regimes.values():
                if regime.due <= row:
                    self._review(regime, rows)
            if due := [each for each in self._incidents if each.waiting and each.due <= row]:
                events.append(self._release(due[0], rows))
            dues = [each.due for each in self._incidents if each.waiting]
            soonest = min([math.inf, *dues, *(each.due for each in self._regimes.values())])
            self.next_due = max(soonest, row + 1)
        return events

    def _explain(self, signal: Signal, rows: Rows) -> None:
        """Explain a signal by those of its series that changed."""
        regimes = [self._regimes[each] for each in dict.fromkeys(signal.series)]
        resumed = max(rows.end_of(each, signal.window_start, 1) for each in signal.series) - 1
        guess = int(min(max(resumed, self.offset), signal.position))
        is_group = len(signal.series) > 1
        for regime in self._explain_group(signal, regimes, guess, rows) if is_group else regimes:
            if not (self.exact and any(each.holds(regime.series) for each in self._incidents)):
                self._explain_series(signal, regime, guess, rows)
        for regime in regimes:
            regime.lagging.discard(signal.detector)

    def _explain_series(self, signal: Signal, regime: Regime, guess: int, rows: Rows) -> None:
        """Date and describe a change, and then dismiss it, hold it back or give it an incident."""
        if self.exact:
            date, profile = Date.around(guess, rows.end), None
            found = self._examine(regime, rows, guess)
        else:
            date, profile, found = self._date(signal, regime, guess, rows)
            if found and regime.may_repeat(signal) and not _is_second(found, signal):
                return
        if found is None:
            if self.exact:
                bare = FeatureChange(regime.series.feature, "shape", 0.0, {}, {}, 1.0)
                self._begin(date, rows).add(Entry(replace(bare, _words="changed"), signal, guess))
            return
        if self._is_passed_over(found):
            regime.restart(found.change)
            if found.is_slight(self.rules.of(found.series.feature)):
                regime.hold_back(found, signal)
            else:
                regime.note(found)
            return

        incident = None if self.exact else self._incident_of(found, date)
        others: list[tuple[Finding, Profile | None]] = []
        if incident is None:
            incident = self._begin(date, rows)
            others = self._others(incident, rows, found.series.feature)
            if others and profile and not found.breakage:
                incident.date = profile.pooled_with([each for _, each in others if each]).date()
        regime.restart(max(incident.date.change, regime.start))
        found = regime.note(found)
        if not incident.covers(found):
            self._add(incident, found, signal, rows)
        self._name(incident, [each for each, _ in others], rows)

    def _date(
        self, signal: Signal, regime: Regime, guess: int, rows: Rows
    ) -> tuple[Date, Profile | None, Finding | None]:
        """Place a signal's change within the regime, and describe it from there."""
        earliest = max(regime.start + 1, self.offset)
        profile = None
        if guess > rows.start or regime.start >= rows.start:
            profile = self._profile(regime, rows, guess, signal.test)
        date = profile.date() if profile else Date.around(guess, rows.end)
        found = self._examine(regime, rows, date.change) if date.change >= earliest else None
        if found and found.breakage and found.breakage.bounds and date.change > rows.start:
            # The class that has come in dates the change best.
            profile = profile_of_class(rows, regime.series, regime.start, earliest, found.breakage)
            date = profile.date()
            if date.change != found.change:
                found = self._examine(regime, rows, date.change)
        return date, profile, found

    def _explain_group(
        self, signal: Signal, regimes: list[Regime], guess: int, rows: Rows
    ) -> list[Regime]:
        """Return the members of a group that changed. If only their dependence did, tell that."""
        found = [each for regime in regimes if (each := self._examine(regime, rows, guess))]
        found.sort(key=lambda each: each.told.p_value)
        clear = [each for each in found if each.told.p_value < _NAMING / len(self._regimes)]
        if clear:
            return [self._regimes[each.series] for each in clear]
        first = max(each.start for each in regimes)
        n_pictured = _PICTURED if self.keeps_samples else 0
        pair = describe_dependence(rows, signal.series, first, guess, n_pictured)
        p_value = min((each.p_value for each in pair.values()), default=math.inf)
        may_repeat = not self.exact and any(each.may_repeat(signal) for each in regimes)
        if may_repeat and p_value > _CONFIRMED:
            return []
        if not pair or (found and found[0].told.p_value * len(found) < p_value):
            return [self._regimes[found[0].series] if found else regimes[0]]
        if any(each.effect < self.rules.of(each.feature).min_effect for each in pair.values()):
            return []
        incident = self._begin(Date.around(guess, rows.end), rows)
        for series, told in pair.items():
            self._regimes[series].restart(guess)
            incident.add(Entry(told, signal, first))
        return []

    def _profile(self, regime: Regime, rows: Rows, guess: int, test: str) -> Profile | None:
        """Weigh the live rows of a regime as its change point. A `fit` sample holds none."""
        profile = profile_of(rows, regime.series, regime.start, guess, test)
        if profile is None or profile.first >= self.offset:
            return profile
        return Profile(self.offset, profile.evidence[self.offset - profile.first :])

    def _examine(self, regime: Regime, rows: Rows, change: int) -> Finding | None:
        return regime.examine(rows, regime.start, change, self.rules.of(regime.series.feature))

    def _is_passed_over(self, found: Finding) -> bool:
        rule = self.rules.of(found.series.feature)
        is_ignored = found.series.role == "value" and rule.ignores(found.told.kind)
        return is_ignored or found.is_slight(rule)

    def _incident_of(self, found: Finding, date: Date) -> Incident | None:
        """Return the nearest incident that a change may be part of. Breakage joins no drift."""
        fitting = [
            each
            for each in self._incidents
            if found.first < each.date.change > found.end - KEPT_ROWS
            and (each.is_breakage or each.first_event is None or not found.breakage)
            and (
                each.date.overlaps(date)
                if found.series.feature in each.features
                else each.agrees_with(date)
            )
        ]
        return min(fitting, key=lambda each: abs(each.date.change - date.change), default=None)

    def _begin(self, date: Date, rows: Rows) -> Incident:
        """Begin an incident whose event is due at once. If `exact`, a row has only one."""
        if self.exact and self._incidents and self._incidents[-1].first_event is None:
            return self._incidents[-1]
        older, recent = self._incidents[:-_KEPT_INCIDENTS], self._incidents[-_KEPT_INCIDENTS:]
        self._incidents = [*(each for each in older if each.waiting), *recent]
        self._incidents.append(Incident(date, due=rows.end - 1, age=rows.end - date.change))
        return self._incidents[-1]

    def _others(
        self, incident: Incident, rows: Rows, raiser: Name | None = None
    ) -> list[tuple[Finding, Profile | None]]:
        """Find the other features that show an incident's change, each by its plainest series."""
        change, level = incident.date.change, _NAMING / len(self._regimes)
        told = {raiser, *incident.features}
        regimes = [each for each in self._regimes.values() if each.series.feature not in told]
        shown = []
        for regime in suspects(rows, regimes, change, level):
            profile = None if self.exact else self._profile(regime, rows, change, "location")
            # Evidence at one place may come from a change at another, which is left to its alarm.
            if self.exact or (profile and incident.agrees_with(profile.date())):
                found = self._examine(regime, rows, change)
                if found and found.told.p_value < level and not self._is_passed_over(found):
                    shown.append((found, profile))
        plainest: dict[Name, tuple[Finding, Profile | None]] = {}
        for pair in sorted(shown, key=lambda pair: (not pair[0].breakage, pair[0].told.p_value)):
            plainest.setdefault(pair[0].series.feature, pair)
        return list(plainest.values())

    def _name(self, incident: Incident, others: list[Finding], rows: Rows) -> None:
        for found in others:
            regime = self._regimes[found.series]
            regime.restart(max(incident.date.change, regime.start))
            self._add(incident, regime.note(found), None, rows)

    def _add(self, incident: Incident, found: Finding, signal: Signal | None, rows: Rows) -> None:
        """Give a finding to an incident. A feature's changes are told in their order."""
        for other in self._incidents:
            if other is not incident and other.holds(found.series):
                other.due = min(other.due, rows.end - 1)
        incident.add(Entry(self._finished(found, rows), signal, found.first, found.series))

    def _add_problems(self, problems: list[tuple[Name, str]], rows: Rows) -> None:
        """Begin an incident of bad input, which also covers the missing values that it leaves."""
        row = rows.end - 1
        incident = self._begin(Date(row, row, row), rows)
        signal = Signal((), row, row, "schema", None, statistic=1.0, threshold=0.5)
        for feature, words in problems:
            told = FeatureChange(feature, "schema", 1.0, {}, {}, 0.0, _is_breakage=True)
            incident.add(Entry(replace(told, _words=words), signal, row))

    def _review(self, regime: Regime, rows: Rows) -> None:
        """Do a regime's scheduled work, and report its slight changes once they have added up."""
        if anchor := regime.anchor:
            rule, is_one_step = self.rules.of(regime.series.feature), anchor.change == regime.start
            is_kept = is_one_step and anchor.change - rows.start > KEPT_ROWS // 8
            instead = None if is_kept else anchor.values
            found = regime.examine(rows, anchor.first, regime.start, rule, instead)
            if found and not found.is_slight(rule):
                found = regime.note(found)
                if not self._is_passed_over(found):
                    told = self._finished(found, rows)
                    steps = f", in steps since about row {anchor.change - self.offset}"
                    told = replace(told, _remark=told._remark + steps * (not is_one_step))
                    incident = self._begin(Date.around(regime.start, rows.end), rows)
                    incident.add(Entry(told, anchor.signal, anchor.first))
        regime.review(rows)

    def _finished(self, found: Finding, rows: Rows) -> FeatureChange:
        """Return a finding's change, with what the pictures need."""
        places = max(found.first, rows.start), max(found.change, rows.start), found.end
        is_pictured = self.keeps_samples and "median" in found.told.before
        sides = (found.table.before, found.table.after) if is_pictured else ()
        return replace(
            found.told,
            _rows=tuple(each - self.offset for each in places),
            _samples=tuple(sketch(each, _PICTURED) for each in sides),
        )

    def _up_to_date(self, entry: Entry, change: int, rows: Rows) -> FeatureChange:
        """Return an entry's change, with the figures of the rows from `change` up to now."""
        wanted = max(change, rows.start) - self.offset, rows.end - self.offset
        if entry.series is None or entry.told._rows[1:] == wanted:
            return entry.told
        rule = self.rules.of(entry.series.feature)
        found = self._regimes[entry.series].examine(rows, entry.first, change, rule)
        if found is None:
            return entry.told
        recovered = entry.told.recovered and not found.breakage
        return replace(self._finished(found, rows), recovered=recovered)

    def _release(self, incident: Incident, rows: Rows) -> DriftEvent:
        """Make an incident's next event, and say when it may have another."""
        if incident.first_event is not None:
            self._name(incident, [each for each, _ in self._others(incident, rows)], rows)
        entries = sorted(incident.waiting, key=lambda each: each.signal is None)
        row, change, signal = rows.end - 1, incident.date.change, entries[0].signal
        assert signal is not None
        changes = tuple(self._up_to_date(each, change, rows) for each in entries)
        is_breakage = any(each._is_breakage for each in changes)
        follows = incident.first_event if incident.is_breakage or not is_breakage else None
        if follows is None:
            incident.first_event, incident.is_breakage = row - self.offset, is_breakage
        incident.features |= {each.feature: each for each in changes}
        incident.waiting, incident.age = [], rows.end - change
        incident.due = row + min(incident.age, KEPT_ROWS // 4)  # The figures need kept rows.
        regimes = (self._regimes[each.series] for each in entries if each.series)
        return DriftEvent(
            row - self.offset,
            change - self.offset,
            tuple(each.feature for each in changes),
            signal.statistic,
            signal.threshold,
            changes=changes,
            follows=follows,
            severity="breakage" if is_breakage else "drift",
            _since=entries[0].first - self.offset,
            _n_drifted=sum(bool(each.departure) for each in regimes),
        )


def _is_second(found: Finding, signal: Signal) -> bool:
    """Tell whether the rows since a series' latest change hold another, for a lagging detector."""
    # The step and run tests compare neighbouring rows, so they are never late.
    is_local = signal.window_start - found.first > found.end - signal.window_start
    return (signal.test in ("step", "run") and is_local) or found.told.p_value < _CONFIRMED
