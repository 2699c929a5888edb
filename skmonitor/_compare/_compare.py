"""Set a table beside the baseline: measure each feature's distance, and test whether it differs."""

import math
from dataclasses import replace
from datetime import timedelta
from typing import Any, NamedTuple

import numpy as np
from scipy.special import chdtri, ndtri, stdtr

from .._incidents._comparison import Comparison as Samples
from .._incidents._comparison import ordered, quantiles
from .._incidents._departure import beside_baseline
from .._incidents._regime import Regime
from .._loop import Stream
from .._periodic._clock import local_ticks
from .._periodic._season import Sample
from .._series import N_PARTS, NO_TIME, Name, Segment, Series
from .._typing import Floats, Integers
from .._warnings import first_few
from ._distances import distances, distinct
from ._reading import Batch
from ._result import Comparison, FeatureComparison

_MOST_TESTED = 4096  # More values add little to a test against a baseline of at most 1,024.
_ROLES = "value", "tag", "length", "code", "letters", "missing"  # The first gives the distances.
_FEWEST_NAMED, _LEAST_NAMED = 3, 0.0025  # A rarer category is never quoted, as it may be an id.
_FEWEST_DUE = 5  # One side lacks a category if so many of it have failed to come there.
_MOST_BARS, _MOST_TOLD = 8, 3  # Categories on the page, and segments in a description.
_CLEARLY_MORE = chdtri(N_PARTS - 1, 0.005) / (N_PARTS - 1)  # Than a variance that is known.
_FEW_DAYS = 3


class Test(NamedTuple):
    """One series of the rows, beside its baseline."""

    regime: Regime
    after: Floats  # Its values, sorted.
    seen: Samples  # The baseline, and at most `_MOST_TESTED` of those.
    p_value: float
    sentence: str  # Empty unless it has drifted.


def compare(stream: Stream, X: Any) -> Comparison:
    """Set some rows beside a stream's baselines, and change nothing."""
    return _Comparer(stream, Batch(stream.reader, X)).comparison()


class _Comparer:
    """What the comparisons of all the features share."""

    def __init__(self, stream: Stream, batch: Batch) -> None:
        self.stream, self.batch = stream, batch
        self.times = None if stream.roster.seasons.is_idle else batch.times()
        self.rows = self._rows_by_segment()
        self.regimes: dict[Name, dict[Segment | None, list[Regime]]] = {}
        n_tests = [0, 0]
        for series, regime in stream.incidents.regimes.items():
            is_read = series.feature in batch.cells and series.segment in self.rows
            if is_read and series.role in _ROLES and regime.baseline is not None:
                own = self.regimes.setdefault(series.feature, {})
                own.setdefault(series.segment, []).append(regime)
                n_tests[bool(series.segment)] += 1
        # By Bonferroni's inequality. The segments together have half of alpha.
        self.factors = [count * (2 if n_tests[1] else 1) for count in n_tests]

    def comparison(self) -> Comparison:
        """Compare each feature in all the rows, and in each segment."""
        stream, features = self.stream, dict[Name, FeatureComparison]()
        segments: dict[str | float, dict[Name, FeatureComparison]] = {}
        watched = [name for name in stream.reader.names if not stream.reader.why_unwatched(name)]
        for name in (each for each in stream.reader.names if None in self.regimes.get(each, ())):
            values, away = self.batch.values(name), []
            for segment, regimes in self.regimes[name].items():
                found = self._feature(regimes, values, segment)
                (segments.setdefault(segment.name, {}) if segment else features)[name] = found
                away += [found] if segment and found.drifted else []
            features[name] = _with_segments(features[name], away) if away else features[name]
        absent = tuple(name for name in watched if name not in self.batch.cells)
        learning = tuple(name for name in watched if name not in {*features, *absent})
        if not features:
            raise ValueError(
                f"X has no feature that has a baseline. Absent: {first_few(absent) or 'none'}. "
                f"Still learning: {first_few(learning) or 'none'}."
            )
        return Comparison(
            self.batch.n_rows, features, segments, self.batch.unknown, absent, learning
        )

    def _rows_by_segment(self) -> dict[Segment | None, Integers | slice]:
        """Return the rows of each segment that has any. The key None has them all."""
        segments, rows = self.stream.roster.segments, dict[Segment | None, Integers | slice]()
        if segments and segments.pool and (by := segments.pool.by).feature in self.batch.cells:
            codes = self.batch.values(by.feature)[by.role]
            found = {e.segment: np.flatnonzero(codes == c) for c, e in segments.watched.items()}
            found[segments.pool] = np.flatnonzero(~np.isin(codes, list(segments.watched)))
            rows = {segment: own for segment, own in found.items() if len(own)}
        return {None: slice(None), **rows}

    def _feature(
        self, regimes: list[Regime], values: dict[str, Floats], segment: Segment | None
    ) -> FeatureComparison:
        """Compare all the series of one feature, in all the rows or in one segment."""
        rows, name = self.rows[segment], regimes[0].series.feature
        by_role = {each.series.role: each for each in regimes}
        samples = {role: ordered(line[rows]) for role, line in values.items()}
        tests = [
            self._test(by_role[role], values[role], samples[role], len(samples[role]))
            for role in _ROLES
            if role in by_role and len(samples.get(role, ()))
        ]
        figures = self._figures(tests[0], values) if tests else {}
        counted = tests[:1] + [each for each in tests[1:] if each.sentence]
        first = next(iter(values))
        n_rows, was_missing = len(values[first][rows]), None
        now_missing = 1 - len(samples[first]) / n_rows
        if regime := by_role.get("missing"):
            flags = np.zeros(min(n_rows, _MOST_TESTED))
            flags[round(len(flags) * (1 - now_missing)) :] = 1
            tests.append(self._test(regime, flags, flags, n_rows))
            counted, was_missing = [*counted, tests[-1]], float(_baseline_of(regime).mean())
        counted.sort(key=lambda each: -each.seen.distance)
        return FeatureComparison(
            self.stream.reader.type_of(name),
            any(each.sentence for each in counted),
            counted[0].seen.distance if counted else 0.0,
            missing=(was_missing, now_missing),
            p_value=min((each.p_value for each in tests), default=1.0),
            description=" ".join(each.sentence for each in counted if each.sentence),
            **figures,
        )

    def _test(self, regime: Regime, line: Floats, after: Floats, n_values: int) -> Test:
        """Test one series. `line` has its value in every row, and `after` those to be tested."""
        series, stream = regime.series, self.stream
        tested = quantiles(after, np.linspace(0, 1, min(len(after), _MOST_TESTED)))
        table = seen = Samples(_baseline_of(regime), tested, series.is_category)
        if regime.baseline is not None and len(adjusted := self._adjusted(series, line)):
            table = Samples(regime.baseline, adjusted, series.is_category)
        factor = self.factors[bool(series.segment)]
        inflation = self._inflation(regime, table, n_values)
        p_value = table.p_value(inflation)
        least = (p_value if inflation == 1 else table.p_value(1)) * factor
        # With so heavy a tail, Bonferroni's factor would hide every change in a wide table.
        among_days = max(self._p_value_among_days(each, table) for each in {series, series.whole})
        p_value = min(max(p_value * factor, among_days), 1.0)
        if least > stream.settings.alpha:
            return Test(regime, after, seen, p_value, "")
        names = self._names(series, line, after).get if series.is_category else None
        plain = replace(series, adjustment=None, label=names and (lambda code, _: names(code)))
        found = beside_baseline(replace(regime, series=plain), table, seen, inflation, 0)
        if found.breakage:  # Days may differ, but none had such values.
            p_value = least
        is_drifted = p_value <= stream.settings.alpha and not found.is_slight()
        return Test(regime, after, seen, p_value, f"{found.description}." * is_drifted)

    def _inflation(self, regime: Regime, table: Samples, n_values: int) -> float:
        """Return how many times more the two samples vary than independent ones of their sizes.

        Each varies as a stretch of its true length does, however few values stand for it.
        """
        series, (first, end) = regime.series, regime.baseline_rows
        n_whole = max(end - first, len(table.before))
        n_before = len(table.before) if series.segment else n_whole
        # What moves all the rows from day to day moves a segment too, which is slow to learn that.
        shared = self._excess(series.whole, n_whole, self.batch.n_rows) if series.segment else 0
        excess = max(self._excess(series, n_before, n_values), shared)
        return max((1 / n_before + 1 / n_values + excess) / table.noise**2, 1.0)

    def _excess(self, series: Series, *sizes: int) -> float:
        """Return what dependence adds to the variance of the difference of two stretches' means."""
        detector = self.stream.detectors.multiscale.get(series)
        inflation = detector.variance_inflation(min(sizes), sum(sizes)) if detector else 1.0
        return (inflation - 1) * sum(1 / size for size in sizes)

    def _p_value_among_days(self, series: Series, table: Samples) -> float:
        """Test whether the rows differ by more than the `fit` sample's own stretches did.

        A detector takes a step or two for changes and not for noise, so it learns nothing from a
        few days. Variance that it has missed is taken to be that of three days, and a fourth is
        judged by Student's prediction interval. The result is 0 if it has missed none.
        """
        detectors = self.stream.detectors
        shown, size = detectors.sample_inflations.get(series, (0.0, N_PARTS))
        if shown < _CLEARLY_MORE * detectors.inflation(series, max(size // N_PARTS, 1)):
            return 0.0
        mean_square = shown * (N_PARTS - 1) / size  # Of the days' means, in standard deviations.
        error = math.sqrt(mean_square * (_FEW_DAYS + 1) / (_FEW_DAYS - 1))
        shift = 2 * ndtri((1 + table.distance) / 2)  # That of normal values at this distance.
        return float(2 * stdtr(_FEW_DAYS - 1, -shift / error))

    def _adjusted(self, series: Series, line: Floats) -> Floats:
        """Return some of the values with their season taken out, if their times allow that."""
        seasons = self.stream.roster.seasons
        season = seasons.features[series].season if series.adjustment else None
        if self.times is None or not (season and isinstance(season.period, timedelta)):
            return np.empty(0)
        rows = np.flatnonzero(~np.isnan(line) & (self.times != NO_TIME))
        rows = rows[:: max(len(rows) // _MOST_TESTED, 1)]
        rows = rows[np.lexsort([line[rows], self.times[rows]])]
        ticks = local_ticks(self.times[rows], seasons.zone, np.nan, 0)
        sample = Sample(np.arange(len(rows), dtype=float), ticks, line[rows])
        return ordered(season.adjust(sample, 0))

    def _names(self, series: Series, line: Floats, after: Floats) -> dict[float, str]:
        """Return the names that the monitor knows, and those that are common in these rows."""
        codes, label = distinct(after), series.label or (lambda _: None)
        counts = np.diff(after.searchsorted(codes, "right"), prepend=0)
        needed = max(_FEWEST_NAMED + len(codes) // 16, _LEAST_NAMED * len(after))
        baseline = distinct(_baseline_of(self.stream.incidents.regimes[series])).tolist()
        return {code: name for code in baseline if (name := label(code))} | {
            code: label(code) or self.batch.name_at(series, int((line == code).argmax()))
            for code in codes[counts >= needed].tolist()
        }

    def _figures(self, test: Test, values: dict[str, Floats]) -> dict[str, Any]:
        """Return a series' distances, its new and lost categories, and what the page draws."""
        series, before, after = test.regime.series, test.seen.before, test.after
        figures: dict[str, Any] = distances(before, after, series.is_category)
        if not series.is_category:
            return figures | {"_samples": (before, test.seen.after)}
        shares = {
            name: (_share_of(code, before), _share_of(code, after))
            for code, name in self._names(series, values[series.role], after).items()
        }
        moved = sorted(shares.items(), key=lambda item: -abs(item[1][0] - item[1][1]))
        # By Good and Turing, a sample with no single category has probably left none out.
        is_complete = np.unique(before, return_counts=True)[1].min() > 1
        least_new = 0 if is_complete else _FEWEST_DUE / len(before)
        least_lost = max(_FEWEST_DUE / len(after), _FEWEST_NAMED / len(before))
        return figures | {
            "new_categories": tuple(n for n, (was, now) in moved if not was and now >= least_new),
            "lost_categories": tuple(n for n, (was, now) in moved if not now and was >= least_lost),
            "_shares": dict(moved[:_MOST_BARS]),
        }


def _with_segments(whole: FeatureComparison, away: list[FeatureComparison]) -> FeatureComparison:
    """Add to a feature's comparison those of the segments in which it has drifted."""
    parts = [whole, *sorted(away, key=lambda each: -each.effect)[:_MOST_TOLD]]
    return replace(
        whole,
        drifted=True,
        p_value=min(each.p_value for each in (whole, *away)),
        description=" ".join(each.description for each in parts).strip(),
        _is_local=not whole.drifted,
    )


def _share_of(code: float, sample: Floats) -> float:
    return float(sample.searchsorted(code, "right") - sample.searchsorted(code)) / len(sample)


def _baseline_of(regime: Regime) -> Floats:
    """Return the baseline's sample, in the values as they came if those are known."""
    sample = regime.baseline if regime.source_baseline is None else regime.source_baseline
    assert sample is not None
    return sample
