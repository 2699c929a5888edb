"""Merge the watches' findings into events, so that one change in many features gives few."""

from dataclasses import dataclass, field, replace
from typing import Any

from .._common import NEVER, Name
from .._findings import Cause, Finding, Span
from .._incidents._event import DriftEvent, FeatureChange
from .._input import MOST_FEATURES, BadInput
from .._reference import WINDOW
from .._watch import Watch
from ._context import EventContext
from ._entries import Entry, WatchFinding, enter, is_wanted, pass_over, with_breakage

_KEPT_EPISODES = 16
_BAD_INPUT = Cause("breakage", statistic=1.0, threshold=0.5)  # One row is enough.


@dataclass(frozen=True)
class ChangeStart:
    """When a change began."""

    change_point: int  # As events give it.
    change_time: Any
    edge: int  # Where the rows are divided. The cusum's change point may be earlier.
    span: Span  # Where else the edge might be.


@dataclass
class Episode:
    """One change, which more features may yet turn out to share."""

    onset: ChangeStart
    due: int  # The position from which it may have its next event.
    first_event: int | None = None  # Its index.
    held: list[Entry] = field(default_factory=list)
    is_breakage: bool = False  # Whether its first event was. Only then may later breakage join it.
    part: str | None = None  # A segment's name or the volume's, if it is of that alone.

    @property
    def features(self) -> set[Name]:
        """Those that wait to be named."""
        return {entry.change.feature for entry in self.held}

    def is_open(self, position: int, part: str | None = None) -> bool:
        """What breakage does to other features shows soon. A drift that takes long to show is dated
        so roughly that it would agree with any breakage of the time."""
        return part == self.part and (not self.is_breakage or position - self.onset.edge <= WINDOW)


@dataclass
class EventQueue:
    """A row has one event at most, so that `events_[-1]` is all that `drift_detected` means."""

    episodes: list[Episode] = field(default_factory=list)
    alarmed: bool = False  # Whether the latest row had an event; under "continue", whether any has.
    p_value: float = 1.0  # Of the watch behind that event, which may have restarted since.
    bad_input: dict[Name, int] = field(default_factory=dict)  # The row at which each was told.
    # The features of that event, if no watch holds it: it is of a segment, the volume or bad input.
    standing: tuple[Name, ...] = ()

    @property
    def next_due(self) -> int:
        return min((each.due for each in self.episodes if each.held), default=NEVER)

    def positions(self) -> list[int]:
        """Those that a later event could give as its change point, or follow."""
        pairs = ((each.onset.change_point, each.first_event) for each in self.episodes)
        return [position for pair in pairs for position in pair if position is not None]

    def untold(self, found: list[BadInput]) -> list[BadInput]:
        """Ever new keys must not fill the memory."""
        new = [each for each in found if each.feature not in self.bad_input]
        return new[: max(MOST_FEATURES - len(self.bad_input), 0)]

    def add(self, findings: list[WatchFinding], context: EventContext) -> None:
        """Answer each of a row's findings: its watch restarts now, whenever it is reported."""
        wanted: list[WatchFinding] = []
        unwanted: list[WatchFinding] = []
        meant = [
            with_breakage(each, context) for each in findings if not each.watch.excuses_finding()
        ]
        for each in sorted(meant, key=lambda each: -each.finding.ratio):
            if not is_wanted(each) or self._is_told(each):
                unwanted.append(each)
            elif context.sieve is None or context.sieve.lets_through(*each):
                wanted.append(each)
        for each in wanted:
            if not each.watch.progress.alarmed:  # By a stronger finding.
                self._add(each, wanted, context)
        for each in unwanted:
            pass_over(each, context)

    def add_entries(self, entries: list[Entry], change: int, context: EventContext) -> None:
        """For a change in how features go together, which ends none of their own regimes."""
        onset = _onset_at(change, change, Span.round(change, context.position), context)
        self._hold_entries(self._episode_for(onset, entries[0].since, context), entries, context)

    def add_apart(
        self, part: str, entries: list[Entry], change: int, context: EventContext, time: Any = None
    ) -> None:
        """For a change in a segment or in the volume, which joins only others of the same.

        Its `time` is by default that of the first changed row.
        """
        onset = _onset_at(change, change, Span.round(change, context.position), context)
        onset = onset if time is None else replace(onset, change_time=time)
        is_breakage = any(entry.change._is_breakage for entry in entries)
        episode = self._episode_for(onset, entries[0].since, context, part)
        if is_breakage and episode.first_event is not None and not episode.is_breakage:
            episode = self._begin_episode(onset, context, part)
        self._hold_entries(episode, entries, context)

    def add_bad_input(self, found: list[BadInput], context: EventContext) -> None:
        """That of the latest row."""
        row = context.position - 1
        self.bad_input |= {each.feature: row for each in found}
        changes = (
            FeatureChange(name, "schema", 1.0, {}, {}, 0.0, _words=words, _is_breakage=True)
            for _, name, words in found
        )
        entries = [Entry(change, False, _BAD_INPUT, 0.0, since=row) for change in changes]
        onset = _onset_at(row, row, Span(row, row), context)
        self._begin_episode(onset, context).held += entries

    def release(
        self, context: EventContext, part: str | None = None
    ) -> tuple[DriftEvent, Cause] | None:
        """The row's event, if one is due. With a `part`, only one of that."""
        due = [each for each in self.episodes if each.held and each.due <= context.position]
        due = [each for each in due if part in (None, each.part)]
        if self.alarmed:  # For good.
            for episode in self.episodes:
                episode.held = []
        if self.alarmed or not due:
            return None
        episode = min(due, key=lambda episode: episode.onset.edge)
        if episode.first_event is not None and episode.part is None:
            found = self._corroborating(episode.onset.edge, context.position, [], context)
            self._hold(episode, found, context)
        raiser = next(entry for entry in episode.held if entry.cause)
        assert raiser.cause is not None
        event = _event(episode, raiser, raiser.cause, context)
        age = context.position - episode.onset.edge
        episode.held, episode.due = [], context.position + age
        episode.is_breakage |= event.severity == "breakage"
        if event.follows is None:
            episode.first_event = max(context.position - 1, 0)
        self.alarmed, self.p_value = True, raiser.p_value
        is_held = episode.part is None and raiser.cause != _BAD_INPUT
        self.standing = () if is_held else event.features
        return event, raiser.cause

    def quote_now(self, features: set[Name], context: EventContext) -> None:
        """Give their waiting entries figures, since their rows are about to stop."""
        for episode in self.episodes:
            episode.held = [
                replace(
                    each, change=each.told_from(episode.onset.change_point, context), first=None
                )
                if each.change.feature in features
                else each
                for each in episode.held
            ]

    def clear_alarm(self) -> None:
        self.alarmed, self.p_value, self.standing = False, 1.0, ()

    def withdraw(self, features: set[Name]) -> None:
        """Leave these out of the events that are still to come, and tell their bad input anew."""
        self.bad_input = {name: row for name, row in self.bad_input.items() if name not in features}
        self.standing = tuple(name for name in self.standing if name not in features)
        for episode in self.episodes:
            kept = [entry for entry in episode.held if entry.change.feature not in features]
            episode.held = kept if any(entry.cause for entry in kept) else []

    def _add(
        self, first: WatchFinding, of_this_row: list[WatchFinding], context: EventContext
    ) -> None:
        finding, edge = first.finding, first.finding.regime_start
        episodes = [each for each in self.episodes if each.is_open(context.position)]
        episodes = [each for each in episodes if each.is_breakage or not finding.breakage]
        agreeing = [each for each in episodes if finding.agrees_with(each.onset.edge)]
        if agreeing:
            self._hold(_nearest(agreeing, edge), [first], context)
            return
        others = self._corroborating(edge, finding.end, of_this_row, context)
        others = [each for each in others if each.watch is not first.watch]
        onset = _onset(finding, [each.finding for each in others], context)
        if finding.breakage:
            episode = self._begin_episode(onset, context)
        else:
            episode = self._episode_for(onset, finding.excerpt.regime_start, context)
        self._hold(episode, [first, *others], context)

    def _episode_for(
        self, onset: ChangeStart, since: int, context: EventContext, part: str | None = None
    ) -> Episode:
        """A new one, unless another change `since` then may have been placed wrongly."""
        overlapping = [
            each
            for each in self.episodes
            if since < each.onset.edge
            and each.onset.span.overlaps(onset.span)
            and each.is_open(context.position, part)
        ]
        if overlapping:
            episode = _nearest(overlapping, onset.edge)
            episode.onset = min(episode.onset, onset, key=lambda each: each.span.width)
            return episode
        return self._begin_episode(onset, context, part)

    def _is_told(self, found: WatchFinding) -> bool:
        """Whether it is just the gaps that stand for some bad input."""
        finding = found.finding
        if not (self.bad_input and finding.comparisons):
            return False
        raiser = finding.comparisons[0]
        told_at = self.bad_input.get(raiser.name)
        if told_at is None or not raiser.series.of_gaps:
            return False
        is_in_regime = told_at >= finding.excerpt.regime_start
        return is_in_regime and told_at in Span.round(finding.change, finding.end)

    def _begin_episode(
        self, onset: ChangeStart, context: EventContext, part: str | None = None
    ) -> Episode:
        waiting = [each for each in self.episodes[:-_KEPT_EPISODES] if each.held]
        episode = Episode(onset, due=context.position, part=part)
        self.episodes = [*waiting, *self.episodes[-_KEPT_EPISODES:], episode]
        return episode

    def _corroborating(
        self, edge: int, end: int, finders: list[WatchFinding], context: EventContext
    ) -> list[WatchFinding]:
        """The watches that have good evidence of a change at this place."""
        own = {id(each.watch): each.finding for each in finders}
        waiting = set().union(*(each.features for each in self.episodes if each.part is None))

        def evidence_of(watch: Watch) -> Finding | None:
            if finding := own.get(id(watch)):
                return (
                    finding if edge == finding.regime_start or finding.agrees_with(edge) else None
                )
            finding = (
                watch.corroborate(edge, end) if waiting.isdisjoint(watch.schema.names) else None
            )
            is_sifted = finding and context.sieve and not context.sieve.bears_out(watch, finding)
            return None if is_sifted else finding

        free = (watch for watch in context.watches if not watch.progress.alarmed)
        found = (WatchFinding(watch, finding) for watch in free if (finding := evidence_of(watch)))
        return [each for each in found if is_wanted(each)]

    def _hold(self, episode: Episode, found: list[WatchFinding], context: EventContext) -> None:
        entries = enter([each.at(episode.onset.edge) for each in found], context)
        self._hold_entries(episode, entries, context)

    def _hold_entries(self, episode: Episode, entries: list[Entry], context: EventContext) -> None:
        features = {entry.change.feature for entry in entries}
        for other in self.episodes:  # A feature's changes are told in their order.
            if other.part == episode.part and not features.isdisjoint(other.features):
                other.due, end = context.position, episode.onset.edge
                ended = (other is not episode and e.change.feature in features for e in other.held)
                other.held = [
                    replace(entry, end=entry.end or end) if has_ended else entry
                    for entry, has_ended in zip(other.held, ended, strict=True)
                ]
        episode.held += entries


def _nearest(episodes: list[Episode], edge: int) -> Episode:
    return min(episodes, key=lambda each: abs(each.onset.edge - edge))


def _onset(finding: Finding, others: list[Finding], context: EventContext) -> ChangeStart:
    change, edge, span = finding.change, finding.regime_start, finding.span
    if others and finding.is_timed_by_rows and not finding.breakage:
        timing = finding.timing.pooled_with([each.timing for each in others])
        change, edge, span = timing.likeliest, timing.likeliest, timing.plausible
    return _onset_at(change, edge, span, context)


def _onset_at(change: int, edge: int, span: Span, context: EventContext) -> ChangeStart:
    change_point = max(change, 0)  # `fit` lies before 0.
    (change_time,) = context.times_of([change_point])
    return ChangeStart(change_point, change_time, edge, span)


def _event(episode: Episode, raiser: Entry, cause: Cause, context: EventContext) -> DriftEvent:
    entries = [raiser, *(entry for entry in episode.held if entry is not raiser)]
    row = max(context.position - 1, 0)  # A silence may follow `fit` at once.
    (time,) = context.times_of([row])
    changes = tuple(entry.told_from(episode.onset.change_point, context) for entry in entries)
    is_breakage = any(change._is_breakage for change in changes)
    follows = episode.first_event if episode.is_breakage or not is_breakage else None
    return DriftEvent(
        context.row_number(row),
        context.row_number(episode.onset.change_point),
        tuple(entry.change.feature for entry in entries),
        cause.statistic,
        cause.threshold,
        time=time,
        change_time=episode.onset.change_time,
        changes=changes,
        follows=None if follows is None else context.row_number(follows),
        severity="breakage" if is_breakage else "drift",
        _since=context.row_number(raiser.since),
        _n_drifted=sum(entry.drifted for entry in entries),
        _is_joint=cause.is_joint,
    )
