"""Follow one series from change to change, and set its rows beside its baseline."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from .._series import KEPT_ROWS, Series
from .._typing import Floats
from ._breakage import Breakage, find_breakage
from ._comparison import Comparison, sketch
from ._description import describe
from ._event import FeatureChange
from ._rules import Rule
from ._signal import Rows, Signal

_FEWEST_KEPT = KEPT_ROWS // 8  # With fewer rows left before a change, a sketch stands in for them.
_LATEST_ROWS = 1024  # "Now" is so many rows.
_ECHO_WINDOWS = 8  # A detector that is late for an old change has a window of about its age.
_NOT_BACK = 0.01  # The p-value at which a change is not called a recovery.
_AWAY = 0.001  # The p-value at which some rows clearly differ from the baseline.


class Finding(NamedTuple):
    """A series' change at one position, as the rows up to `end` show it."""

    series: Series
    first: int  # The position at which the regime before it began,
    change: int  # and that of the first changed row.
    end: int
    table: Comparison
    breakage: Breakage | None
    inflation: float
    told: FeatureChange

    def is_slight(self, rule: Rule) -> bool:
        """Tell whether it may be under `min_effect` or `min_change`."""
        is_number = self.series.role == "value" and not self.series.is_category
        has_size = is_number and self.told.kind != "flood"
        if has_size and not rule.has_moved(self.table, self.inflation):
            return True
        return not rule.has_effect(self.table, self.inflation)


class Anchor(NamedTuple):
    """What a series was like before some slight changes, which may yet add up."""

    values: Floats  # A sketch of the regime that began at `first`.
    first: int
    change: int  # The first slight change,
    signal: Signal  # and the alarm that was held back.


@dataclass
class Regime:
    """What is known of one series: where its latest change was, and what it was like at first."""

    series: Series
    born: int  # The position from which it has been watched.
    start: int  # Its latest change point, or else the same.
    due: float  # The position at which `start` leaves the kept rows, or its anchor is looked at.
    baseline: Floats | None = None
    reference: Floats | None = None  # A sketch of the regime, once its first rows are not kept.
    anchor: Anchor | None = None
    # Its distance from the baseline at its latest change: 0 after a recovery, None before any.
    departure: float | None = None
    # The detectors that have not fired for that change, and so still compare with the rows before.
    lagging: set[str] = field(default_factory=set)

    def examine(
        self, rows: Rows, first: int, change: int, rule: Rule, instead: Floats | None = None
    ) -> Finding | None:
        """Describe a change from the rows since `first`, or from a sample `instead` of those.

        Return None if either side has no values.
        """
        series = self.series
        is_slow = instead is not None
        if (
            not is_slow
            and first < rows.start
            and change < rows.end_of(series, rows.start, _FEWEST_KEPT)
        ):
            instead = self.reference  # The change is old, or a long pause came before it.
            is_slow = instead is not None and change < rows.start + _FEWEST_KEPT
        kept, after = (rows.sample(series, each, rows.end) for each in (self.born, change))
        before = rows.sample(series, first, change) if instead is None else instead
        if not len(before):
            before = kept[: len(kept) - len(after)]
        if not (len(before) and len(after)):
            return None
        table, breakage = Comparison(before, after, series.is_category), None
        inflation = rows.inflation(series, len(after))
        if not is_slow:  # Breakage is sudden.
            kept = kept if instead is None else np.concatenate([before, after])
            breakage = find_breakage(series, table, kept, self.baseline, inflation)
        label = series.label and partial(_label_at, series.label, rows.end - 1)
        named = replace(series, label=label)
        told = describe(named, table, breakage, table.p_value(inflation), rule)
        return Finding(series, first, change, rows.end, table, breakage, inflation, told)

    def restart(self, change: int) -> None:
        """Begin a new regime at a change point."""
        self.start, self.due = change, change + KEPT_ROWS - 1
        self.reference = None
        self.lagging = {"cusum", "multiscale"}

    def may_repeat(self, signal: Signal) -> bool:
        """Tell whether a signal may only be a detector's late response to the latest change."""
        window = signal.position + 1 - signal.window_start
        is_recent = signal.position - self.start < max(_ECHO_WINDOWS * window, KEPT_ROWS)
        return is_recent and signal.detector in self.lagging

    def note(self, found: Finding) -> Finding:
        """Take note of a change that matters, and mark it if it brings the baseline back."""
        self.anchor = None
        if self.baseline is None:
            return found
        now = Comparison(self.baseline, found.table.after, self.series.is_category)
        was_away, self.departure = self.departure, now.distance()
        if was_away is None or found.breakage or now.p_value(found.inflation) < _NOT_BACK:
            return found
        # Dependent rows are seldom clearly away, so they must also have come most of the way back.
        was = Comparison(self.baseline, found.table.before, self.series.is_category)
        allowance = min(3 * now.distance_error(), was.distance() / 2)
        if now.distance() - allowance > was.distance() / 2:
            return found
        if not was_away and was.p_value(found.inflation) >= _AWAY:
            return found
        self.departure = 0.0
        return found._replace(told=replace(found.told, recovered=True))

    def hold_back(self, found: Finding, signal: Signal) -> None:
        """Take note of a slight change, and look at the next row whether such changes add up."""
        if self.anchor is None:
            self.anchor = Anchor(sketch(found.table.before), found.first, found.change, signal)
        self.due = found.end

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
        differ clearly, and also for as long as they keep half of the distance that the change had.
        """
        if self.departure is None or (table := self.latest(rows)) is None:
            return False
        is_clear = table.p_value(rows.inflation(self.series, len(table.after))) < _AWAY
        return is_clear or 0 < self.departure <= 2 * table.distance()


def _label_at(label: Callable[..., str | None], position: int, code: float) -> str | None:
    """Return a category's name as it was known at a position, whatever later rows were read."""
    return label(code, position)
