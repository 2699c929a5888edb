"""Follow one series from change to change: explain each, and compare it with the baseline."""

import math
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from .._series import KEPT_ROWS, Series
from .._typing import Floats
from ._breakage import Breakage, find_breakage, outliers_of
from ._comparison import Comparison, ordered, sketch
from ._dating import Date, Profile, profile_of, profile_of_class
from ._description import describe
from ._event import FeatureChange
from ._rules import Rule
from ._signal import Rows, Signal

CONFIRMED = 1e-5  # The p-value of a second change. It is low, since the split was chosen.
_FEWEST = KEPT_ROWS // 8  # With fewer rows left before a change, a sketch stands in for them.
_LATEST_ROWS = 1024  # "Now" is so many rows.
_ECHO_WINDOWS = 8  # A detector that is late for an old change has a window of about its age.
_NOT_BACK = 0.01  # The p-value at which a change is not called a recovery,
_SHORT = 2.0  # and the standard errors by which a shift must not stop short of the baseline.
_MOST_SINGLE = 0.25  # A baseline with a greater share of single categories cannot be recognised.
_AWAY = 0.001  # The p-value at which some rows clearly differ from the baseline.


class Finding(NamedTuple):
    """A series' change at one position, as the kept rows show it."""

    regime: "Regime"
    first: int  # The position at which the rows before it begin,
    change: int  # and that of the first changed row.
    table: Comparison
    seen: Comparison  # The same in the values as they came, against what was expected of them.
    breakage: Breakage | None
    inflation: float
    p_value: float
    description: FeatureChange

    def is_echo(self, signal: Signal) -> bool:
        """Tell whether its signal was only a detector's late response to the previous change."""
        # The step and run tests compare neighbouring rows, so they are never late.
        is_local = signal.window_start - self.regime.start > signal.position - signal.window_start
        is_second = self.p_value < CONFIRMED or (signal.test in ("step", "run") and is_local)
        return not is_second and self.regime.may_repeat(signal)

    def contradicts(self, signal: Signal) -> bool:
        """Tell whether it is drift of another kind than the rise or fall that was signalled."""
        return not self.breakage and self.description.kind != ("up" if signal.rose else "down")

    def is_ignored(self) -> bool:
        """Tell whether it goes the way that `direction` passes over."""
        regime = self.regime
        return regime.series.role == "value" and regime.rule.ignores(self.description.kind)

    def is_slight(self) -> bool:
        """Tell whether it may be under `min_effect` or `min_change`."""
        series, rule, table = self.regime.series, self.regime.rule, self.seen
        if not rule.has_effect(self.table, self.inflation):
            return True
        if series.role != "value" or series.is_category or self.description.kind == "flood":
            return False
        if self.breakage and self.breakage.bounds:  # However few outliers are, they lie far out.
            table = Comparison(table.before, table.after[self.breakage.flags(table.after)], False)
            return not rule.has_moved(table, self.inflation)
        return not rule.has_moved(self.table, self.inflation)


class Anchor(NamedTuple):
    """What a series was like before some changes that were held back, and may yet add up."""

    values: Floats  # Those from the position `first` up to `change`.
    first: int
    change: int
    inflation: float  # As it was then. Later the detector takes the changes for noise.
    signal: Signal  # The alarm of the first such change.


@dataclass(eq=False)
class Regime:
    """What is known of one series: where its latest change was, and what it was like at first."""

    series: Series
    rule: Rule
    born: int  # The position from which it has been watched.
    start: int  # Its latest change point, or else the same.
    due: float  # The position at which `start` leaves the kept rows, or its anchor is looked at.
    baseline: Floats | None = None
    source_baseline: Floats | None = None  # The same in the values as they came, with any season.
    baseline_rows: tuple[int, int] = (0, 0)  # The positions that it is from, if they are known.
    reference: Floats | None = None  # A sketch of the regime, once its first rows are not kept.
    anchor: Anchor | None = None
    # Its distance from the baseline at its latest change: 0 after a recovery, None before any.
    departure: float | None = None
    least_inflation: float = math.inf  # At any change, since each may add to the estimate.
    # The detectors that have not fired for that change, and so still compare with the rows before.
    lagging: set[str] = field(default_factory=set)

    def explain(
        self, signal: Signal, guess: int, rows: Rows
    ) -> tuple[Finding | None, Date, Profile | None]:
        """Place a signal's change within the regime, and describe it from there."""
        profile = None if self.is_too_old(guess, rows) else self.profile(rows, guess, signal.test)
        date = profile.date() if profile else Date.around(guess, rows.end)
        found = self.examine(rows, date.change) if date.change > self.start else None
        if found and not found.breakage and signal.test == "novel" and not self.series.is_category:
            found = self._from_first_outlier(rows, found)
        if found and found.breakage and found.breakage.bounds and date.change > rows.start:
            # The class that has come in dates the change best.
            profile = profile_of_class(rows, self.series.source, self.start, found.breakage)
            date = profile.date()
            found = found if date.change == found.change else self.examine(rows, date.change)
        elif found and signal.test == "step" and found.contradicts(signal):
            # On a slope or a wave, a step shows only against the rows just before it.
            found = self.examine(rows, date.change, max(2 * date.change - rows.end, self.start))
        return found, date, profile

    def is_too_old(self, change: int, rows: Rows) -> bool:
        """Tell whether too few of the regime's rows before a change are still kept to show it."""
        return self.start < rows.start > change - _FEWEST

    def _from_first_outlier(self, rows: Rows, found: Finding) -> Finding:
        """Look further back for outliers. If some come before a change, they pass for usual."""
        first = max(self.start, rows.start)
        early = ordered(rows.values(self.series.source, first, (first + found.change) // 2))
        if not len(early) or found.change <= max(first + 1, rows.offset):
            return found
        profile = profile_of_class(rows, self.series.source, self.start, outliers_of([early]))
        earlier = self.examine(rows, min(profile.date().change, found.change))
        return earlier if earlier and earlier.breakage else found

    def profile(self, rows: Rows, guess: int, test: str) -> Profile | None:
        """Weigh the regime's rows around a guess as its change point."""
        return profile_of(rows, self.series, self.start, guess, test)

    def examine(
        self, rows: Rows, change: int, first: int | None = None, anchor: Anchor | None = None
    ) -> Finding | None:
        """Describe a change from the rows since `first`, or from an anchor's values.

        By default `first` is the regime's start. Return None if either side has no values.
        """
        series, first = self.series, self.start if first is None else first
        instead, is_sudden = anchor.values if anchor else None, not anchor
        if is_sudden and first < rows.start and change < rows.end_of(series, rows.start, _FEWEST):
            instead = self.reference  # The change is old, or a long pause came before it.
            is_sudden = instead is None or change >= rows.start + _FEWEST
        past, after = rows.sample(series, self.born, change), rows.sample(series, change, rows.end)
        before = rows.sample(series, first, change) if instead is None else instead
        before, past = before if len(before) else past, past if len(past) else before
        if not (len(before) and len(after)):
            return None
        table, breakage = Comparison(before, after, series.is_category), None
        inflation = anchor.inflation if anchor else rows.inflation(series, len(after))
        seen, usual, baseline = table, table, self.baseline
        if series.adjustment:  # A flood or a new category shows only in the values as they came.
            # Each phase has its own values, so a short regime is made up to a whole cycle.
            starts = self.born, max(self.born, min(first, rows.last_cycle(series, change)))
            earlier, held = (rows.sample(series.source, each, change) for each in starts)
            past, baseline = earlier if len(earlier) else past, self.source_baseline
            after = rows.sample(series.source, change, rows.end)
            usual = Comparison(held if len(held) else past, after, series.is_category)
            if instead is None and not rows.has_season(series, first, change):
                # As in an outage, the season says nothing of what those rows would have become.
                series, before = series.source, rows.sample(series.source, first, change)
            seen = Comparison(rows.expected(series, before, change), after, series.is_category)
        if is_sudden:
            breakage = find_breakage(series, usual, past, after, baseline, inflation)
        p_value, indexes = table.p_value(inflation), rows.indexes(first, change, rows.end)
        description = describe(series, seen, breakage, self.rule, rows.end - 1)
        description = replace(description, effect=table.distance, p_value=p_value, _rows=indexes)
        return Finding(self, first, change, table, seen, breakage, inflation, p_value, description)

    def may_repeat(self, signal: Signal) -> bool:
        """Tell whether a signal may only be a detector's late response to the latest change."""
        window = signal.position + 1 - signal.window_start
        is_recent = signal.position - self.start < max(_ECHO_WINDOWS * window, KEPT_ROWS)
        return is_recent and signal.detector in self.lagging

    def is_misfit(self, found: Finding, rows: Rows) -> bool:
        """Tell whether a change is only the work of a season that a reported one has outdated."""
        if not self.series.adjustment or (found.breakage and found.breakage.bounds):
            return False
        if self.baseline is None or not self.departure:  # The last event must say that it is away.
            return False
        now = Comparison(self.baseline, found.table.after, self.series.is_category)
        is_recovery = _is_recovery(found, now, self.departure, found.inflation)
        needs_proof = is_recovery or found.breakage is not None
        return rows.is_misfit(self.series, found.table.before, found.change, needs_proof)

    def restart(self, change: int) -> None:
        """Begin a new regime at a change point."""
        self.start, self.due = change, change + KEPT_ROWS - 1
        self.reference = None
        self.lagging = {"cusum", "multiscale"}

    def accept(self, found: Finding, change: int) -> FeatureChange:
        """Begin a regime for a change that matters. Describe it, and say if it is a recovery."""
        self.restart(max(change, self.start))
        self.anchor = None
        if self.series.adjustment:
            self.series.adjustment.note(self.start)
        self.least_inflation = min(self.least_inflation, found.inflation)
        if self.baseline is None:
            return found.description
        now = Comparison(self.baseline, found.table.after, self.series.is_category)
        departure = None if found.breakage else self.departure
        if departure is not None and _is_recovery(found, now, departure, self.least_inflation):
            self.departure = 0.0
            return replace(found.description, recovered=True)
        self.departure = now.distance
        return found.description

    def passes_over(self, found: Finding, signal: Signal, restarts: bool) -> bool:
        """Tell whether the rules pass over a change, and if so take note of it.

        A slight one is held back. One in the other direction becomes the reference if the monitor
        `restarts`. Otherwise it is held back too, and later ones are judged from before it.
        """
        is_behind = self.anchor and not (restarts or found.breakage)
        if is_behind or found.is_slight() or (found.is_ignored() and not restarts):
            self.restart(found.change)
            anchor = Anchor(found.table.before, found.first, found.change, found.inflation, signal)
            self.anchor, self.due = self.anchor or anchor, signal.position + 1
            return True
        if found.is_ignored():
            self.accept(found, found.change)
        return found.is_ignored()

    def add_up(self, rows: Rows, restarts: bool) -> FeatureChange | None:
        """Describe the changes that were held back, if together they now matter."""
        if (anchor := self.anchor) is None:
            return None
        # All the regime's rows show a small step best, and the latest ones a creep.
        for change in sorted({self.start, max(self.start, rows.end - _LATEST_ROWS)}):
            found = self.examine(rows, change, anchor.first, anchor)
            if not found or found.p_value > CONFIRMED or found.is_slight():
                continue
            if found.is_ignored():
                if restarts:
                    self.accept(found, change)
                return None
            description = self.accept(found, change)
            if change == anchor.change:
                return description
            # A creep may go on with no further signal.
            self.anchor = anchor._replace(values=found.table.after, first=change, change=rows.end)
            steps = f", in steps since about row {anchor.change - rows.offset}"
            return replace(description, _remark=description._remark + steps)
        return None

    def review(self, rows: Rows) -> None:
        """Keep a sketch of the regime while its first rows last, and set the next `due`."""
        age = rows.end - self.start
        if age >= KEPT_ROWS and self.reference is None:
            self.reference = sketch(rows.values(self.series, self.start, rows.end))
        self.due = self.start + KEPT_ROWS - 1 if age < KEPT_ROWS else math.inf
        if self.anchor:
            self.due = min(self.due, rows.end + min(max(age // 4, 8), _LATEST_ROWS))

    def latest(self, rows: Rows) -> Comparison | None:
        """Compare the regime's latest values with the baseline, if there are both."""
        values = rows.sample(self.series, self.start, rows.end)[-_LATEST_ROWS:]
        if self.baseline is None or not len(values):
            return None
        return Comparison(self.baseline, values, self.series.is_category)

    def is_drifted(self, rows: Rows) -> bool:
        """Tell whether a change has left the series away from its baseline.

        An alarm may rest on a few rows, or on a great many. So the latest rows are away if they
        differ clearly, and also for as long as they keep half of the distance that the change had,
        or hold a flood or outliers.
        """
        if self.departure is None or (table := self.latest(rows)) is None:
            return False
        inflation = rows.inflation(self.series, len(table.after))
        if table.p_value(inflation) < _AWAY or 0 < self.departure <= 2 * table.distance:
            return True
        found = find_breakage(self.series, table, table.before, table.after, None, inflation)
        return bool(self.departure and found and found.bounds)


def _is_recovery(found: Finding, now: Comparison, departure: float, inflation: float) -> bool:
    """Tell whether a change has brought the baseline back. `now` compares its rows with that."""
    if now.is_category and (now.counts_before == 1).sum() > _MOST_SINGLE * len(now.before):
        return False
    # An alarm comes when its few rows happen to overstate the change, so a shift is held to more.
    shortfall = {"up": -1, "down": 1}.get(found.description.kind, 0) * now.rise()
    if shortfall > _SHORT * math.sqrt(inflation) or now.p_value(inflation) < _NOT_BACK:
        return False
    was = Comparison(now.before, found.table.before, now.is_category)
    return now.distance < max(was.distance, departure) / 2 or was.p_value(inflation) < _AWAY
