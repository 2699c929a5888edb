"""Merge the changes of single series into events, so that one change in many features gives few."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from .._series import KEPT_ROWS, History, Name, Segment, SegmentLabels, Series
from .._typing import Floats
from ._attribution import PLAUSIBLE, Strata, exceeds_noise, in_segment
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
_SECOND_LOOK = 3  # An unconfirmed change is examined again when it is so many times as old.
_CLOSE_PART = 8  # Two change points are close within this part of the change's age.

Subject = tuple[Name, str | float | None]  # A feature, and the name of a segment if it is in one.


def _subject_of(series: Series) -> Subject:
    return series.feature, series.segment.name if series.segment else None


class Entry(NamedTuple):
    """What an event is to say of one feature."""

    description: FeatureChange
    signal: Signal | None  # None if the feature was only named.
    first: int  # The position at which the rows before the change begin.
    regime: Regime | None = None  # If the figures are to be brought up to date for the event.


class JointChange(NamedTuple):
    """A change in how features go together, which its maker has already dated and described."""

    date: Date
    first: int  # The position at which the rows before it begin.
    signal: Signal
    descriptions: Sequence[FeatureChange]  # One for each feature, clearest first.
    is_faint: bool = False  # Whether they are only those that moved most, among many.


@dataclass
class Incident:
    """One change, which more features may yet turn out to share."""

    date: Date
    due: int  # The position from which it may have its next event.
    age: int  # The rows since the change, at its latest event.
    waiting: dict[Subject, Entry] = field(default_factory=dict)  # For the next event.
    said: dict[Subject, FeatureChange] = field(default_factory=dict)  # In any of its events.
    first_event: int | None = None  # Its index.
    is_breakage: bool = False  # Whether its first event was.
    is_faint: bool = False  # Whether its next event is of a faint shift in many features.

    def add(self, entry: Entry) -> None:
        """Hold an entry for the next event, in place of any other of that feature."""
        subject = entry.description.feature, entry.description.segment
        self.waiting[subject], self.said[subject] = entry, entry.description

    def names(self, feature: Name, segment: str | float | None = None) -> bool:
        """Tell whether it has a change of a feature in this segment or, for None, in any."""
        return any(name == feature and segment in (None, place) for name, place in self.said)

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
        said = self.said.get(_subject_of(found.regime.series))
        is_of_missing = found.regime.series.role == "missing"
        if said and is_of_missing != (said.kind in ("missing", "schema")):
            # Missing values are news of their own, and so are the values that follow an outage.
            return not is_of_missing and found.change <= self.date.latest
        return self.date.overlaps(date) if said else self.agrees_with(date)

    def covers(self, found: Finding) -> bool:
        """Tell whether what is said of a feature stands for another of its series too."""
        said = self.said.get(_subject_of(found.regime.series))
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
        # Signals that the segments' rows did not yet confirm, and when to look at each again.
        self._doubts: dict[Regime, tuple[int, Signal]] = {}
        self._in_segments: dict[Series, dict[Segment, Regime]] = {}  # By the series of all rows.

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
        if series.segment:
            self._in_segments.setdefault(series.whole, {})[series.segment] = self.regimes[series]

    def stop(self, series: Series) -> None:
        """Forget a series, and leave it out of the events that are still to come."""
        if regime := self.regimes.pop(series, None):
            for incident in self._holding(regime):
                waiting = incident.waiting.items()
                incident.waiting = {key: each for key, each in waiting if each.regime is not regime}
            self._doubts.pop(regime, None)
            if series.segment:
                del self._in_segments[series.whole][series.segment]

    def in_segments(self, series: Series) -> dict[Segment, Regime]:
        """Return the regimes that a series of all the rows has in the segments."""
        return self._in_segments.get(series, {})

    def exchange(self, series: Series) -> None:
        """Go on with a series in place of an equal one, which was adjusted otherwise or not."""
        regime = self.regimes.pop(series)
        regime.series, regime.anchor, regime.reference = series, None, None
        self.regimes[series] = regime

    def may_renew_baseline(self, series: Series) -> bool:
        """Tell whether a new season may give a series its baseline: not if it has left that."""
        regime = self.regimes[series]
        return regime.baseline is not None and not regime.departure

    def set_baseline(self, series: Series, values: Floats) -> None:
        """Take these values, less any NaN, as what a series was like at first."""
        sample = sketch(values)
        self.regimes[series].baseline = sample if len(sample) else None

    def learn_baseline(self, series: Series, history: History, start: int, end: int) -> None:
        """Take the rows at these positions as what a series was like at first."""
        regime = self.regimes[series]
        series = regime.series  # A season may have put an equal series in its place.
        self.set_baseline(series, history.values(series, start, end))
        regime.source_baseline, regime.baseline_rows = regime.baseline, (start, end)
        if series.adjustment and regime.baseline is not None:
            regime.source_baseline = sketch(history.values(series.source, start, end))

    def regime_start(self, series: Series) -> int:
        """Return a series' latest change point, or else the position from which it is watched."""
        return self.regimes[series].start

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
        joint: Iterable[JointChange] = (),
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
        for regime in [each for each, (due, _) in self._doubts.items() if due <= row]:
            signal = self._doubts.pop(regime)[1]
            if regime.start < signal.window_start:
                self._explain(signal, rows)
        for change in joint:
            self._add_joint(change, rows)
        if problems:
            self._add_problems(problems, rows)
        for regime in self.regimes.values():
            if regime.due <= row and (entry := self._review(regime, rows)):
                self._begin(Date.around(regime.start, end), rows).add(entry)
        due = next((each for each in self._pending() if each.due <= row), None)
        event = self._release(due, rows) if due else None
        dues = [each.due for each in self._pending()] + [each.due for each in self.regimes.values()]
        dues += [due for due, _ in self._doubts.values()]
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
        if not found or found.is_echo(signal):
            return
        if regime.is_misfit(found, rows):
            regime.restart(found.change)
            return
        attributed, age = self._attributed(found, rows, signal.test), rows.end - found.change
        is_first_look = signal.position == rows.end - 1 and _SECOND_LOOK * age < KEPT_ROWS // 2
        if not attributed and is_first_look:
            alone = signal._replace(series=(regime.series,))
            self._doubts[regime] = found.change + _SECOND_LOOK * age, alone
        elif attributed is not found:
            regime.restart(found.change)
        if attributed:
            self._place(attributed, date, profile, signal, guess, rows)
            return
        # A change of all the rows that most segments do not share may be that of a few.
        for each in self.in_segments(regime.series).values():
            own, date, profile = each.explain(signal, guess, rows)
            # It is judged by the noise of all the rows, as its own may hold this very change.
            is_clear = own and own.table.p_value(found.inflation) < CONFIRMED
            if own and is_clear and self._attributed(own, rows) is own:
                self._place(own, date, profile, signal, guess, rows)

    def _place(
        self,
        found: Finding,
        date: Date,
        profile: Profile | None,
        signal: Signal,
        guess: int,
        rows: Rows,
    ) -> None:
        """Give a change to the incident that it fits or to a new one, unless it is held back."""
        regime, subject = found.regime, _subject_of(found.regime.series)
        if regime.passes_over(found, signal, self.restarts):
            return
        # A new tag also makes its lists longer, and is the better explanation of that.
        for other in self.regimes.values():
            is_sibling = other.series.is_category and _subject_of(other.series) == subject
            if is_sibling and other is not regime:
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
        others = self._sharing(incident, rows, subject)
        if others and profile and not found.breakage:
            incident.date = profile.pooled_with([each for _, each in others if each]).date()
        self._add(incident, found, signal, rows)
        self._name(incident, [each for each, _ in others], rows)

    def _attributed(self, found: Finding, rows: Rows, test: str | None = None) -> Finding | None:
        """Return a change as that of its own rows, or of all if most segments share it, or None.

        A change of all the rows gives None if it is that of a few segments, or of their mix.
        """
        series = found.regime.series
        if not (regimes := self.in_segments(series.whole)):
            return found
        whole = self.regimes[series.whole]
        is_abrupt = test in ("step", "run")
        if series.segment and not (is_abrupt or exceeds_noise(found, whole.series, rows)):
            return None
        if found.regime.is_too_old(found.change, rows):
            return found
        strata = Strata(found, whole.series, regimes, rows)
        if series.segment is None:
            return found if strata.are_most_unknown or strata.is_shared(PLAUSIBLE) else None
        is_pool = not series.segment.place
        if (is_pool and strata.are_most_unknown) or not strata.has_changed(series.segment):
            return None
        if strata.is_apart(series.segment):
            return found
        first = whole.start if whole.start < found.change else found.first
        return whole.examine(rows, found.change, first) if strata.is_shared(CONFIRMED) else None

    def _explain_exactly(self, signal: Signal, regime: Regime, guess: int, rows: Rows) -> None:
        """Describe a change from the detector's own change point, unless the rules pass over it."""
        name = regime.series.feature
        if any((name, None) in each.waiting for each in self._incidents):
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

    def _add_joint(self, change: JointChange, rows: Rows) -> None:
        """Report a joint change, unless the rules or an incident of its features account for it."""
        fitting = [each for each in self._incidents if each.agrees_with(change.date)]
        wanted = [each for each in change.descriptions if self._is_wanted(each)]
        is_known = any(
            incident.names(each.feature, each.segment)
            for incident in fitting
            for each in change.descriptions
        )
        if is_known or len(wanted) < (1 if change.is_faint else len(change.descriptions)):
            return
        for series in change.signal.series:
            if series in self.regimes:  # Its own detector may yet find the same change.
                self.regimes[series].restart(max(change.date.change, self.regimes[series].start))
        is_joined = fitting and not any(each._is_breakage for each in change.descriptions)
        incident = fitting[-1] if is_joined else self._begin(change.date, rows)
        incident.is_faint = change.is_faint and not incident.waiting
        for each in wanted:
            incident.add(Entry(each, change.signal, change.first))

    def _is_wanted(self, change: FeatureChange) -> bool:
        """Tell whether the rules let a change through, judged by its figures alone."""
        rule = self.rules.of(change.feature)
        if change.kind in ("up", "down"):
            was, now = change.before["median"], change.after["median"]
            if abs(now - was) < rule.least_move(was, was):
                return False
        return change.effect >= rule.min_effect and not rule.ignores(change.kind)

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
        if not (anchor and description):
            return None
        description = in_segment(description, regime.series, rows.end - 1)
        return Entry(description, anchor.signal, anchor.first)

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
        return [
            incident
            for incident in self._incidents
            if any(entry.regime is regime for entry in incident.waiting.values())
        ]

    def _add(self, incident: Incident, found: Finding, signal: Signal | None, rows: Rows) -> None:
        """Begin a series' new regime, and give its change to an incident unless that covers it."""
        series, change = found.regime.series, incident.date.change
        description = in_segment(found.regime.accept(found, change), series, rows.end - 1)
        for regime in self.in_segments(series).values():  # They will only find it again.
            regime.restart(max(change, regime.start))
        if not incident.covers(found):
            for earlier in self._holding(found.regime):  # A feature's changes come in their order.
                earlier.due = min(earlier.due, rows.end - 1)
            incident.add(Entry(description, signal, found.first, found.regime))

    def _sharing(
        self, incident: Incident, rows: Rows, raiser: Subject | None = None
    ) -> list[tuple[Regime, Profile | None]]:
        """Return the series of other features that may share an incident's change point."""
        change, named = incident.date.change, {*filter(None, [raiser]), *incident.said}
        named |= {(feature, None) for feature, _ in named}  # A segment's rows are among all.
        places = {None, *(segment for _, segment in named)}
        subjects = ((each, _subject_of(each.series)) for each in self.regimes.values())
        regimes = [each for each, own in subjects if own[1] in places and own not in named]
        if len(places) > 1:  # A segment's alarm comes amid its rows, which is no change of mix.
            regimes = [each for each in regimes if not isinstance(each.series.label, SegmentLabels)]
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
            is_named = _subject_of(each.regime.series) in incident.said
            if not is_clear or is_named or each.is_ignored() or each.is_slight():
                continue
            if each.regime.start < change and self._attributed(each, rows) is each:
                self._add(incident, each, None, rows)

    def _up_to_date(self, entry: Entry, change: int, rows: Rows) -> FeatureChange:
        """Return an entry's description, with the figures of the rows from `change` up to now."""
        description = entry.description
        is_stale = description._rows[1:] != rows.indexes(change, rows.end)
        if is_stale and entry.regime and (found := entry.regime.examine(rows, change, entry.first)):
            recovered = description.recovered and not found.breakage
            description = replace(found.description, recovered=recovered)
            description = in_segment(description, entry.regime.series, rows.end - 1)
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
        incident.said |= {(each.feature, each.segment): each for each in changes}
        incident.waiting, incident.age = {}, rows.end - change
        is_faint, incident.is_faint = incident.is_faint, False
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
            _is_joint=is_faint,
            _since=entries[0].first - self.offset,
        )
