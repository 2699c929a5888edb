"""Decide whether a change is that of one segment, of most segments, or only of their mix.

Each value is ranked within its segment, and the rows before the change are weighted to the mix of
segments after it. So segments that differ from each other, or whose mix moves, show no change.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from scipy.stats import rankdata

from .._series import Segment, SegmentLabels, Series
from .._typing import Floats
from ._comparison import Comparison, quantiles
from ._event import FeatureChange
from ._regime import CONFIRMED, Finding, Regime
from ._signal import Rows
from ._wording import quoted

PLAUSIBLE = 0.01  # The p-value at which some segments show a change that a detector has found.
_OVER_OTHERS = 2  # A segment stands out if it has moved so many times as far as the others,
_ERRORS = 2  # by so many standard errors.
_CLEARLY_MORE = 1.25  # Two estimates of one inflation seldom differ by a larger factor.
_WHOLLY_APART = 0.9  # Beyond this distance, the two sides have hardly a value in common.
_FEWEST_ARRIVING = 3  # A category that brings fewer rows to the pool may be one of many ids.


class Strata:
    """One series of a feature, on each side of a change and within each segment.

    Parameters
    ----------
    found : Finding
        The change, in all the rows or in one segment.
    series : Series
        The series in all the rows.
    regimes : dict
        Its regime in each segment. A segment that has changed since is left out.
    rows : Rows

    Attributes
    ----------
    are_most_unknown : bool
        Whether most of the later rows name no segment, or one that has only come since.
    """

    def __init__(
        self, found: Finding, series: Series, regimes: Mapping[Segment, Regime], rows: Rows
    ) -> None:
        change, first = max(found.change, rows.start), next(iter(regimes))
        values, codes = (rows.values(each, rows.start, rows.end) for each in (series, first.by))
        self._inflation = rows.inflation(series, len(rows.sample(series, change, rows.end)))
        self._are_codes = series.is_category
        are_ranked = not (series.is_category or series.role == "missing")
        if found.breakage and found.breakage.bounds:  # A few such values would be lost in ranks.
            values = rows.values(series.source, rows.start, rows.end)
            values = np.where(np.isnan(values), np.nan, found.breakage.flags(values))
            are_ranked = self._are_codes = False
        is_arrival = _arrivals(np.nan_to_num(codes), change - rows.start)
        is_unknown = is_arrival | np.isnan(codes)
        self.are_most_unknown = bool(is_unknown[change - rows.start :].mean() > 0.5)
        places = np.where(is_arrival | np.isnan(values), np.nan, rows.places(first))
        self._sides: dict[Segment, tuple[Floats, Floats]] = {}
        for segment, regime in regimes.items():
            (own,) = np.nonzero(places == segment.place)
            start = found.first if regime is found.regime else regime.start
            own = own[own >= start - rows.start]
            n_before = int(own.searchsorted(change - rows.start))
            if 0 < n_before < len(own):
                scores = (rankdata(values[own]) - 0.5) / len(own) if are_ranked else values[own]
                self._sides[segment] = np.sort(scores[:n_before]), scores[n_before:][-n_before:]

    def has_changed(self, segment: Segment) -> bool:
        """Tell whether a segment shows the change, apart from categories that are new to it."""
        return segment in self._sides and self._table([segment]).p_value(1) < PLAUSIBLE

    def is_apart(self, segment: Segment, others: list[Segment] | None = None) -> bool:
        """Tell whether a segment's change is its own, as the others show far less or none."""
        others = [each for each in self._sides if each != segment] if others is None else others
        if not others or (rest := self._table(others)).p_value(self._inflation) > PLAUSIBLE:
            return True
        own = self._table([segment])
        error = np.hypot(own.distance_error(), _OVER_OTHERS * rest.distance_error())
        return bool(own.distance - _OVER_OTHERS * rest.distance > _ERRORS * error)

    def is_shared(self, level: float) -> bool:
        """Tell whether most segments show the change, at this level of significance."""
        segments = sorted(self._sides, key=self._evidence, reverse=True)
        for first in range(len(segments) // 2):
            if self._table(segments[first:]).p_value(self._inflation) > level:
                return False
            if not self.is_apart(segments[first], segments[first + 1 :]):
                return True
            level = CONFIRMED  # What has been found so far may be that segment's change alone.
        return False

    def _evidence(self, segment: Segment) -> float:
        table = self._table([segment])
        return table.distance / table.noise

    def _table(self, segments: list[Segment]) -> Comparison:
        """Set some segments' later values beside their earlier ones, in the later mix."""
        earlier, later = zip(*(self._sides[each] for each in segments), strict=True)
        factor = sum(map(len, earlier)) / sum(map(len, later))
        sizes = [round(factor * len(each)) for each in later]
        expected = [
            quantiles(each, (np.arange(size) + 0.5) / size)
            for each, size in zip(earlier, sizes, strict=True)
        ]
        return Comparison(np.concatenate(expected), np.concatenate(later), self._are_codes)


def exceeds_noise(found: Finding, whole: Series, rows: Rows) -> bool:
    """Tell whether a segment's change is clear, given how much all the rows vary over such a span.

    A segment has too few rows to have shown how much days differ, or how long a burst may be.
    """
    has_outliers = found.breakage is not None and found.breakage.sign == "outliers"
    if has_outliers or found.table.distance > _WHOLLY_APART:  # No such noise explains these.
        return True
    inflation = rows.inflation(whole, rows.end - found.change)
    return inflation < _CLEARLY_MORE * found.inflation or found.table.p_value(inflation) < CONFIRMED


def _arrivals(codes: Floats, n_before: int) -> np.ndarray:
    """Flag the rows of categories that have only come since the change, and in some number."""
    distinct, counts = np.unique(codes[n_before:], return_counts=True)
    return np.isin(codes, np.setdiff1d(distinct[counts >= _FEWEST_ARRIVING], codes[:n_before]))


def in_segment(change: FeatureChange, series: Series, position: int) -> FeatureChange:
    """Name the segment of a series' change, or that which has come to the `by` column or gone."""
    if segment := series.segment:
        text = quoted(segment.name) if isinstance(segment.name, str) else segment.name
        place = f" in segment {text}" if segment.place else " in the small segments"
        return replace(change, segment=segment.name, _place=place, _by=segment.by.feature)
    if isinstance(series.label, SegmentLabels) and change._bounds:
        name = series.label.segment_name(change._bounds[0], position)
        return replace(change, segment=name, _by=series.feature, _is_breakage=True)
    return change
