"""Describe findings, decide whether the user minds them, and end the regimes that they concern."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

from .._findings import Cause, Comparison, Finding, Sign, breakage_in
from .._incidents._event import FeatureChange
from .._watch import Watch, slight_columns
from ._context import EventContext
from ._description import describe
from ._quoting import quote, quote_joint
from ._sides import Rows

# When the feature that raised an alarm is passed over, another of the same watch needs this
# p-value to keep it up.
_BYSTANDER_LEVEL = 0.001
_UNWANTED = {"increase": "down", "decrease": "up", "both": None}


class WatchFinding(NamedTuple):
    watch: Watch
    finding: Finding

    def at(self, change: int) -> Self:
        """With another change point, unless that is known or the user would not mind it then."""
        if self.finding.breakage:
            return self
        moved = self._replace(finding=self.finding.at(change))
        return moved if is_wanted(moved) else self


@dataclass(frozen=True)
class Entry:
    """What an event is to say of one feature."""

    change: FeatureChange
    drifted: bool  # Whether it is known to be away from its baseline.
    cause: Cause | None  # None if its watch only corroborated another's alarm.
    p_value: float  # That watch's, at the time.
    since: int  # Where the regime before the change began.
    first: int | None = None  # The first row to quote. None if the change has its figures.
    end: int | None = None  # Where the change gave way to another, if it has.

    def told_from(self, change_point: int, context: EventContext) -> FeatureChange:
        """With the figures of the rows up to now."""
        if self.first is None:
            return self.change
        column = context.schema.column_of(self.change.feature, "the event")
        rows = Rows(self.first, change_point, self.end or context.position)
        return quote(self.change, column, rows, context)


def traced_to(
    watch: Watch, change: int, cause: Cause | None, *, is_on_gaps: bool | None = None
) -> WatchFinding:
    """For a lone feature, whose change some other watch has found."""
    excerpt, end = watch.regime().excerpt(), watch.position
    finding = Finding(excerpt, cause, False, change, end, change, [(0, None)], [], is_on_gaps)
    return WatchFinding(watch, finding)


def with_breakage(found: WatchFinding, context: EventContext) -> WatchFinding:
    """If the rows of what raised it show breakage, it is dated by that."""
    finder, finding = found
    if not (finder.settings.tells_breakage and finding.raised) or finding.joint_changes:
        return found
    if finding.is_cumulative:
        return found
    watch, own = context.watches.watching(finder.assignment.columns[finding.columns[0]])[0]
    first = finding.excerpt.first
    breakage = breakage_in(watch.memory, watch.schema, own, first, finding.change, finding.end)
    if breakage is None or (breakage.sign is Sign.GAPS) != finding.comparisons[0].series.of_gaps:
        return found
    start = max(breakage.start, first + 1)
    dated = replace(finding, change=start, regime_start=start, breakage=breakage)
    return found._replace(finding=dated)


def is_wanted(found: WatchFinding) -> bool:
    assignment = found.watch.assignment
    minds_all = set(assignment.directions) == {"both"} and not any(assignment.min_changes)
    return minds_all or bool(_wanted_changes(found))


def enter(findings: list[WatchFinding], context: EventContext) -> list[Entry]:
    """End the regimes of the features that these name. Those of the first finding come first."""
    named: dict[int, tuple[FeatureChange, WatchFinding]] = {}
    described = [(found, _wanted_changes(found)) for found in findings]
    described[1:] = sorted(described[1:], key=lambda pair: min(c.p_value for c in pair[1].values()))
    for found, changes in described:
        for column, change in changes.items():
            # A feature's own change also shows in its group, and is the plainer account.
            known_change, first_finding = named.setdefault(column, (change, found))
            if known_change.kind == "dependence" and change.kind != "dependence":
                named[column] = change, first_finding
    entries = [_entry(column, change, found, context) for column, (change, found) in named.items()]
    for column, (_, found) in named.items():
        for watch, _ in context.watches.watching(column):
            watch.conclude(found.finding.regime_start)
    return entries


def pass_over(found: WatchFinding, context: EventContext) -> None:
    finder, finding = found
    if finder.progress.alarmed:
        return
    raised = {finder.assignment.columns[column]: joint for column, joint in finding.raised}
    slight = {finder.assignment.columns[c] for c in slight_columns(finding, finder.assignment)}
    for column, joint in raised.items():
        if column in slight:
            watch, own = context.watches.watching(column)[0]
            watch.note_slight_change(own, finding)
        else:
            _note_change(column, found, context, joint=joint is not None)
    for watch in context.watches.sharing(raised):
        watch.pass_over(finding.regime_start, is_slight=slight.issuperset(raised))


def _entry(column: int, change: FeatureChange, found: WatchFinding, context: EventContext) -> Entry:
    recovered = _note_change(column, found, context, joint=change.kind == "dependence")
    watch, finding = found
    first: int | None = finding.excerpt.first
    if change.kind == "dependence":
        rows = Rows(finding.excerpt.first, max(finding.change, 0), context.position)
        change = quote_joint(change, watch, watch.assignment.columns.index(column), rows, context)
        first = None
    elif finding.first_step is not None:
        rows = Rows(finding.change, finding.change, context.position)
        change, first = quote(change, column, rows, context, instead=finding.excerpt.sketch), None
        if finding.first_step < finding.excerpt.regime_start:
            since = context.row_number(max(finding.first_step, 0))
            change = replace(change, _remark=f"{change._remark}, in steps since about row {since}")
    return Entry(
        change=replace(change, recovered=bool(recovered)),
        drifted=recovered is False,
        cause=finding.cause,
        p_value=watch.p_value(),
        since=finding.excerpt.regime_start,
        first=first,
        end=finding.end if finding.end < context.position else None,
    )


def _note_change(
    column: int, found: WatchFinding, context: EventContext, *, joint: bool
) -> bool | None:
    """A feature's own baseline is with the watch that speaks for it."""
    watch = found.watch if joint else context.watches.watch_of(column)
    own, finding = watch.assignment.columns.index(column), found.finding
    recovered = watch.note_change(own, finding, joint=joint)
    is_raiser = column == found.watch.assignment.columns[finding.columns[0]]
    if finding.breakage and is_raiser and not recovered:
        watch.baselines.note_breakage(own, finding.breakage)
    return recovered


def _wanted_changes(found: WatchFinding) -> dict[int, FeatureChange]:
    """By the stream's columns. There are none if the finding is to be passed over."""
    assignment, finding = found.watch.assignment, found.finding
    changes = {c.column: _describe(c, finding) for c in finding.comparisons}
    slight = slight_columns(finding, assignment)
    wanted = [
        c
        for c, change in changes.items()
        if change.kind != _UNWANTED[assignment.directions[c]] and c not in slight
    ]
    raisers, level = dict(finding.raised), _BYSTANDER_LEVEL / len(assignment.columns)
    stands = not raisers or any(c in raisers or changes[c].p_value < level for c in wanted)
    return {assignment.columns[c]: changes[c] for c in wanted if stands}


def _describe(comparison: Comparison, finding: Finding) -> FeatureChange:
    if joint := finding.joint_changes.get(comparison.column):
        return FeatureChange(comparison.name, "dependence", joint.effect, {}, {}, joint.p_value)
    is_raiser = comparison.column == finding.columns[0]
    return describe(comparison, finding.cause.tail_side if finding.cause and is_raiser else 0)
