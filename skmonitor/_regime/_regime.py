"""The rows since the last change, and what can be asked of them."""

import math
import statistics
from dataclasses import dataclass
from functools import partial

from .._common import Floats, Name, cached_property, parts_of
from .._input import Schema
from .._noise import Allowances
from .._reference import Assignment, Guard, Probe, Reference, relearning_guards, sample_guards
from .._settings import Settings
from .._statistics import count_unusual
from ._excerpt import Excerpt
from ._faults import Fault, fault_of, flaws_of_sample
from ._memory import Memory
from ._progress import Progress
from ._series import Series, series_in
from ._splits import Split, find_splits, spent_by

# How far back earlier regimes have a say in what is ordinary.
_MEMORY = 4096
# A covariance is given up if the latest rows show this many times less dependence,
_OUTGROWN = 4
# and are worth this many independent ones.
_AMPLE_ROWS = 50
# The dispersion to assume after an alarm in the first warm-up, which may be one swing of a wave.
_AFTER_EARLY_ALARM = 3.0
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
    allowances: Allowances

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
            allowances=self.allowances,
        )

    def series(self, *, own_cuts: bool = False) -> list[Series]:
        """What the split test looks at.

        Unless told otherwise, it keeps to the cuts of a reference in use: they lie off the ties.
        """
        cuts = self.reference.cuts() if self.progress.has_probes and not own_cuts else {}
        found = []
        for series in series_in(
            self.rows, self.single_columns, self.schema, self.settings, self.allowances
        ):
            if not series.of_gaps:
                floor = partial(self.floor_of, series.column)
                series = series._replace(least_dispersion=floor, cuts=cuts.get(series.column))
            found.append(series)
        return found

    def flaws(self) -> dict[int, float]:
        """Of a user's sample."""
        return flaws_of_sample(
            self.rows, self.columns, self.schema, self.settings, self.part, self.allowances
        )

    def faults(self, flawed: set[int]) -> dict[Name, Fault]:
        """Of a user's sample."""
        kinds, part, found = self.schema.kinds, self.assignment.feature_part, {}
        for c in () if self.settings.paper else self.single_columns:
            if fault := fault_of(
                self.rows[:, c],
                kinds[c],
                part,
                holds_change=c in flawed,
                varies=c in self.allowances,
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

    @cached_property
    def floors(self) -> dict[int, float]:
        """The least dispersion to assume for seasonal columns, and for all after an alarm.

        A short regime looks calm. Without this memory, each alarm on a wandering or bursty series
        would bring on the next.
        """
        after_alarm = self.earlier and self.settings.reviews_regimes
        return {c: self._floor(c) for c in self.columns if after_alarm or c in self.seasons}

    def floor_of(self, column: int) -> float:
        return self.floors.get(column, 1.0)

    def raise_dispersion(self, probe: Probe) -> None:
        least = max(map(self.floor_of, probe.view.columns))
        # Where cycles differ, they differ in their whole distribution.
        seasonal = any(column in self.seasons for column in probe.view.columns)
        probe.raise_dispersion(least, least**0.5 if seasonal else 1, self.settings.covariance)

    def _floor(self, column: int) -> float:
        if self.progress.is_early and self.earlier:
            return _AFTER_EARLY_ALARM
        if self.progress.learning and len(self.rows) < self.progress.sample_rows and self.earlier:
            return 1.0  # Until then, the split test inherits from each regime by itself.
        series = Series.of_column(column, self.schema)
        regimes = [series.values(rows[-_MEMORY:]) for rows in [*self.earlier, self.rows]]
        dispersions = [series.dispersion([values]) for values in regimes]
        weights = [1 + len(values) for values in regimes]
        typical = math.exp(statistics.fmean(map(math.log, dispersions), weights))
        floor = min(typical, _OUTGROWN * dispersions[-1])
        if column in self.seasons:  # A profile's own error adds to every long sum.
            floor *= 1 + 1 / self.seasons[column].cycles
        return floor

    def splits(self, *, own_cuts: bool) -> list[Split]:
        """The split test, with the part of its alpha that has accrued since the last review."""
        start = self.progress.regime_start
        accrued = spent_by(self.position - start) - spent_by(self.progress.last_review - start)
        if accrued <= 0 or not (self.settings.reviews_regimes and self.single_columns):
            return []
        earlier = self.earlier if self.progress.learning else []
        series = self.series(own_cuts=own_cuts)
        return find_splits(self.rows, earlier, series, self.settings, self.part, accrued)

    def guards(self) -> list[Guard]:
        if not self.progress.learning:
            return self.guards_for(self.rows)
        columns, part = self.single_columns, self.assignment.feature_part
        return relearning_guards(self.rows, self.earlier, columns, self.schema, self.settings, part)

    def guards_for(self, sample: Floats) -> list[Guard]:
        columns, part = self.single_columns, self.assignment.feature_part
        return sample_guards(
            sample, self.earlier, self.floors, columns, self.schema, self.settings, part
        )

    def estimate_again(self) -> None:
        position, estimator, rows = self.position, self.settings.covariance, self.kept_rows
        under_review = position == self.progress.next_review
        fresh = rows[-(position - self.progress.last_review) :]
        for probe in self.probes:
            if under_review and (dispersion := self._outgrown(probe, fresh)):
                probe.start_afresh(self.rows, dispersion, self.progress.last_review, estimator)
            elif probe.is_due:
                probe.estimate_again(rows, position, self.settings)
            else:
                continue
            self.raise_dispersion(probe)

    def _outgrown(self, probe: Probe, fresh: Floats) -> float | None:
        """The dispersion of fresh rows, if it shows that the probe's comes from past changes."""
        allowed = probe.largest_dispersion / _OUTGROWN / (probe.view.lags + 1)
        if (
            probe.sums.dormant
            or allowed <= 1
            or allowed <= max(map(self.floor_of, probe.view.columns))
        ):
            return None
        largest = 1.0
        for series in Series.of_view(probe.view, self.schema):
            values = series.values(fresh)
            dispersion = series.dispersion([values])
            if dispersion > allowed or count_unusual(values) < _AMPLE_ROWS * dispersion:
                return None
            largest = max(largest, dispersion)
        return largest
