"""Read the status off a stream."""

from dataclasses import replace
from datetime import timedelta
from typing import Any

from .._common import Name, first_few
from .._estimators import FeatureStatus, Status
from .._findings import Comparison
from .._input import CATEGORY, IGNORED, MICROSECOND, NUMBER, TAGS, TEXT, TIME
from .._segments import Segment, Segments
from .._settings import VOLUME
from .._stream import (
    NOT_THE_TIME,
    Stream,
    are_in_no_order,
    health_of,
    health_of_relations,
    sight_while_learning,
)
from .._volume import FEWEST_STRETCHES, LEARNING_DAYS, Volume, duration_text
from .._watch import WatchedFeature
from ._delay import expected_delay
from ._weakness import longest_useful_delay, weakness_of

_TYPES = {NUMBER: "number", CATEGORY: "category", TIME: "time", IGNORED: "ignore"}
_PACKED_TYPES = {TEXT: "text", TAGS: "tags"}
_LATEST_ROWS = 200
_VOLUME_IS_YOUNG = (
    f"It is watched after the warm-up, and about {LEARNING_DAYS} days with at least "
    f"{FEWEST_STRETCHES} intervals."
)
_PAUSED = "Its rows are counted and passed over, until resume()."


def status_of(stream: Stream) -> Status:
    schema, features, drifted = stream.schema, {}, stream.drifted_columns()
    times = stream.log.local_times(stream.log.recent.size) if stream.watches else None
    longest_delay = longest_useful_delay(times)
    for column, (name, kind) in enumerate(zip(schema.names, schema.kinds, strict=True)):
        watching = stream.watches.watching(column)
        may_watch = stream.settings.may_watch(name, column)
        state, reason, _ = health_of(kind, watching[0] if watching else None, may_watch=may_watch)
        if state == "learning":
            watched = watching[0] if watching else None
            reason = sight_while_learning(
                watched, stream.warm_up_rows_left(), stream.settings, stream.log.local_times
            )
        figures: dict[str, Any] = {"drifted": column in drifted}
        if state != "unwatched":
            figures["p_value"] = min((watch.p_value(own) for watch, own in watching), default=1.0)
            figures["period"] = _period(watching[0]) if watching else None
        if state in ("watching", "weak"):
            figures["effect"] = _effect(watching[0])
            figures["expected_delay"] = expected_delay(watching)
            figures["variation"] = variation = _variation(watching[0])
            weakness = weakness_of(watching[0], figures["expected_delay"], variation, longest_delay)
            state, reason = ("weak", weakness) if weakness and state != "weak" else (state, reason)
        if (
            kind == TIME
            and times is not None
            and are_in_no_order(times[max(len(times) - stream.position, 0) :])
        ):
            reason = f"It is taken for the time, but comes in no order. {NOT_THE_TIME}"
        if stream.segments and state != "unwatched":
            of_segments = stream.segments.drifted_in(column)
            figures["drifted"] |= bool(of_segments)
            figures["p_value"] = min(figures["p_value"], stream.segments.p_value(column))
            on_segments = _on_segments(stream.segments, column, of_segments)
            reason = " ".join(filter(None, [reason, on_segments])) or None
        if state != "unwatched" and _is_paused(stream, name, watching):
            state, reason, figures["expected_delay"] = "paused", _PAUSED, None
        type_name = _PACKED_TYPES.get(schema.text_rules[column], _TYPES.get(kind))
        features[name] = FeatureStatus(type_name, state, reason, **figures)
    unwatched = {name for name, each in features.items() if each.state == "unwatched"}
    state, reason, _ = health_of_relations(stream.relations, stream.settings, schema, unwatched)
    if stream.settings.volume and features:
        features[VOLUME] = _status_of_volume(stream.volume)
        if _is_paused(stream, VOLUME, []):
            features[VOLUME] = replace(features[VOLUME], state="paused", reason=_PAUSED)
    if stream.is_paused and state != "unwatched":
        state, reason = "paused", None
    summary = stream.n_rows, stream.learning, features, state, reason, stream.is_paused
    return Status(*summary, _normal_rows="those last learned")


def _is_paused(stream: Stream, name: Name, watching: list[WatchedFeature]) -> bool:
    is_with_others = bool(watching) and watching[0].watch.progress.paused
    return stream.is_paused or name in stream.paused_features or is_with_others


def _on_segments(segments: Segments, column: int, drifted: list[Segment]) -> str | None:
    if column != segments.column:
        names = first_few([each.text for each in drifted])
        return f"It is away from its baseline in {names}." if drifted else None
    n_learning = sum(each.learning for each in segments.by_key.values())
    learning = f", of which {n_learning} learning" * bool(n_learning)
    return f"Segments watched alone: {len(segments.by_key)}{learning}. Any others are pooled."


def _status_of_volume(volume: Volume | None) -> FeatureStatus:
    if volume is None or volume.series is None or volume.expectation is None:
        return FeatureStatus("number", "learning", _VOLUME_IS_YOUNG)
    watch, interval = volume.series.watch, duration_text(volume.interval).removeprefix("1 ")
    is_silent, period = volume.silent_from is not None, volume.expectation.period
    return FeatureStatus(
        "number",
        "learning" if watch.progress.learning else "watching",
        f"The rows of every {interval}.{' None are coming.' * is_silent}",
        period=period * MICROSECOND if period else None,
        p_value=volume.p_value(),
        drifted=volume.has_drifted,
        variation=_variation(WatchedFeature(watch, 0)),
    )


def _period(watched: WatchedFeature) -> float | timedelta | None:
    season = watched.season
    if season is None:
        return None
    return round(season.period) * MICROSECOND if season.timed else round(season.period, 3)


def _variation(watched: WatchedFeature) -> float:
    ladders = watched.watch.noise.ladders
    return max(
        (each.noise.deviation for each in ladders if each.column == watched.column), default=0.0
    )


def _effect(watched: WatchedFeature) -> float:
    watch, column = watched
    latest, watches_gaps = watch.recent.latest(_LATEST_ROWS), watch.settings.missing == "category"
    return Comparison(
        column, watch.reference.sketch, latest, watch.schema, watches_gaps, watch.noise
    ).effect
