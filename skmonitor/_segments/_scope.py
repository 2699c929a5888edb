"""Whether a change is of all the segments, of some, or only of their mix. See docs/method.md."""

import math
from enum import Enum, auto

import numpy as np

from .._common import Floats
from .._findings import Finding, history_start
from .._regime import SHORTEST_REGIME, Series
from .._statistics import chi_square_point, likelihood_ratio
from .._watch import Watch, Watches
from ._segment import Segment
from ._segments import Segments
from ._strata import Sample, Strata, strata_of

# The chance of naming a segment that has not moved, and that of taking a mix for more.
_FALSE_NAMING, _FALSE_REMAINDER = 0.001, 0.01
_SLIGHT = 1 / 4  # Less than this part of some evidence, or of a move, does not account for it.
_ALIKE = 1 / 2
_OVER_CHANCE = 1.5  # With less evidence than so many times that, the kept rows cannot tell.
_CLEAR = 9.0  # On the chi-square scale, with one degree of freedom.


class Everywhere(Enum):
    ALL = auto()


ALL = Everywhere.ALL
Scope = list[Segment] | Everywhere  # It is empty if no segment's own rows have news.


class Survey:
    """One feature's kept rows round a change that some watch has found, segment by segment."""

    def __init__(
        self, segments: Segments, watches: Watches, column: int, finding: Finding, change: int
    ) -> None:
        self.segments, self.column, self.finding, self.change = segments, column, finding, change
        self.watch, self.by = watches.watch_of(column), watches.watch_of(segments.column)
        first = history_start(self.watch.memory, self.watch.progress.regime_start, change)
        n_in_place = min(self.by.n_rows_in_place, self.watch.n_rows_in_place)
        self.first = max(first, self.by.position - n_in_place)
        self.keys = self.by.memory.raw.since(self.first)[:, 0]
        self.positions = np.arange(self.first, self.watch.position)
        self.places = segments.places_of(self.keys)

    def scope_of_alarm(self) -> Scope:
        """For an alarm of the watch of all the rows."""
        whole = self._sample()
        overall, strata = Strata.of(whole.as_one(), 1), self._news()
        if self._strata(whole).weights.sum() <= _SLIGHT * overall.weights.sum():
            return ALL  # Hardly any key has rows on both sides.
        scope = self._scope_in(strata, overall.evidence())
        is_shown = overall.evidence() > _OVER_CHANCE * chi_square_point(
            overall.degrees, _FALSE_REMAINDER
        )
        # A faint change may be older than the kept rows. Then any that is known is the likeliest.
        known_at = max(self.segments.own_changes.get(self.column, 0), self.by.progress.last_alarm)
        return scope if scope or is_shown or known_at > self.watch.progress.last_alarm else ALL

    def is_of_all(self) -> bool:
        """For mere evidence in all the rows, which is doubted."""
        return self._scope_in(self._news(), 0) is ALL

    def scope_of_alarm_in(self, segment: Segment) -> Scope:
        """For an alarm of that segment's own watch."""
        strata, is_own = self._news(), np.array([each is segment for each in self.segments.all])
        if not strata.weights[is_own].any():
            return [segment]
        if segment.is_pool or self.watch.memory.seasons:  # Its own mix, or a season, may be all.
            raw = self._sample(as_they_came=True)
            plain = Strata.of(raw.where(is_own[raw.places]).as_one(), 1)
            if strata.evidence(is_own) < _SLIGHT * plain.evidence():
                return []
        others = strata.following(is_own)
        if others.part < _SLIGHT or others.evidence < _CLEAR:
            return [segment]
        if others.evidence < _CLEAR * self._dispersion(self.watch):  # An ordinary day, say.
            return [] if others.part > _ALIKE else [segment]
        return self._scope_in(strata, 0) or ALL

    def has_mix_moved(self) -> bool:
        """Since the last change of it that was told."""
        is_kept = self.positions >= self.by.progress.regime_start
        strata, is_after = strata_of(self.keys[is_kept]), self.positions[is_kept] >= self.change
        if np.count_nonzero(~is_after) < SHORTEST_REGIME:
            return False
        before, after = (np.bincount(strata, each) for each in (~is_after, is_after))
        evidence = float(likelihood_ratio(before, after)) / self._dispersion(self.by)
        return evidence > chi_square_point(max(len(before) - 1, 1), _FALSE_NAMING)

    def _scope_in(self, strata: Strata, overall_evidence: float) -> Scope:
        """Some segments account for a change if they stand out, and the others show little."""
        n_segments = max(int(np.count_nonzero(strata.weights)), 1)
        level = chi_square_point(strata.degrees, _FALSE_NAMING / n_segments)
        have_moved = strata.evidence_of_each() > level * self._dispersions()
        if (
            np.count_nonzero(have_moved) > 1
            and strata.weights @ have_moved > _ALIKE * strata.weights.sum()
        ):
            return ALL
        slight = _SLIGHT * max(overall_evidence, strata.evidence())
        by_chance = chi_square_point(strata.degrees, _FALSE_REMAINDER)
        if strata.evidence(~have_moved) > max(slight, by_chance):
            return ALL
        stand_out = strata.following(have_moved).of_gap > _CLEAR + 2 * math.log(n_segments)
        if have_moved.any() and not stand_out:
            return ALL
        return [each for each, moved in zip(self.segments.all, have_moved, strict=True) if moved]

    def _news(self) -> Strata:
        """Without the rows before each segment's own last change, which has been told."""
        starts = np.array([self._regime_start_of(each) for each in self.segments.all])
        is_current = self.positions >= starts[self.places]
        is_before = is_current & (self.positions < self.change)
        n_before = np.bincount(self.places[is_before], minlength=len(starts))
        is_settled = (starts <= self.first) | (n_before >= SHORTEST_REGIME)
        return self._strata(self._sample(is_current & is_settled[self.places]))

    def _regime_start_of(self, segment: Segment) -> int:
        progress = segment.watches.watch_of(self.column).progress
        return segment.in_stream(progress.regime_start) if progress.earlier_starts else self.first

    def _strata(self, sample: Sample) -> Strata:
        return Strata.of(sample, len(self.segments.all))

    def _sample(self, wanted: np.ndarray | bool = True, *, as_they_came: bool = False) -> Sample:
        """Of what has changed: its gaps, some broken values, or its values less their season."""
        series, breakage, memory = self.series, self.finding.breakage, self.watch.memory
        is_broken = breakage is not None and breakage.has_flags
        ring = memory.raw if as_they_came or is_broken else memory.adjusted
        values = ring.since(self.first)[:, 0]
        is_gap, is_after = np.isnan(values), self.positions >= self.change
        sample = Sample(values, self.keys, self.places, is_after, series.ordered)
        if series.of_gaps:
            return sample._replace(values=1.0 * is_gap).where(np.broadcast_to(wanted, len(values)))
        sample = sample.where(wanted & ~is_gap)
        if breakage and is_broken:
            return sample._replace(values=1.0 * breakage.flags_of(sample.values, self.watch.schema))
        return sample

    @property
    def series(self) -> Series:
        return self.finding.comparisons[0].series

    def _dispersions(self) -> Floats:
        """Of each segment's values. Gaps and breakage are judged by their counts alone."""
        found = np.ones(len(self.segments.all))
        if self.series.of_gaps or self.finding.breakage:
            return found
        n_before, n_after = (
            np.bincount(part, minlength=len(found))
            for part in np.split(self.places, [max(self.change - self.first, 0)])
        )
        for place, segment in enumerate(self.segments.all):
            if noise := segment.watches.watch_of(self.column).noise.of(0):
                found[place] = noise.between(int(n_before[place]), int(n_after[place]))
        return found

    def _dispersion(self, watch: Watch) -> float:
        noise = watch.noise.of(0, of_gaps=watch is self.watch and self.series.of_gaps)
        lengths = self.change - self.first, watch.position - self.change
        return noise.between(*lengths) if noise else 1.0
