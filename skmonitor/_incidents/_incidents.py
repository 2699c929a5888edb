"""Merge the changes of single series into events, so that one change in many features gives few."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from .._series import KEPT_ROWS, History, Name, Series
from .._typing import Floats
from ._comparison import sketch
from ._dating import Date, Profile
from ._dependence import describe_dependence
from ._event import DriftEvent, FeatureChange
from ._naming import suspects
from ._regime import CONFIRMED, Finding, Regime
from ._rules import Rules
from ._signal import Inflation, Rows, Signal

_NAMING = 0.005  # The chance that an event names any feature that did not change.
_CLOSE_ROWS, _VAGUE_AGES = 256, 8  # A vague date is uncertain by more rows and ages than these.
_CLOSE_PART = 8  # Two change points are close within this part of the change's age.


class Entry(NamedTuple):
    """What an event is to say of one feature."""

    description: FeatureChange
    signal: Signal | None  # None if the feature was only named.
    first: int  # The position at which the rows before the change begin.
    regime: Regime | None = None  # If the figures are to be brought up to date for the event.


@dataclass
class Incident:
    """One change, which more features may yet turn out to share."""

    date: Date
    due: int  # The position from which it may have its next event.
    age: int  # The rows since the change, at its latest event.
    waiting: dict[Name, Entry] = field(default_factory=dict)  # For the next event.
    features: dict[Name, FeatureChange] = field(default_factory=dict)  # What is said of each.
    first_event: int | None = None  # Its index.
    is_breakage: bool = False  # Whether its first event was.

    def add(self, entry: Entry) -> None:
        """Hold an entry for the next event, in place of any other of that feature."""
        self.waiting[entry.description.feature] = entry
        self.features[entry.description.feature] = entry.description

    def agrees_with(self, date: Date) -> bool:
        """Tell whether another feature's change point agrees closely with this one.

        A date that is far vaguer than this change took long to show would fit anything, so
        then the two likeliest rows must themselves be close.
        """
        if abs(date.change - self.date.change) <= self.age // _CLOSE_PART:
            return True
        is_close = date.width <= max(_CLOSE_ROWS, _VAGUE_AGES * self.age)
        return is_close and date.overlaps(self.date)

    def admits(self, found: Finding, date: Date) -> bool:
        """Tell whether a series' change may be part of this one. Breakage joins no drift."""
        is_drift = self.first_event is not None and not self.is_breakage
        if self.date.change <= found.first or (is_drift and found.breakage):
            return False
        is_named = found.regime.series.feature in self.features
        return self.date.overlaps(date) if is_named else self.agrees_with(date)

    def covers(self, found: Finding) -> bool:
        """Tell whether what is said of a feature stands for another of its series too."""
        said = self.features.get(found.regime.series.feature)
        if said is None or said.kind == "schema":  # Bad input counts as missing.
            return said is not None and found.regime.series.role == "missing"
        return said._is_breakage or not found.breakage


class Incidents:
    """Turn the signals of all the detectors into events.

    Each signal is dated and described from the kept rows up to it. It is dismissed if it repeats a
    reported change, and held back if the rules pass over it. Otherwise it joins the incident whose
    change point agrees with its own, or begins one. An incident's first event comes at once, and
    later ones at most once for each doubling of its age. Each names all the features that show the
    change by then.

    Parameters
    ----------
    rules : Rules
        Which changes matter.
    exact : bool, default=False
        Give an event at each row that has a signal which the rules let through, with the signal's
        `window_start` as its change point. Nothing is merged, redated or dismissed.
    restarts : bool, default=True
        Whether a change that `direction` passes over becomes the reference.

    Attributes
    ----------
    regimes : dict
        What is known of each series.
    offset : int
        The number of rows given to `fit`, which events do not count.
    keeps_samples : bool
        Whether every change keeps a few values from each side, for pictures.
    next_due : float
        The next position at which there is work without any signal, or infinity.
    """

    def __init__(self, rules: Rules, exact: bool = False, restarts: bool = True) -> None:
        self.rules, self.exact, self.restarts = rules, exact, restarts
        self.regimes: dict[Series, Regime] = {}
        self.offset, self.keeps_samples, self.next_due = 0, False, math.inf
        self._incidents: list[Incident] = []

    def set_rules(self, rules: Rules) -> None:
        """Apply other rules, once the features that they name are known."""
        self.rules = rules
        for series, regime in self.regimes.items():
            regime.rule = rules.of(series.feature)

    def start(self, series: Series, position: int) -> None:
        """Watch a series from this position on, and forget all that was known of it."""
        self.stop(series)
        due = max(position + KEPT_ROWS - 1, self.offset)
        rule = self.rules.of(series.feature)
        self.regimes[series] = Regime(series, rule, position, position, due)
        self.next_due = min(self.next_due, due)

    def stop(self, series: Series) -> None:
        """Forget a series, and leave it out of the events that are still to come."""
        if regime := self.regimes.pop(series, None):
            for incident in self._holding(regime):
                del incident.waiting[series.feature]

    def exchange(self, series: Series, first_values: Floats) -> None:
        """Go on with a series in place of an equal one, which was adjusted otherwise or not at all.

        Its `first_values` become its baseline, unless a change has left it away from a like one.
        """
        regime = self.regimes.pop(series)
        is_away = regime.departure and regime.series.adjustment
        regime.series, regime.anchor, regime.reference = series, None, None
        self.regimes[series] = regime
        if regime.baseline is not None and not is_away:
            self.set_baseline(series, first_values)

    def set_baseline(self, series: Series, values: Floats) -> None:
        """Take these values, less any NaN, as what a series was like at first."""
        sample = sketch(values)
        self.regimes[series].baseline = sample if len(sample) else None

    def regime_start(self, series: Series) -> int:
        """Return a series' latest change point, or else the position from which it is watched."""
        return self.regimes[series].start

    def is_drifted(self, series: Series, history: History, inflation: Inflation) -> bool:
        """Tell whether a change has left a series away from its baseline."""
        return self.regimes[series].is_drifted(Rows(history, history.end, inflation))

    def distance(self, series: Series, history: History) -> float | None:
        """Return the distance of a series' latest values from its baseline, if there are both."""
        table = self.regimes[series].latest(Rows(history, history.end, lambda *_: 1.0))
        return table.distance if table else None

    def process(
        self,
        signals: Iterable[Signal],
        problems: Sequence[tuple[Name, str]],
        history: History,
        inflation: Inflation,
        end: int,
    ) -> DriftEvent | None:
        """Take the signals and the problems of the row before `end`, and return its event, if any.

        Call it for each row that has either, and for the row `next_due`. A problem is bad input:
        its feature, and the words that follow that name. `inflation(series, window)` gives the
        variance inflation of the mean of so many values.
        """
        rows, row = Rows(history, end, inflation, self.offset), end - 1
        self._incidents = [
            each for each in self._incidents if each.waiting or each.date.change > end - KEPT_ROWS
        ]
        for signal in sorted(signals, key=lambda each: -each.statistic / each.threshold):
            self._explain(signal, rows)
        if problems:
            self._add_problems(problems, rows)
        for regime in self.regimes.values():
            if regime.due <= row and (entry := self._review(regime, rows)):
                self._begin(Date.around(regime.start, end), rows).add(entry)
        due = next((each for each in self._pending() if each.due <= row), None)
        event = self._release(due, rows) if due else None
        dues = [each.due for each in self._pending()] + [each.due for each in self.regimes.values()]
        self.next_due = max(min(dues, default=math.inf), end)
        return event

    def _explain(self, signal: Signal, rows: Rows) -> None:
        """Explain a signal by those of its series that changed."""
        regimes = [self.regimes[each] for each in dict.fromkeys(signal.series)]
        resumed = max(rows.end_of(each, signal.window_start, 1) for each in signal.series) - 1
        guess = int(min(max(resumed, self.offset), signal.position))
        is_group = len(signal.series) > 1
        for regime in self._explain_group(signal, regimes, guess, rows) if is_group else regimes:
            explain = self._explain_exactly if self.exact else self._explain_series
            explain(signal, regime, guess, rows)
        for regime in regimes:
            regime.lagging.discard(signal.detector)

    def _explain_series(self, signal: Signal, regime: Regime, guess: int, rows: Rows) -> None:
        """Date and describe a change, and then dismiss it, hold it back or give it an incident."""
        found, date, profile = regime.explain(signal, guess, rows)
        if not found or found.is_echo(signal) or regime.passes_over(found, signal, self.restarts):
            return
        # A new tag also makes its lists longer, and is the better explanation of that.
        for other in self.regimes.values():
            is_sibling = other.series.feature == regime.series.feature and other is not regime
            if is_sibling and other.series.is_category:
                instead, its_date, _ = other.explain(signal._replace(test="novel"), guess, rows)
                if instead and instead.breakage:
                    regime.accept(found, found.change)
                    found, date = instead, its_date
        fitting = [each for each in self._incidents if each.admits(found, date)]
        if fitting:
            incident = min(fitting, key=lambda each: abs(each.date.change - date.change))
            self._add(incident, found, signal, rows)
            return
        incident = self._begin(date, rows)
        others = self._sharing(incident, rows, regime.series.feature)
        if others and profile and not found.breakage:
            incident.date = profile.pooled_with([each for _, each in others if each]).date()
        self._add(incident, found, signal, rows)
        self._name(incident, [each for each, _ in others], rows)

    def _explain_exactly(self, signal: Signal, regime: Regime, guess: int, rows: Rows) -> None:
        """Describe a change from the detector's own change point, unless the rules pass over it."""
        name = regime.series.feature
        if any(name in each.waiting for each in self._incidents):
            return
        found = regime.examine(rows, guess)
        if found and regime.passes_over(found, signal, self.restarts):
            return
        incident = self._begin(Date.around(guess, rows.end), rows)
        if found:
            self._add(incident, found, signal, rows)
            self._name(incident, [each for each, _ in self._sharing(incident, rows)], rows)
        else:
            bare = FeatureChange(name, "shape", 0.0, {}, {}, 1.0, _words="changed")
            incident.add(Entry(bare, signal, guess))

    def _explain_group(
        self, signal: Signal, regimes: list[Regime], guess: int, rows: Rows
    ) -> list[Regime]:
        """Return the members of a group that changed. If only their dependence did, report that."""
        found = [each for regime in regimes if (each := regime.examine(rows, guess))]
        found.sort(key=lambda each: each.p_value)
        if clear := [each.regime for each in found if each.p_value < _NAMING / len(self.regimes)]:
            return clear
        first = max(each.start for each in regimes)
        pair = describe_dependence(rows, signal.series, first, guess)
        p_value = min((each.p_value for each in pair.values()), default=math.inf)
        may_repeat = not self.exact and any(each.may_repeat(signal) for each in regimes)
        if may_repeat and p_value > CONFIRMED:
            return []
        if not pair or (found and found[0].p_value * len(found) < p_value):
            return [found[0].regime if found else regimes[0]]
        if all(each.effect >= self.rules.of(each.feature).min_effect for each in pair.values()):
            incident = self._begin(Date.around(guess, rows.end), rows)
            for series, description in pair.items():
                self.regimes[series].restart(guess)
                incident.add(Entry(description, signal, first))
        return []

    def _add_problems(self, problems: Sequence[tuple[Name, str]], rows: Rows) -> None:
        """Begin an incident of bad input, which also covers the missing values that it leaves."""
        row = rows.end - 1
        incident = self._begin(Date(row, row, row), rows)
        signal = Signal((), row, row, "schema", None, statistic=1.0, threshold=0.5)
        for name, words in problems:
            bad = FeatureChange(name, "schema", 1.0, {}, {}, 0.0, _words=words, _is_breakage=True)
            incident.add(Entry(bad, signal, row))

    def _review(self, regime: Regime, rows: Rows) -> Entry | None:
        """Do a regime's scheduled work. Return an entry if its slight changes have added up."""
        anchor = regime.anchor
        description = regime.add_up(rows, self.restarts)
        regime.review(rows)
        return Entry(description, anchor.signal, anchor.first) if anchor and description else None

    def _begin(self, date: Date, rows: Rows) -> Incident:
        """Begin an incident whose event is due at once. If `exact`, a row has only one."""
        if not (self.exact and self._incidents and self._incidents[-1].first_event is None):
            self._incidents.append(Incident(date, due=rows.end - 1, age=rows.end - date.change))
        return self._incidents[-1]

    def _pending(self) -> list[Incident]:
        """Return the incidents that have a signal to report."""
        return [each for each in self._incidents if any(e.signal for e in each.waiting.values())]

    def _holding(self, regime: Regime) -> list[Incident]:
        """Return the incidents in which a series waits for the next event."""
        entries = ((each, each.waiting.get(regime.series.feature)) for each in self._incidents)
        return [each for each, entry in entries if entry and entry.regime is regime]

    def _add(self, incident: Incident, found: Finding, signal: Signal | None, rows: Rows) -> None:
        """Begin a series' new regime, and give its change to an incident unless that covers it."""
        description = found.regime.accept(found, incident.date.change)
        if not incident.covers(found):
            for earlier in self._holding(found.regime):  # A feature's changes come in their order.
                earlier.due = min(earlier.due, rows.end - 1)
            incident.add(Entry(description, signal, found.first, found.regime))

    def _sharing(
        self, incident: Incident, rows: Rows, raiser: Name | None = None
    ) -> list[tuple[Regime, Profile | None]]:
        """Return the series of other features that may share an incident's change point."""
        change, named = incident.date.change, {raiser, *incident.features}
        regimes = [each for each in self.regimes.values() if each.series.feature not in named]
        regimes = suspects(rows, regimes, change, _NAMING / len(self.regimes))
        if self.exact:
            return [(each, None) for each in regimes]
        # Evidence at one place may come from a change at another, which is left to its own alarm.
        pairs = ((each, each.profile(rows, change, "location")) for each in regimes)
        return [pair for pair in pairs if pair[1] and incident.agrees_with(pair[1].date())]

    def _name(self, incident: Incident, regimes: list[Regime], rows: Rows) -> None:
        """Add the features that clearly show an incident's change, each by its plainest series."""
        change = incident.date.change
        regimes = [each for each in regimes if each.start < change]
        found = [each for regime in regimes if (each := regime.examine(rows, change))]
        for each in sorted(found, key=lambda each: (not each.breakage, each.p_value)):
            is_clear = each.p_value < _NAMING / len(self.regimes)
            is_named = each.regime.series.feature in incident.features
            if is_clear and not (is_named or each.is_ignored() or each.is_slight()):
                self._add(incident, each, None, rows)

    def _up_to_date(self, entry: Entry, change: int, rows: Rows) -> FeatureChange:
        """Return an entry's description, with the figures of the rows from `change` up to now."""
        description = entry.description
        is_stale = description._rows[1:] != rows.indexes(change, rows.end)
        if is_stale and entry.regime and (found := entry.regime.examine(rows, change, entry.first)):
            recovered = description.recovered and not found.breakage
            description = replace(found.description, recovered=recovered)
        return description if self.keeps_samples else replace(description, _samples=())

    def _release(self, incident: Incident, rows: Rows) -> DriftEvent:
        """Make an incident's next event, and say when it may have another."""
        if incident.first_event is not None:
            self._name(incident, [each for each, _ in self._sharing(incident, rows)], rows)
        entries = sorted(incident.waiting.values(), key=lambda each: each.signal is None)
        row, change, signal = rows.end - 1, incident.date.change, entries[0].signal
        assert signal is not None
        changes = tuple(self._up_to_date(each, change, rows) for each in entries)
        is_breakage = any(each._is_breakage for each in changes)
        follows = incident.first_event if incident.is_breakage or not is_breakage else None
        if follows is None:
            incident.first_event, incident.is_breakage = row - self.offset, is_breakage
        incident.features |= {each.feature: each for each in changes}
        incident.waiting, incident.age = {}, rows.end - change
        incident.due = row + min(incident.age, KEPT_ROWS // 4)  # The figures need kept rows.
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
            _n_drifted=sum(bool(each.regime and each.regime.departure) for each in entries),
        )
