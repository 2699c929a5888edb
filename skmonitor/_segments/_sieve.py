"""Send each alarm, of all the rows or of one segment, to where its change is."""

from dataclasses import dataclass, field, replace

from .._events import EventContext, EventQueue, WatchFinding, traced_to, with_breakage
from .._findings import Cause, Finding
from .._noise import is_restless
from .._regime import SHORTEST_REGIME
from .._watch import Contained, Watch
from ._scope import ALL, Scope, Survey
from ._segment import Segment
from ._segments import Segments

_TEST = "segments"  # The name that their alarms have in a trace.


@dataclass
class Sieve:
    """For one row. The stream's watches ask it as their findings are queued. Then call `attend`."""

    segments: Segments
    stream: EventContext  # With no sieve.
    queue: EventQueue
    _answered: set[int] = field(default_factory=set)  # Columns whose change was not of all.
    _of_gaps: set[int] = field(default_factory=set)  # Columns whose change was of their gaps.
    _stirred: list[Segment] = field(default_factory=list)

    @property
    def context(self) -> EventContext:
        return self.stream._replace(sieve=self)

    @property
    def latest(self) -> Segment:
        """That of the latest row."""
        keys = self.stream.watches.watch_of(self.segments.column).memory.raw.latest(1)
        return self.segments.segment_of(keys.item())

    def lets_through(self, watch: Watch, finding: Finding) -> bool:
        is_known = watch.progress.alarmed or (finding.cause and finding.cause.test == _TEST)
        if is_known or not self._may_be_of_some(watch, finding):
            return True
        survey = self._survey(watch, finding, finding.change)
        scope = survey.scope_of_alarm()
        if scope is ALL:
            return True
        self._tell(scope, survey, finding.cause, watch)
        self._answered.add(survey.column)
        watch.conclude(finding.regime_start)
        if not (scope or survey.by.progress.alarmed) and survey.has_mix_moved():
            survey.by.note_p_value(0, watch.p_value())
            self.queue.add([traced_to(survey.by, finding.change, finding.cause)], self.context)
        return False

    def bears_out(self, watch: Watch, finding: Finding) -> bool:
        if not self._may_be_of_some(watch, finding):
            return True
        return self._survey(watch, finding, finding.change).is_of_all()

    def attend(self) -> None:
        """Look into the latest row's segment."""
        segment = self.latest
        self._stirred.append(segment)
        for found in segment.findings(self.stream.watches):
            with Contained(found.watch.start_over):
                self._answer(segment, found)

    def settle(self) -> list[str]:
        """Restart every segment of a feature that has changed in all. Return any warnings."""
        for watch in self.stream.watches:
            (column,), progress = watch.assignment.columns, watch.progress
            has_changed = progress.earlier_starts and progress.last_alarm == watch.position - 1
            if (
                has_changed
                and not watch.anchors
                and column not in (self.segments.column, *self._answered)
            ):
                self._stirred = [*self.segments.all]
                for segment in self.segments.all:
                    self._restart(segment, column, progress.regime_start)
        stirred = {id(segment): segment for segment in self._stirred}.values()
        warnings = [message for segment in stirred for message in segment.settle()]
        for segment in stirred:
            self.segments.steer(segment)
        return warnings

    def _answer(self, segment: Segment, found: WatchFinding) -> None:
        watch, finding = with_breakage(found, segment.context(self.stream))
        assert finding.cause is not None
        finding = replace(finding, cause=replace(finding.cause, test=_TEST))
        survey = self._survey(watch, finding, segment.in_stream(finding.change))
        of_all = survey.watch.progress
        is_told = of_all.alarmed and survey.column not in self._answered
        scope: Scope = [] if is_told else [segment]
        if not (is_told or finding.is_cumulative):
            scope = survey.scope_of_alarm_in(segment)
        if scope is not ALL:
            self._tell(scope, survey, finding.cause, watch)
        elif not of_all.alarmed and survey.change >= of_all.regime_start + SHORTEST_REGIME:
            survey.watch.note_p_value(0, watch.p_value())
            is_on_gaps = survey.series.of_gaps
            traced = traced_to(survey.watch, survey.change, finding.cause, is_on_gaps=is_on_gaps)
            self.queue.add([traced], self.context)
        watch.conclude(finding.regime_start)

    def _tell(
        self, scope: list[Segment], survey: Survey, cause: Cause | None, finder: Watch
    ) -> None:
        """In one event, with each segment's own figures."""
        dated = []
        for segment in scope:
            watch = segment.watches.watch_of(survey.column)
            change = max(segment.own_position(survey.change), watch.progress.regime_start + 1)
            if watch is finder:
                dated += segment.entries_for(WatchFinding(watch, survey.finding), self.stream)
            elif not watch.progress.alarmed and change < watch.position:
                watch.note_p_value(0, finder.p_value())
                found = traced_to(watch, change, cause, is_on_gaps=survey.series.of_gaps)
                found = with_breakage(found, segment.context(self.stream))
                dated += segment.entries_for(found, self.stream)
        self._stirred += scope
        if scope:
            self.segments.own_changes[survey.column] = self.stream.position - 1
        if dated:
            changes, entries = zip(*dated, strict=True)
            part = str(entries[0].change.segment)
            self.queue.add_apart(part, list(entries), min(changes), self.stream)

    def _restart(self, segment: Segment, column: int, change: int) -> None:
        """With a new baseline, since the change is not the segment's own."""
        watch = segment.watches.watch_of(column)
        of_gaps = watch.noise.of(0, of_gaps=True)
        if column in self._of_gaps and of_gaps and is_restless(of_gaps):
            return  # Its gaps come and go, and what it knows of its values still holds.
        if not watch.has_drifted(0):
            watch.baselines.drop([0])
        watch.anchors.drop([0])
        watch.conclude(segment.own_position(change))

    def _may_be_of_some(self, watch: Watch, finding: Finding) -> bool:
        return not (watch.schema.divides_rows(0) or finding.joint_changes or finding.is_cumulative)

    def _survey(self, watch: Watch, finding: Finding, change: int) -> Survey:
        (column,) = watch.assignment.columns
        survey = Survey(self.segments, self.stream.watches, column, finding, change)
        if survey.series.of_gaps:
            self._of_gaps.add(column)
        return survey
