"""Decide when to learn how the features go together, and turn alarms of that into changes."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy.special import chdtrc

from .._incidents import Date, FeatureChange, JointChange, Rows, Signal
from .._incidents._dating import Profile
from .._incidents._regime import Regime
from .._incidents._rules import Rule
from .._series import History, Name, SegmentLabels, Series
from .._typing import Floats
from .._warnings import first_few
from ._diagnosis import (
    FEWEST_AFTER,
    Link,
    find_links,
    find_shift,
    profile_of_links,
    profile_of_shift,
)
from ._kernel import measure, score
from ._measures import NAMES, Measures
from ._terms import RESTLESS, Term, Terms
from ._wording import describe_pair

RELATIONS_PART = 0.2  # Of alpha.
_FEWEST_ROWS, _MOST_ROWS = 400, 2048  # To learn from.
_LEAST_SPACING, _MOST_SPACING = 256, 16384  # Between learnings. It doubles while they come soon.
_MOST_VALUES = 2**22  # A very wide table gives fewer rows, so that their copy stays this small.
_GROWTH = 4  # It learns again once it could do so from this many times the rows.
_TESTS = "location", "spread", "skew", "high tail", "extreme"  # Any change of relations moves them.
_FEWEST_BEFORE = 100
_LATENESS = 4  # A measure turns slowly, so a change may be so many times as old as it seems.
_LONGEST_LAG = 48  # Its alarm's window is first widened by up to so many rows.
_LEAST_MOVE = 0.05  # Of the correlation that is quoted.
_PATIENCE = (
    1024  # An alarm is looked into until its change is so many rows old, or 4 times its age.
)
_OWN_CHANGE = 17.0  # With this much evidence, a feature's change is left to its own detector.


class Broken(NamedTuple):
    """A pair of terms that a change has left away from its first correlation."""

    own: Term
    other: Term
    before: float
    after: float


class Relations:
    """The maker of the series that show how the features go together.

    It learns from the features that have held still for a while, and again when those are others.
    An alarm is reported only once the features' own rows confirm it.

    Attributes
    ----------
    due : float
        The position at which `explain` next looks into an unconfirmed alarm, or infinity.
    """

    def __init__(self) -> None:
        self.due = math.inf
        self._measures: Measures | None = None
        self._series: list[Series] = []
        self._members: dict[Series, int] = {}  # With the line of each, as of the latest learning.
        self._left_out: list[Name] = []
        self._n_features: int | None = None
        self._start = 0  # The latest change in the relations. Earlier rows are of no use,
        self._starts: dict[Name, int] = {}  # nor are a feature's before its pause or `relearn`.
        self._first = self._learned_at = 0  # The members held still between these positions.
        self._spacing = _LEAST_SPACING
        self._alarm: Signal | None = None
        self._n_unconfirmed = 0  # The alarms since the latest that was confirmed.
        self._broken: dict[Name, Broken] = {}

    @property
    def is_idle(self) -> bool:
        """Whether it has no line to fill."""
        return self._measures is None

    @property
    def drifted(self) -> Collection[Name]:
        """The features that are out of their first relations."""
        return self._broken.keys()

    def status(self) -> tuple[str, str | None]:
        """Return the state of the relations, and the reason for it or what is left out."""
        if self._measures and self._left_out:
            return "watching", f"Left out after a change or a pause: {first_few(self._left_out)}."
        if self._measures:
            return "watching", None
        if self._members or self._n_features in (0, 1):
            return "unwatched", "They need at least two features that vary."
        return "learning", f"They need {_FEWEST_ROWS} rows in which two features hold still."

    def learn(
        self, history: History, start: int, end: int, changes: Mapping[Series, int], is_fit: bool
    ) -> list[Series]:
        """Learn anew if the features that hold still are others, or have many more rows."""
        starts = self._steady_since(changes)
        self._n_features = len(starts)
        if end % _MOST_ROWS == 0 and end - self._start > _MOST_ROWS:  # It may have gone unreported.
            rows, first = Rows(history, end, lambda *_: 1.0), max(start, end - 2 * _MOST_ROWS)
            self._mend(self._broken, rows, first, end - _MOST_ROWS)
        # A feature that has just changed must not cost the others most of their rows.
        needed = max(min(end - min(starts.values(), default=end), _MOST_ROWS) // 2, _FEWEST_ROWS)
        members = {each: each.line for each, since in starts.items() if end - since >= needed}
        first = max((starts[each] for each in members), default=end)
        is_same = members == self._members and first <= max(self._first, self._start)
        n_learned = self._learned_at - self._first
        has_grown = 2 * n_learned <= _MOST_ROWS and end - first >= _GROWTH * n_learned
        is_needed = not is_same or first > self._first or (has_grown and not self._broken)
        is_due = self.is_idle or end >= self._learned_at + self._spacing
        if len(members) < 2 or not (is_needed and is_due):
            return []
        most = min(max(_MOST_VALUES // len(members), _FEWEST_ROWS), _MOST_ROWS)
        positions = history.unpaused(max(first, start), end)[-most:]
        if len(positions) < _FEWEST_ROWS:
            return []
        is_soon = self._members and end < self._learned_at + _GROWTH * self._spacing
        self._spacing = min(2 * self._spacing, _MOST_SPACING) if is_soon else _LEAST_SPACING
        self._members, self._first, self._learned_at = members, first, end
        self._left_out = [each.feature for each in starts if each not in members]
        places: list[Any] = list(members.values())  # The stub of `ix_` refuses plain integers.
        sample = history.matrix[np.ix_(places, positions - history.start)]
        # A new regression would not see a broken relation mended.
        earlier = self._measures if is_same and self._broken else None
        flagged = {each.feature for each in changes if each.role == "missing"}
        terms = earlier.terms if earlier else Terms(list(members), sample, flagged)
        self._measures = Measures(terms, sample, earlier) if len(set(terms.owners)) > 1 else None
        if self._measures is None:
            return []
        self._series = self._series or [
            Series(name, "relation", False, history.add_line()) for name in reversed(NAMES)
        ]
        for series in self._series:
            history.line(series.line, start, end)[:] = np.nan
        measure(self._measures, history, positions[0], end, self._series[-1].line)
        return self._series

    def fill(self, history: History, start: int, end: int) -> None:
        """Write the measures of the rows at these positions."""
        for name, pauses in history.pauses.items():
            is_paused = pauses and pauses[-1][1] > start
            if is_paused and name is not None and len(history.unpaused(start, start + 1)):
                self._starts[name] = end
        if self._measures:  # An interrupted call may have measured these rows already.
            start = max(start, self._measures.end)
            measure(self._measures, history, start, end, self._series[-1].line)

    def forget(self, series: Series) -> None:
        """Drop what it knows of a series that is no longer read."""
        if series in self._members:
            self._measures, self._members = None, {}
            self._broken.pop(series.feature, None)

    def relearn(self, features: Collection[Name], position: int) -> None:
        """Accept how these features go with the others from a position on."""
        self._starts |= dict.fromkeys(features, position)
        for name, each in list(self._broken.items()):
            if name in features or each.other.series.feature in features:
                del self._broken[name]
        if sum(each.feature not in features for each in self._members) < 2:
            self._measures, self._members = None, {}

    def explain(
        self, signals: Sequence[Signal], rows: Rows, changes: Mapping[Series, int]
    ) -> list[JointChange]:
        """Return the change that the latest alarm stands for, or else look again when `due`."""
        # A measure rises at a change, and falls when a broken relation is mended.
        if telling := [e for e in signals if e.test in _TESTS and (e.rose or self._broken)]:
            signal = min(telling, key=lambda each: each.window_start)
            # It turns toward a new change only after some rows of it.
            lag = min((rows.end - signal.window_start) // 2, _LONGEST_LAG) if signal.rose else 0
            self._alarm = signal._replace(
                window_start=min(signal.window_start - lag, rows.end - FEWEST_AFTER)
            )
        elif rows.end < self.due:
            return []
        alarm, self.due = self._alarm, math.inf
        if alarm is None or self._measures is None:
            return []
        if found := self._diagnose(alarm, self._measures, rows, changes):
            self._start, self._n_unconfirmed = found.date.change, 0
            return [found]
        # Where alarms keep coming to nothing, each gets fewer looks.
        age: float = rows.end - alarm.window_start
        age *= min(1.25 + age / 512 + self._n_unconfirmed, 8)
        if age <= max(_PATIENCE, _LATENESS * (alarm.position - alarm.window_start)):
            self.due = alarm.window_start + math.ceil(age)
        else:
            self._n_unconfirmed += 1
        return []

    def _steady_since(self, changes: Mapping[Series, int]) -> dict[Series, int]:
        """Return each feature's series of values, with the position since which it is steady."""
        latest = dict(self._starts)
        for series in changes:
            latest[series.feature] = max(latest.get(series.feature, 0), changes[series])
        # A shift in one segment is left to that segment's detectors.
        values = (each for each in changes if not isinstance(each.label, SegmentLabels))
        values = (each for each in values if each.role == "value")
        return {each: max(latest[each.feature], self._start) for each in values}

    def _diagnose(
        self, alarm: Signal, model: Measures, rows: Rows, changes: Mapping[Series, int]
    ) -> JointChange | None:
        """Return the plainest account of an alarm, or None if the rows show no change as yet."""
        terms, age = model.terms, rows.end - alarm.window_start
        n_before = max(min(_MOST_VALUES // len(terms.each), _MOST_ROWS), _FEWEST_ROWS)
        first = max(self._first, self._start, rows.start, rows.end - age - n_before)
        values = np.array([rows.values(each, first, rows.end) for each in terms.series])
        (kept,) = np.nonzero(~np.isnan(values).all(axis=0))
        edge = max(int(kept.searchsorted(rows.end - age - first)), _FEWEST_BEFORE)
        if len(kept) < edge + FEWEST_AFTER:
            return None
        # A feature's own change moves the measures too, and is reported as that.
        starts = self._steady_since(changes)
        is_steady = np.array([starts.get(each, rows.end) <= first for each in terms.series])
        scores = score(terms, values[:, kept]) * is_steady[terms.owners, None]
        # After a shuffled `fit` only the detectors know better. Their estimates are rough.
        is_calm = np.array([rows.inflation(each, 256) < 2 * RESTLESS for each in terms.series])
        is_calm = is_calm[terms.owners] & terms.are_calm(*np.hsplit(scores, [edge]))
        typical = np.median([rows.inflation(each, len(kept) - edge) for each in terms.series])
        shift = find_shift(terms, scores, edge, is_calm, float(typical))
        links = find_links(model, scores, edge, is_calm)
        earliest = max(len(kept) - _LATENESS * (len(kept) - edge), _FEWEST_BEFORE)
        earliest = max(earliest, int(kept.searchsorted(rows.offset - first)))

        def date_of(profile: Floats) -> Date:
            date = Profile(earliest, profile[: max(len(profile) + 1 - FEWEST_AFTER, 1)]).date()
            return Date(*(first + kept.take(date, mode="clip")).tolist())

        # Rows from both sides of a shift also alter correlations, so a shift has the benefit.
        to_beat = max((each.evidence for each in links), default=0) / 2
        if shift.together > to_beat and is_steady.all():
            date = date_of(profile_of_shift(scores[terms.are_in_heading(is_calm)], earliest))
            regimes = (
                Regime(terms.series[i], Rule(), first, first, math.inf) for i in shift.movers
            )
            found = (each.examine(rows, date.change) for each in regimes)
            moved = [each.description for each in found if each]
            return JointChange(date, first, alarm, moved, is_faint=True) if moved else None
        if not links or shift.alone > max(_OWN_CHANGE, to_beat):
            return None
        date = date_of(profile_of_links(links, scores, edge, earliest))
        links = (
            find_links(model, scores, int(kept.searchsorted(date.change - first)), is_calm) or links
        )
        described = self._describe(links, terms, rows, first, date.change)
        return JointChange(date, first, alarm, described) if described else None

    def _mend(self, names: Collection[Name], rows: Rows, first: int, change: int) -> set[Name]:
        """Forget these features' broken relations if they are back. Return the features in them."""
        mended = set()
        for name in [each for each in self._broken if each in names]:
            own, other, before, after = self._broken[name]
            found = describe_pair(own, other, (), rows, first, change)
            now = found.after["correlation"] if found else after
            if abs(now - before) < abs(now - after):
                mended |= {name, self._broken.pop(name).other.series.feature}
        return mended

    def _describe(
        self, links: list[Link], terms: Terms, rows: Rows, first: int, change: int
    ) -> list[FeatureChange]:
        """Describe some links, and note which relations they break or mend."""
        named = {terms.each[i].series.feature for link in links for i in (link.own, link.other)}
        mended = self._mend(named, rows, first, change)
        described = []
        for link in links:
            own, other = terms.each[link.own], terms.each[link.other]
            partners = tuple(terms.series[i].feature for i in link.partners)
            found = describe_pair(own, other, partners, rows, first, change)
            # Scores count a missing value as average, so spells of those alter their correlations.
            if (
                found
                and abs(found.after["correlation"] - found.before["correlation"]) > _LEAST_MOVE
            ):
                p_value, is_mended = float(chdtrc(1, link.evidence)), found.feature in mended
                described.append(replace(found, p_value=p_value, recovered=is_mended))
                if not is_mended:
                    figures = found.before["correlation"], found.after["correlation"]
                    self._broken.setdefault(found.feature, Broken(own, other, *figures))
        return described
