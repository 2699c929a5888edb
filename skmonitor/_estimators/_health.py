"""Work out whether each feature of a stream is monitored, and how soon a change would show."""

import math
from collections import defaultdict
from collections.abc import Container
from dataclasses import replace
from datetime import timedelta

import numpy as np

from .._arrivals import VOLUME, Volume, interval_text
from .._incidents import Rows
from .._loop import Stream
from .._paper import PaperDetector
from .._segments import Segments
from .._series import KEPT_ROWS, NO_TIME, Name, Series
from .._warnings import first_few
from ._status import FeatureStatus, Status

_RATE_SHIFT = 0.2
_WINDOWS = np.geomspace(16, 1e6, 65)
_SHIFT_PART = 0.9  # Of the cusum at an alarm. Noise makes up the rest.
_NEIGHBOURS = 16  # Variation over fewer values is that of neighbours, and not of stretches.
# A delay is too long beyond so many days, unless that is only a few rows; or, with no time, beyond
# so many rows.
_MOST_DAYS, _FEW_ROWS, _MOST_ROWS = 28, 500, 5000
_DAY = 86_400 * 10**9

_PAUSED = "Its rows are skipped until resume() is called."
_WEAK = "A shift of one standard deviation, or of a rate by 0.2, would take over {} to find{}"
_RESTLESS = (
    ", since it ordinarily varies so much from one stretch of rows to the next. Monitor its "
    "difference from a forecast instead, or fit again if it has become steadier."
)
_FILTERED = " under its min_effect. Lower that, or use min_change."
_SLOW_CUSUM = ", as the cusum slows on long or correlated streams. Use the default detector."
_SPARSE = ", as few of its rows have a value. Fill in the missing values if you can."


def status_of(stream: Stream) -> Status:
    """Return the status of a stream."""
    by_feature = defaultdict(list)
    for series in stream.roster.series:
        if series.role != "sum":
            by_feature[series.feature].append(series)
    longest, p_values = _longest_useful_delay(stream), stream.detectors.p_values()
    features = {
        name: _status_of_feature(stream, name, by_feature[name], p_values.get(name, 1.0), longest)
        for name in stream.reader.names
    }
    is_learning = not stream.is_learned or any(f.state == "learning" for f in features.values())
    for name in stream.roster.relations.drifted if stream.roster.relations else ():
        features[name] = replace(features[name], drifted=True)
    drifted = _drifted_series(stream)
    for series, distance in drifted.items():
        own = features[series.feature]
        features[series.feature] = replace(own, drifted=True, effect=max(distance, own.effect or 0))
    if stream.roster.segments and stream.roster.segments.pool:
        features |= _with_segments(stream.roster.segments, features, drifted)
    if stream.volume:
        features[VOLUME] = _status_of_volume(stream.volume)
    relations = _status_of_relations(stream)
    return Status(stream.n_rows, is_learning, features, *relations, paused=stream.is_paused)


def weakness_warning(stream: Stream) -> list[str]:
    """Return a message if any feature is only weakly watched."""
    weak = [name for name, each in status_of(stream).features.items() if each.state == "weak"]
    message = f"Only large changes will be found in {first_few(weak)}. See status() for the cause."
    return [message] if weak else []


def _status_of_feature(
    stream: Stream, name: Name, series: list[Series], p_value: float, longest: tuple[float, str]
) -> FeatureStatus:
    kind, incidents, history = stream.reader.type_of(name), stream.incidents, stream.history
    main = next((each for each in series if each.role != "missing"), None)
    reason = stream.reader.why_unwatched(name)
    if reason and (stream.is_learned or kind is not None):
        return FeatureStatus(kind, "unwatched", reason)
    period = stream.roster.seasons.period_of(main) if main else None
    if name in stream.reader.paused:
        return FeatureStatus(kind, "paused", _PAUSED, period, p_value)
    if main is None or (rows_left := _rows_to_learn(stream, main)) > 0:
        reason = None if main is None else _while_learning(stream, main, rows_left)
        return FeatureStatus(kind, "learning", reason, period, p_value)
    delay = _expected_delay(stream, main)
    is_weak = delay > longest[0]
    return FeatureStatus(
        kind,
        "weak" if is_weak else "watching",
        _WEAK.format(longest[1], _cause_of_delay(stream, main)) if is_weak else None,
        period=period,
        p_value=p_value,
        effect=incidents.distance(main, history),
        expected_delay=round(delay) if delay < math.inf else None,
        variation=_variation(stream, main),
    )


def _drifted_series(stream: Stream) -> dict[Series, float]:
    """Return the series that are away from their baselines, in any segment, and how far."""
    rows = Rows(stream.history, stream.position, stream.detectors.inflation)
    return {
        series: table.distance
        for series, regime in stream.incidents.regimes.items()
        if series.role != "sum" and regime.is_drifted(rows) and (table := regime.latest(rows))
    }


def _with_segments(
    segments: Segments, features: dict[Name, FeatureStatus], drifted: Container[Series]
) -> dict[Name, FeatureStatus]:
    """Return the status of the `by` column, and of the features that have drifted in a segment."""
    away: dict[Name, list[str]] = defaultdict(list)
    for series in segments.series:
        if series in drifted and series.segment:
            away[series.feature].append(str(series.segment.name))
    remarks = {name: f"It is away from its baseline in {first_few(away[name])}." for name in away}
    remarks[segments.all[0].by.feature] = f"Segments watched alone: {len(segments.watched)}."
    return {
        name: replace(features[name], reason=f"{features[name].reason or ''} {remark}".lstrip())
        for name, remark in remarks.items()
    }


def _status_of_relations(stream: Stream) -> tuple[str, str | None]:
    if not stream.settings.relations:
        return "unwatched", "They are turned off by relations=False."
    if stream.roster.relations is None:
        return "unwatched", "They need the default calibration, detector, groups and selector."
    return ("paused", None) if stream.is_paused else stream.roster.relations.status()


def _status_of_volume(volume: Volume) -> FeatureStatus:
    if volume.is_paused:
        return FeatureStatus("number", "paused", _PAUSED, drifted=volume.is_drifted)
    if volume.tally is None:
        reason = "It will be watched after about 3 days, once 20 intervals have had rows."
        return FeatureStatus("number", "learning", reason)
    week, remark = volume.tally.week, " No rows are arriving." * volume.is_silent
    reason = f"The number of rows in every {interval_text(week.intervals.width)}.{remark}"
    period = timedelta(days=week.period) or None
    return FeatureStatus(
        "number", "watching", reason, period, volume.p_value, drifted=volume.is_drifted
    )


def _rows_to_learn(stream: Stream, series: Series) -> int:
    """Return the rows until a series has had `warm_up` of them since its start or latest change."""
    start = stream.incidents.regime_start(series)
    end = stream.history.end_of(series.feature, start, stream.settings.warm_up)
    if stream.warm_up_end < math.inf:  # All features learn together.
        return max(int(stream.warm_up_end) - stream.position, 1)
    return 0 if start < stream.incidents.offset else int(end) - stream.position


def _while_learning(stream: Stream, series: Series, rows_left: int) -> str:
    if series in stream.detectors.multiscale and not stream.roster.seasons.waits_until:
        return f"For about {rows_left:,} more rows, only clear changes will be found."
    return f"It will be watched after about {rows_left:,} more rows."


def _expected_delay(stream: Stream, series: Series) -> float:
    """Return about how many rows it would take to find a shift of one standard deviation.

    For a category or a flag, the shift is one of 0.2 in the share of its commonest value.
    """
    history, detectors = stream.history, stream.detectors
    values = history.values(series, max(history.start, history.end - KEPT_ROWS), history.end)
    present = values[~np.isnan(values)]
    if not len(present):
        return math.inf
    counts = np.unique(present, return_counts=True)[1]
    evidence = 0.8  # The squared standard score that each changed value adds, through its rank.
    effect = 0.38  # Its distance, for a normal feature.
    if series.is_category or len(counts) <= 2:
        effect = _RATE_SHIFT
        share = counts.max() / len(present)
        moved = share - _RATE_SHIFT if share > _RATE_SHIFT else share + _RATE_SHIFT
        evidence = 4 * (math.asin(math.sqrt(share)) - math.asin(math.sqrt(moved))) ** 2
    if effect <= stream.incidents.rules.of(series.feature).min_effect:
        return math.inf
    n_before = (history.end - stream.incidents.regime_start(series)) * len(present) / len(values)
    if detector := detectors.multiscale.get(series):
        sizes = _WINDOWS * n_before / (_WINDOWS + n_before)
        inflations = np.array([detector.variance_inflation(w, w + n_before) for w in _WINDOWS])
        needed = 2 * np.log(10 * (n_before + _WINDOWS) / _WINDOWS / detector.alpha) + 4
        is_found = evidence * sizes / inflations > needed
    else:
        groups = [each.detector for each in detectors.groups if series in each.series]
        needed = min(map(_evidence_needed, groups), default=math.inf)
        lengths = n_before + _WINDOWS
        is_found = evidence * (n_before * _WINDOWS / lengths) ** 2 / lengths > needed
    return min(_WINDOWS[is_found], default=math.inf) * len(values) / len(present)


def _cause_of_delay(stream: Stream, series: Series) -> str:
    if stream.incidents.rules.of(series.feature).min_effect:
        return _FILTERED
    if series not in stream.detectors.multiscale:
        return _SLOW_CUSUM
    return _RESTLESS if _variation(stream, series) else _SPARSE


def _evidence_needed(detector: PaperDetector) -> float:
    """Return the squared cusum of independent values at which the paper's detector would alarm."""
    if not detector.is_monitoring:
        return math.inf
    learned = detector.reference
    inflation = learned.long_run.sum() / learned.ordinary.sum()
    return float((_SHIFT_PART * detector.threshold) ** 2 * detector.n_points * inflation)


def _variation(stream: Stream, series: Series) -> float | None:
    """Return how far long stretches ordinarily stray, in standard deviations of one value."""
    if (detector := stream.detectors.multiscale.get(series)) is None:
        return None
    windows = _WINDOWS[::2][_WINDOWS[::2] < detector.position / 4]
    near = 2 * detector.variance_inflation(_NEIGHBOURS)
    excesses = [(detector.variance_inflation(w, detector.position) - near) / w for w in windows]
    return math.sqrt(min(max([0.0, *excesses]), 1))


def _longest_useful_delay(stream: Stream) -> tuple[float, str]:
    """Return it in rows, at the pace of the latest ones, and in words."""
    history = stream.history
    times = history.times(max(history.start, history.end - KEPT_ROWS), history.end)
    times = times[times != NO_TIME]
    span = np.ptp(np.quantile(times, [0.05, 0.95])) / 0.9 if len(times) else 0  # No stray counts.
    if not span:
        return _MOST_ROWS, f"{_MOST_ROWS:,} rows"
    return max(len(times) * _MOST_DAYS * _DAY / span, _FEW_ROWS), f"{_MOST_DAYS} days"
