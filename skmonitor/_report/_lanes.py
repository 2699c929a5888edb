"""Smooth a feature's rows into curves, in which a change shows at a glance."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from datetime import timedelta
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from .._arrivals import VOLUME, interval_text
from .._incidents import FeatureChange
from .._incidents._breakage import Breakage
from .._incidents._comparison import ordered, quantiles
from .._incidents._dependence import _rank_correlations
from .._incidents._wording import feature_text
from .._periodic._clock import length_of
from .._periodic._season import Sample
from .._series import NO_TIME, Name, Series
from .._typing import Floats, Integers
from ._record import Changes, Record
from ._scales import LARGEST, Scale, Ticks

_FEWEST_BINS, _MOST_BINS, _MOST_VOLUME_BINS = 12, 120, 240
_ROWS_A_MEDIAN, _ROWS_A_SHARE = 25, 100  # In one bin.
_MOST_PLAIN_ROWS = 400  # So few are drawn one by one.
_MOST_WAVES, _BINS_A_WAVE = 16, 24  # Up to so many cycles, a lane follows its season's wave.
_MOST_VALUES = 12  # A number with no more is drawn by its mean.
_MOST_LANES = 4  # Of one feature.
_MOST_REACH = 2  # Of a band beyond the curves, in their own range.
_ROOM_FOR_A_MARK, _MOST_TALL_MARKS = 0.012, 12  # The first is a part of the width.
_COLOURS = "#0072b2", "#e69f00", "#009e73", "#cc79a7"
_MEASURES = {"length": "length: ", "letters": "share of ASCII letters: ", "repeats": "repeats: "}


class Curve(NamedTuple):
    """A line with a value for each bin."""

    values: Floats
    colour: str = "#1c1c1c"
    label: str = ""


@dataclass(frozen=True)
class Lane:
    """One strip of a timeline. Its rows count from the record's first."""

    name: Name
    changes: Changes
    caption: str
    rows: Integers  # The middle of each bin.
    curves: list[Curve]
    band: tuple[Floats, ...] = ()  # Its lower and upper edge.
    expected: Floats | None = None
    plateaus: list[tuple[int, int, float]] = field(default_factory=list)  # Two rows, and a level.
    is_share: bool = False
    times: Floats | None = None  # The middle of each bin, if a bin may have no rows.

    @property
    def scale(self) -> Scale:
        """The range of the lane's vertical axis.

        It spans the curves, and the band too unless that is so wide that a shift would look flat.
        """
        expected = [] if self.expected is None else [self.expected]
        lines = np.concatenate([[np.nan], *(each.values for each in self.curves), *expected])
        if self.is_share:
            return Scale(0.0, min(Scale.around(np.append(lines, 0)).high, 1.0))
        kinds, (low, high) = {change.kind for _, change in self.changes}, Scale.around(lines)
        reach = _MOST_REACH * (high - low) if kinds and kinds <= {"up", "down"} else np.inf
        return Scale.around(np.concatenate([lines, *self.band]).clip(low - reach, high + reach))

    def ticks(self) -> Ticks:
        """Return the heights and labels of the vertical axis."""
        if self.is_share:
            return [(at, f"{label}%") for at, label in Scale(0, 100 * self.scale.high).ticks(3)]
        return self.scale.ticks(3)

    def marks(self, record: Record, places: Floats) -> dict[str, tuple[list[int], float]]:
        """Return the rows of its change points and of its alarms, and the height of their marks.

        Crowded marks are thinned and shortened. `places` has each row's, from 0 to 1.
        """
        points = [e.change_point for e, _ in self.changes if e.change_point >= record.positions[0]]
        marks = {}
        for style, positions in ("change", points), ("alarm", [e.index for e, _ in self.changes]):
            rows: list[int] = []
            for row in map(record.row_of, sorted(positions)):
                if not rows or places[row] - places[rows[-1]] >= _ROOM_FOR_A_MARK:
                    rows.append(row)
            marks[style] = rows, 1.0 if len(rows) <= _MOST_TALL_MARKS else 0.2
        return marks


def lanes_of(record: Record, name: Name) -> list[Lane]:
    """Return a lane for each thing about a feature that has changed, or else for its values."""
    changes = record.changes.get(name, [])
    if name == VOLUME:
        return _volume_lanes(record, changes)
    if not record.series_of(name, "value", "length", "missing"):  # It may be a new column.
        return []
    by_subject: dict[tuple[str, str], Changes] = {}
    for event, change in changes:
        key = change._place, _subject_of(record, change)
        by_subject.setdefault(key, []).append((event, change))
    # Those of all the rows come first, and then those with the latest changes.
    groups = sorted(by_subject.values(), key=lambda g: (bool(g[0][1]._place), -g[-1][0].index))
    return [_Builder(record, name, each).lane() for each in groups[:_MOST_LANES] or [[]]]


def _subject_of(record: Record, change: FeatureChange) -> str:
    """Name what a lane must show for a change to be seen: mostly the role of a series."""
    pair = [record.series_of(name, "value") for name in (change.feature, *change._partners[:1])]
    if len(pair) == 2 and all(each and not each.is_category for each in pair):
        return f"rank correlation with {feature_text(change._partners[0])}"
    if change.kind in ("missing", "schema"):
        return "missing"
    if change._words.startswith("repeats") or "repeats" in change._subject:
        return "repeats"
    if change.kind in ("flood", "outliers") and change._bounds:
        return f"share that {change._words.rpartition(', against')[0].partition(', such as')[0]}"
    roles = {"length": "length", "ASCII": "letters", "sum": "sum"}
    return next((role for word, role in roles.items() if word in change._subject), "")


class _Builder:
    """The maker of one lane, for some changes that share their segment and their subject."""

    def __init__(self, record: Record, name: Name, changes: Changes) -> None:
        self.record, self.name, self.changes = record, name, changes
        self.change = changes[-1][1] if changes else FeatureChange(name, "", 0, {}, {}, 1)
        self.is_inside = record.is_inside(self.change)

    def lane(self) -> Lane:
        """Choose the series, and the kind of lane."""
        change, record = self.change, self.record
        subject, codes = _subject_of(record, change), ["tag", "code"] * (change.kind == "levels")
        series = record.series_of(self.name, subject, *codes, "value", "length", "missing")
        assert series is not None
        values = np.where(self.is_inside, record.values(series), np.nan)
        if series.role == "missing":
            return self._share(values, "share of rows that lack it")
        if series.is_category:
            return self._categories(series, values)
        if subject.startswith("rank") and (other := record.series_of(change._partners[0], "value")):
            pairs = np.column_stack([values, record.values(other)])
            lane = self._smoothed(subject, _correlation, pairs, self._edges(_ROWS_A_SHARE))
            return replace(lane, plateaus=[])  # A long stretch's is no average of its bins'.
        if subject.startswith("share"):
            breakage = Breakage("flood" if change.kind == "flood" else "outliers", change._bounds)
            return self._share(np.where(np.isnan(values), np.nan, breakage.flags(values)), subject)
        return self._numbers(series, values.clip(-LARGEST, LARGEST))

    def _share(self, flags: Floats, caption: str) -> Lane:
        lane = self._smoothed(caption, _mean, flags, self._edges(_ROWS_A_SHARE))
        return replace(lane, is_share=True)

    def _categories(self, series: Series, codes: Floats) -> Lane:
        """Draw the categories that the changes name, and then the commonest."""
        found, counts = np.unique(codes[~np.isnan(codes)], return_counts=True)
        commonest = found[np.argsort(-counts, kind="stable")[:1000]].tolist()
        labels = {code: text for code in commonest if series.label and (text := series.label(code))}
        named = [label for _, change in reversed(self.changes) for label in change.after]
        shown = sorted(labels, key=lambda code: [*named, labels[code]].index(labels[code]))
        edges, curves = self._edges(_ROWS_A_SHARE), []
        for code, colour in zip(shown, _COLOURS, strict=False):
            flags = np.where(np.isnan(codes), np.nan, codes == code)
            curves.append(Curve(_by_bin(_mean, flags, edges), colour, labels[code]))
        if curves:
            return replace(self._share(codes * np.nan, "share of"), curves=curves)
        baseline = self.record.stream.incidents.regimes[series].source_baseline
        is_known = np.isin(codes, [] if baseline is None else baseline)
        flags = np.where(np.isnan(codes), np.nan, ~is_known)
        return self._share(flags, "share of rows whose category is not in the baseline's sample")

    def _numbers(self, series: Series, values: Floats) -> Lane:
        """Draw the running median in a band, or the mean if ties would hold the median still."""
        distinct, counts = np.unique(values[~np.isnan(values)], return_counts=True)
        is_rate = set(distinct[:3].tolist()) <= {0, 1}
        by_mean = len(distinct) <= _MOST_VALUES or 2 * counts.max() > counts.sum()
        average = _mean if by_mean else partial(_quantile, level=0.5)
        caption = "rate" if is_rate else "mean" if by_mean else "median, and the middle 80% of rows"
        edges, wave = self._edges(_ROWS_A_SHARE if is_rate else _ROWS_A_MEDIAN), None
        if len(values) <= _MOST_PLAIN_ROWS and not is_rate:
            edges, caption = np.arange(len(values) + 1), "each row"
        if series.adjustment and not self.change._place:
            wave, n_cycles = self._season(series, by_mean)
            caption = "seen, against what its season expects"
            if n_cycles <= _MOST_WAVES:
                edges = self._edges(1, round(_BINS_A_WAVE * n_cycles) + 1)
            else:  # The wave would hide any change, so it is taken out.
                values, wave = values - wave + _mean(wave), np.full(len(wave), _mean(wave))
                caption = f"{'rate' if is_rate else 'level'}, with its season taken out"
        caption = _MEASURES.get(series.role, "days since 1970: " * series.are_days) + caption
        lane = self._smoothed(caption, average, values, edges)
        levels = () if by_mean or len(edges) > len(values) else (0.1, 0.9)
        return replace(
            lane,
            band=tuple(_by_bin(partial(_quantile, level=q), values, edges) for q in levels),
            expected=None if wave is None else _by_bin(_mean, wave, edges),
            is_share=is_rate and len(distinct) > 0,
        )

    def _season(self, series: Series, by_mean: bool) -> tuple[Floats, float]:
        """Return what the season and the baseline expect of each row, and the number of cycles."""
        record, stream = self.record, self.record.stream
        season = stream.roster.seasons.features[series].season
        assert season is not None
        positions = (record.positions + stream.incidents.offset).astype(float)
        rows = Sample(positions, record.local_times, positions)
        if (baseline := stream.incidents.regimes[series].baseline) is None:
            baseline = ordered(stream.history.values(series, stream.history.start, stream.position))
        baseline = baseline[np.isfinite(baseline)] if np.isfinite(baseline).any() else np.zeros(1)
        usual = quantiles(baseline, (np.arange(16) + 0.5) / 16 if by_mean else [0.5])
        draws = [season.restore(rows._replace(values=np.full(len(positions), x))) for x in usual]
        ticks = record.local_times if isinstance(season.period, timedelta) else positions
        span = np.fmax.reduce(ticks) - np.fmin.reduce(ticks)
        return np.mean(draws, axis=0), float(np.nan_to_num(span)) / length_of(season.period)

    def _edges(self, rows_a_bin: int, most: int = _MOST_BINS) -> Integers:
        """Return the rows that bound some bins, each of which spans equally many positions."""
        positions = self.record.positions
        span, spacing = positions[-1] + 1 - positions[0], np.diff(positions).max(initial=1)
        n_bins = int(span / spacing * self.is_inside.mean()) // rows_a_bin
        bounds = np.linspace(0, span, max(min(n_bins, most), _FEWEST_BINS) + 1)
        return np.unique(positions.searchsorted(positions[0] + bounds))

    def _smoothed(
        self, caption: str, figure: Callable[[Floats], float], values: Floats, edges: Integers
    ) -> Lane:
        """Return a lane with a figure of each bin, and of each stretch between change points."""
        starts = {self.record.row_of(event.change_point) for event, _ in self.changes}
        stretches = pairwise(sorted({0, *starts, len(values)})) if starts else ()
        return Lane(
            self.name,
            self.changes,
            f"{self.change._place.strip()}: {caption}".removeprefix(": "),
            (edges[:-1] + edges[1:] - 1) // 2,
            [Curve(_by_bin(figure, values, edges))],
            plateaus=[(first, end - 1, figure(values[first:end])) for first, end in stretches],
        )


def _volume_lanes(record: Record, changes: Changes) -> list[Lane]:
    """Return the lane of the rows in each stretch of time, unless they cover too little."""
    volume, (timed,) = record.stream.volume, np.nonzero(record.instants != NO_TIME)
    if not (volume and volume.intervals and len(timed) > 4):
        return []
    intervals, instants = volume.intervals, np.sort(record.instants[timed])
    first, end = (intervals.number_of(int(instants[row])) for row in (2, -3))  # No stray counts.
    n_joined = next(n for n in _multiples(intervals.width) if end - first <= n * _MOST_VOLUME_BINS)
    if len(numbers := range((first // n_joined + 1) * n_joined, end + 1, n_joined)) < 3:
        return []
    bounds = np.array([intervals.start_of(number) for number in numbers])
    # Interpolating the positions lets a sampled row stand for those around it.
    counts = np.diff(np.floor(np.interp(bounds - 1000, instants, record.positions[timed])))
    tally, middles = volume.tally, bounds[:-1] + np.diff(bounds) // 2
    expected = np.array([tally.expected(*pair) for pair in pairwise(numbers)]) if tally else None
    caption = f"rows every {interval_text(n_joined * intervals.width)}"
    times = np.interp(middles, instants, np.sort(record.local_times[timed]))
    rows = timed[instants.searchsorted(middles)]
    return [Lane(VOLUME, changes, caption, rows, [Curve(counts)], expected=expected, times=times)]


def _multiples(width: int) -> list[int]:
    """Return how many intervals make one, an hour, a day, and then more and more weeks."""
    hours = [0, 1, 24, *(168 * 4**power for power in range(6))]
    return [max(each * 3600 * 10**9 // width, 1) for each in hours]


def _by_bin(figure: Callable[[Floats], float], values: Floats, edges: Integers) -> Floats:
    return np.array([figure(values[first:end]) for first, end in pairwise(edges.tolist())])


def _quantile(values: Floats, level: float) -> float:
    present = ordered(values)
    return float(quantiles(present, level)) if len(present) else np.nan


def _mean(values: Floats) -> float:
    present = values[~np.isnan(values)]
    return float(np.sum(present / len(present))) if len(present) else np.nan


def _correlation(pairs: Floats) -> float:
    complete = pairs[~np.isnan(pairs).any(axis=1)]
    return float(_rank_correlations(complete.T)[0, 1]) if len(complete) > 2 else np.nan
