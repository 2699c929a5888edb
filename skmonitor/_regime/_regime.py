"""The rows since the last change, and what can be asked of them."""

from dataclasses import dataclass

from .._common import Floats, Name, Skips, cached_property, parts_of
from .._input import Schema
from .._noise import NoiseModel
from .._reference import Assignment, Guard, Probe, Reference, relearning_guards, sample_guards
from .._settings import Settings
from ._excerpt import Excerpt
from ._faults import Fault, fault_of, flaws_of_sample, is_sorted
from ._memory import Memory
from ._progress import Progress
from ._series import series_in
from ._splits import Split, find_splits, spent_by
from ._summary import Summary

# How far back earlier regimes have a say in what is ordinary.
_MEMORY = 4096
# In a shorter sample, slow variation is more likely a fault than ordinary.
_TELLING_SAMPLE = 4096
# With fewer rows of the regime in hand before a change, the reference stands in for them.
_FEWEST_BEFORE = 100


@dataclass
class Regime:
    """A view of a watch at one moment. It is stale after the next row."""

    assignment: Assignment
    settings: Settings
    schema: Schema
    memory: Memory
    progress: Progress
    reference: Reference
    noise: NoiseModel
    skips: Skips

    def __post_init__(self) -> None:
        self.recent, self.position = self.memory.adjusted, self.memory.position
        self.seasons = self.memory.seasons_by_column
        self.columns = self.reference.columns  # Those that are watched.
        # Those that are watched each by itself.
        self.single_columns = self.columns if self.assignment.owns_features else []

    @property
    def part(self) -> float:
        """Of the alpha that is divided among the features."""
        return self.assignment.feature_part * len(self.assignment.columns)

    @property
    def probes(self) -> list[Probe]:
        return self.reference.probes if self.progress.has_probes else []

    @cached_property
    def kept_rows(self) -> Floats:
        """Of this regime and of earlier ones."""
        return self.recent.latest(self.recent.size)

    @cached_property
    def rows(self) -> Floats:
        return self.recent.since(self.progress.regime_start)

    @property
    def is_kept_whole(self) -> bool:
        return self.progress.regime_start >= self.position - self.recent.size

    def excerpt(self) -> Excerpt:
        return Excerpt(
            rows=self.rows,
            first=self.position - len(self.rows),
            regime_start=self.progress.regime_start,
            sketch=self.reference.sketch,
            fewest_before=_FEWEST_BEFORE if self.progress.has_probes else 1,
            schema=self.schema,
            watches_gaps=self.settings.missing == "category",
            noise=self.noise,
        )

    @cached_property
    def summaries(self) -> list[Summary]:
        """Of each series that it watches by itself."""
        found = series_in(self.rows, self.single_columns, self.schema, self.settings, self.noise)
        return [Summary(series, self.rows) for series in found]

    def flaws(self) -> set[int]:
        """Of a user's sample."""
        return flaws_of_sample(
            self.rows, self.columns, self.schema, self.settings, self.part, self.noise
        )

    def misleading(self, flawed: set[int], faults: dict[Name, Fault]) -> set[int]:
        """Those whose order says little of their noise. A long sample's outweighs its changes."""
        if len(self.rows) >= _TELLING_SAMPLE:
            return {c for c in flawed if is_sorted(self.rows[:, c], self.schema.kinds[c])}
        found = {c: faults.get(self.schema.names[c]) for c in self.columns}
        return flawed | {c for c, fault in found.items() if fault in (Fault.CHANGE, Fault.SLOW)}

    def faults(self, flawed: set[int]) -> dict[Name, Fault]:
        """Of a user's sample."""
        kinds, part, found = self.schema.kinds, self.assignment.feature_part, {}
        for c in () if self.settings.paper else self.single_columns:
            if fault := fault_of(
                self.rows[:, c],
                kinds[c],
                part,
                holds_change=c in flawed,
                varies=self.noise.varies(c) and len(self.rows) >= _TELLING_SAMPLE,
            ):
                found[self.schema.names[c]] = fault
        return found

    @cached_property
    def earlier(self) -> list[Floats]:
        """The kept rows of the regimes just before this one, oldest first."""
        progress = self.progress
        first = self.position - _MEMORY
        if not progress.earlier_starts or progress.regime_start <= first:
            return []
        rows = self.recent.since(max(progress.earlier_starts[0], first))
        ends = [*progress.earlier_starts[1:], progress.regime_start]
        oldest = self.position - len(rows)
        regimes = parts_of(rows, [max(end - oldest, 0) for end in ends])
        return [regime for regime in regimes[:-1] if len(regime)]

    def splits(self) -> list[Split]:
        """The split test, with the part of its alpha that has accrued since the last review."""
        start = self.progress.regime_start
        accrued = spent_by(self.position - start) - spent_by(self.progress.last_review - start)
        if accrued <= 0 or not (self.settings.reviews_regimes and self.single_columns):
            return []
        return find_splits(self.summaries, self.settings, self.part, accrued)

    def guards(self) -> list[Guard]:
        if not self.progress.learning:
            return self.guards_for(self.rows)
        columns, part = self.single_columns, self.assignment.feature_part
        return relearning_guards(self.rows, self.earlier, columns, self.schema, self.settings, part)

    def guards_for(self, sample: Floats) -> list[Guard]:
        columns, part = self.single_columns, self.assignment.feature_part
        return sample_guards(sample, self.noise.of_view, columns, self.schema, self.settings, part)

    def estimate_again(self) -> None:
        """At a review or, for a detector that has none, when a probe asks."""
        is_review = self.position == self.progress.next_review
        for probe in self.probes:
            if probe.is_due or (is_review and not probe.sums.dormant):
                probe.estimate_again(self.kept_rows, self.position, self.settings)
