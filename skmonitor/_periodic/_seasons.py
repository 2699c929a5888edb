"""Decide when to look for each feature's season, and fill the lines of the adjusted series."""

import math
import zlib
from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import timedelta, tzinfo

import numpy as np

from .._series import KEPT_ROWS, History, Series
from .._typing import Floats
from ._archive import Archive
from ._clock import Period, length_of, local_ticks, usual_pace
from ._cycles import FEWEST_CYCLES
from ._search import WEEK
from ._season import LARGEST, Sample, Season, choose_season, likely_periods

_ARCHIVED_CYCLES = 5
_FIRST_LOOK = 256  # At so many rows, unless there is a `fit` sample or a change.
_TRACKED_ROWS = 1024
_LEVELS = (np.arange(64) + 0.5) / 64  # Of the quantiles by which samples are compared.
_PAIRS = 1024  # What was expected is given as at least so many values.


@dataclass(eq=False)
class Feature:
    """What is known of one feature's season. It is the `Adjustment` of the series that it makes."""

    source: Series
    season: Season | None = None
    line: int | None = None  # That of the adjusted values, once there have been any,
    time_line: int | None = None  # and that of the local times, if the season counts those.
    since: int = 0  # Earlier rows had another season than the present one, or than none.
    looked_at: int = 0
    change: int = 0  # Its latest change point.
    unsettled: int | None = None  # The first one that its season has yet to be checked against.

    @property
    def series(self) -> Series:
        """The series to watch."""
        if self.season is None or self.line is None:
            return self.source
        return replace(self.source, line=self.line, adjustment=self)

    def note(self, change: int) -> None:
        """Take note of its latest change point."""
        if change > self.change:
            self.change, self.unsettled = change, self.unsettled or change

    def is_due(self, end: int) -> bool:
        """Tell whether to look at it again. The wait grows with the stream, to keep that cheap."""
        age = self.looked_at
        if self.unsettled is None:
            wait = max(age, _FIRST_LOOK) if age < KEPT_ROWS else min(3 * age, 16 * KEPT_ROWS)
        else:
            wait = min(age // 4, KEPT_ROWS // 2 if self.season else 4 * KEPT_ROWS)
        return end >= age + wait

    def track(self, history: History, end: int, is_given: bool) -> None:
        """Keep the season in phase with the latest rows, and doubt it if it does them harm."""
        if self.season:
            start = max(self.change, int(self.season.learned_at), end - _TRACKED_ROWS)
            rows = self._rows(history, start, end)
            self.season = self.season if is_given else self.season.tracked(rows)
            if self.unsettled is None and self.season.harms(rows):
                self.unsettled = start

    def is_misfit(
        self, before: Floats, history: History, change: int, end: int, needs_proof: bool
    ) -> bool:
        """Tell whether a change away from these adjusted values is the season's own doing.

        A profile that an earlier change has outdated puts a wave into the series, until it is
        replaced. So the rows are like those of a cycle ago. In the wave's first cycle, the sign is
        that the rows keep to a multiple of the profile. That the profile does harm is a sign too,
        but no proof, as it also does up to the end of a holiday.
        """
        if not (self.season and self.line and self.unsettled) or change <= self.unsettled:
            return False
        first, period = max(self.unsettled, end - KEPT_ROWS), self.season.period
        rows = self._rows(history, first, end)
        adjusted = rows._replace(values=history.line(self.line, first, end)).usable(period)
        ticks, is_after = adjusted.ticks(period), adjusted.positions >= change
        if not is_after.any():
            return False
        low, high = ticks[is_after][[0, -1]] - length_of(period)
        is_like = ~is_after & (ticks > low - 0.5) & (ticks < high + 0.5)
        if not is_like.any():
            is_scaled = self.season.is_scaled(rows.since(self.change), change)
            return is_scaled or (not needs_proof and self.season.harms(rows))
        after, like = adjusted.values[is_after], adjusted.values[is_like]
        before = before.clip(-LARGEST, LARGEST)  # The others are usable, and so finite.
        now, *others = (np.quantile(each, _LEVELS) for each in (after, like, before))
        from_like, from_before = np.abs(now - others).mean(axis=1)
        return bool(from_like < from_before / 2)

    def fill(self, history: History, start: int, end: int, held_out: bool = False) -> None:
        """Write the adjusted values of the rows at these positions."""
        if self.season and self.line is not None:
            salt = zlib.crc32(str(self.source.feature).encode(errors="replace"))
            adjusted = self.season.adjust(self._rows(history, start, end), salt, held_out)
            history.line(self.line, start, end)[:] = adjusted
            if self.season.is_fluid:  # A stuck value must stay stuck, for the run test to see it.
                first = start if held_out else start - 1
                values, line = (
                    history.line(each, first, end) for each in (self.source.line, self.line)
                )
                is_new = np.append(True, values[1:] != values[:-1])
                line[:] = line[np.maximum.accumulate(np.arange(len(line)) * is_new)]

    def expected(self, adjusted: Floats, history: History, start: int, end: int) -> Floats:
        """Return values like these adjusted ones, as they would have come at these positions."""
        assert self.season is not None
        rows = self._rows(history, start, end)
        rows = rows.where(~np.isnan(rows.values))
        rows = rows.where(np.tile(np.arange(len(rows.values)), -(-_PAIRS // len(rows.values))))
        # The golden ratio spreads the values evenly over the rows, whatever the period.
        levels = np.arange(len(rows.values)) * (math.sqrt(5) - 1) / 2 % 1
        paired = np.sort(adjusted)[(levels * len(adjusted)).astype(int)]
        values = self.season.restore(rows._replace(values=paired))
        kept = history.line(self.source.line, max(end - KEPT_ROWS, history.start), end)
        return values if self.source.is_category or (kept < 0).any() else values.clip(0)

    def holds(self, history: History, start: int, end: int) -> bool:
        """Tell whether the rows at these positions may have the season, as an outage's do not."""
        assert self.season is not None
        return not self.season.harms(self._rows(history, start, end))

    def last_cycle(self, history: History, start: int, end: int) -> int:
        """Return the position at which the last whole cycle of these rows begins, or `start`."""
        assert self.season is not None
        ticks = self._rows(history, start, end).ticks(self.season.period)
        return start + int(np.sum(ticks <= ticks[-1:] - self.season.dial.length))

    def _rows(self, history: History, start: int, end: int) -> Sample:
        positions = np.arange(start, end, dtype=float)
        times = positions if self.time_line is None else history.line(self.time_line, start, end)
        return Sample(positions, times, history.values(self.source, start, end))


class Seasons:
    """The maker of the series of features with their seasons taken out.

    A feature is looked at ever more seldom as the stream ages, and sooner after a change. One
    that has a season is then given three cycles, to show whether that still serves.

    Parameters
    ----------
    period : float, timedelta or None
        None has it look for one in each feature.
    in_time_alone : bool, default=False
        Look for none in rows, as segments that report in turn would seem to have.

    Attributes
    ----------
    zone : tzinfo or None
        That of the rows' times.
    waits_until : int
        About the position by which a given period will have had enough cycles, and 0 from then on.
    """

    def __init__(self, period: Period | None, in_time_alone: bool = False) -> None:
        self.period, self.features = period, dict[Series, Feature]()
        self.in_time_alone = in_time_alone
        self.zone: tzinfo | None = None
        self.waits_until = (
            round(FEWEST_CYCLES * period) if isinstance(period, float) else 1 * bool(period)
        )
        longest = period or WEEK
        self._archive = Archive(
            _ARCHIVED_CYCLES * length_of(longest), isinstance(longest, timedelta)
        )
        self._time_line: int | None = None
        self._pace = 0.0

    @property
    def is_idle(self) -> bool:
        """Whether it has no line to fill."""
        return not any(each.season for each in self.features.values())

    def period_of(self, series: Series) -> Period | None:
        """Return the period of the season that is taken out of a series."""
        if (feature := self.features.get(series)) is None or feature.season is None:
            return None
        period = feature.season.period
        return period if isinstance(period, timedelta) else round(period, 3)

    def adopt(
        self, source: Series, season: Season, since: int, history: History, end: int
    ) -> Series:
        """Take a stored season out of a feature's kept rows, and return the series to watch."""
        feature = self.features[source] = Feature(source, season, since=since, looked_at=end)
        start = history.start
        rows = np.arange(start, end, dtype=float), self._times(history, start, end)
        self._remake(feature, history, Sample(*rows, history.values(source, start, end)))
        return feature.series

    def forget(self, series: Series) -> None:
        """Drop what is known of a series that is no longer made."""
        self.features.pop(series, None)
        self._archive.values.pop(series, None)

    def fill(self, history: History, start: int, end: int) -> None:
        """Write the adjusted values of the rows at these positions."""
        if self._time_line is not None:
            previous = history.line(self._time_line, start - 1, start)[0]
            ticks = local_ticks(history.times(start, end), self.zone, previous, self._pace)
            history.line(self._time_line, start, end)[:] = ticks
        for feature in self.features.values():
            feature.fill(history, start, end)

    def learn(
        self, history: History, start: int, end: int, changes: Mapping[Series, int], is_fit: bool
    ) -> list[Series]:
        """Learn from the rows at these positions, and return the series that are made anew."""
        for series, change in changes.items():
            if series.role == "value" and not series.are_days:
                self.features.setdefault(series, Feature(series)).note(change)
        due = [each for each in self.features.values() if is_fit or each.is_due(end)]
        remade = []
        if due or self.waits_until or end - self._archive.end > KEPT_ROWS // 2:
            positions, times = np.arange(start, end, dtype=float), self._times(history, start, end)
            values = {each: history.values(each, start, end) for each in self.features}
            if self.period or not np.isnan(times[-1]):
                self._archive.extend(positions, times, values)
            self._archive.end = end
            if self.waits_until:
                is_ready = self._has_enough(Sample(positions, times, positions), is_fit)
                due = list(self.features.values()) if is_ready else []
            for feature in due:
                sample = Sample(positions, times, values[feature.source])
                if self._look(feature, sample, is_fit):
                    self._remake(feature, history, sample)
                    remade.append(feature.series)
        if end % _TRACKED_ROWS == 0:
            for feature in self.features.values():
                feature.track(history, end, bool(self.period))
        return remade

    def _times(self, history: History, start: int, end: int) -> Floats:
        """Return the local times of the rows at these positions, and note their pace."""
        if self._time_line is not None:
            return history.line(self._time_line, start, end).copy()
        if not (pace := usual_pace(instants := history.times(start, end))):
            return np.full(end - start, np.nan)
        self._pace = pace
        return local_ticks(instants, self.zone, np.nan, pace)

    def _has_enough(self, rows: Sample, is_fit: bool) -> bool:
        """Tell whether the given period has come round often enough. In `fit`, it must have."""
        assert self.period is not None
        archive, end = self._archive, rows.positions[-1] + 1
        if len(archive.positions) and not is_fit:
            rows = Sample(archive.positions, archive.times, archive.positions)
        n_cycles = rows.n_cycles(self.period)
        needed = round(end * FEWEST_CYCLES / n_cycles) if n_cycles else 2 * int(end)
        self.waits_until = 0 if n_cycles >= FEWEST_CYCLES else needed
        if self.waits_until and is_fit:
            shown = repr(self.period) if isinstance(self.period, timedelta) else f"{self.period:g}"
            raise ValueError(
                f"With period={shown}, the learning sample needs {FEWEST_CYCLES} cycles, or about "
                f"{needed:.0f} rows, and has {end:.0f}. Pass more rows, or use period=None."
            )
        return not self.waits_until

    def _look(self, feature: Feature, sample: Sample, is_fit: bool) -> bool:
        """Choose a feature's season anew, and tell whether it is another one."""
        season, is_category = feature.season, feature.source.is_category
        thinned = self._archive.sample(feature.source, int(sample.positions[0])) or sample
        since, end = feature.since, int(sample.positions[-1]) + 1
        if season:
            since = max(since, feature.unsettled or 0)
            change = feature.change if feature.change > season.learned_at else 0
            # An outdated season causes changes in every cycle. Once a whole one has had none, the
            # rows before it were an incident, and teach nothing.
            if change > since and season.n_cycles_since(change, sample, thinned) > 1:
                since = change
            if season.n_cycles_since(since, sample, thinned) < FEWEST_CYCLES:
                return False
            is_early = change > since  # That change may yet prove to have ended one.
        else:
            # A wave that began with a recent change may not show yet, and the next look is far off.
            is_early = 4 * (end - feature.change) < KEPT_ROWS < end
        sample, thinned = sample.since(since), thinned.since(since)
        periods = [season.period] if season else []
        feature.looked_at, feature.unsettled = end, feature.change if is_early else None
        found = [self.period] if self.period else likely_periods(sample, thinned, is_category)
        if self.in_time_alone and not self.period:
            found = [each for each in found if isinstance(each, timedelta)]
        if not (periods := list(dict.fromkeys(periods + found))):
            return False
        # Periods are compared on the same rows, which should hold the longest a few times.
        cycles = [min(map(each.n_cycles, periods)) for each in (sample, thinned)]
        rows = thinned if cycles[0] < min(cycles[1], _ARCHIVED_CYCLES) else sample
        feature.season = choose_season(
            rows, periods, is_category, season, bool(self.period), is_fit
        )
        feature.since = feature.since if feature.season is season else since
        if season and not feature.season:  # It may only have paused, so it is soon sought again.
            feature.unsettled = since
        return feature.season is not season

    def _remake(self, feature: Feature, history: History, sample: Sample) -> None:
        """Give a feature with a new season its lines, and fill them for the rows so far."""
        if feature.season is None:
            return
        start, end = int(sample.positions[0]), int(sample.positions[-1]) + 1
        if isinstance(feature.season.period, timedelta):
            if self._time_line is None:
                self._time_line = history.add_line()
                history.line(self._time_line, start, end)[:] = sample.times
            feature.time_line = self._time_line
        feature.line = feature.line or history.add_line()
        history.line(feature.line, start, end)[:] = np.nan
        feature.fill(history, max(start, feature.since), end, held_out=True)
