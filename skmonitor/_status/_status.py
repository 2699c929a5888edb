"""What a monitor is watching, and how keenly."""

import textwrap
from dataclasses import dataclass, fields, replace
from datetime import timedelta
from typing import Any, ClassVar

from .._common import Name, feature_text, first_few, plain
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
from ._frames import frame_of
from ._weakness import longest_useful_delay, weakness_of

_TYPES = {NUMBER: "number", CATEGORY: "category", TIME: "time", IGNORED: "ignore"}
_PACKED_TYPES = {TEXT: "text", TAGS: "tags"}
_LATEST_ROWS = 200
_VOLUME_IS_YOUNG = (
    f"It is watched after the warm-up, and about {LEARNING_DAYS} days with at least "
    f"{FEWEST_STRETCHES} intervals."
)
_PAUSED = "Its rows are counted and passed over, until resume()."
_HEADINGS = "feature type state drifted period p-value effect variation delay"


@dataclass(frozen=True)
class FeatureStatus:
    """One feature's entry in `status().features`.

    Attributes
    ----------
    type : {"number", "category", "text", "tags", "time", "ignore"} or None
        None until that is decided.
    state : {"learning", "watching", "weak", "unwatched", "paused"}
    reason : str or None
        Why it is weak or unwatched, and the remedy; or what can be found while it is learning. With
        `by`, also the segments in which it has drifted, or for that column how many there are.
    period : float, timedelta or None
        Of the season that is being taken out.
    p_value : float or None
        The smallest `alpha` at which it would have raised an alarm since the last restart.
    effect : float or None
        Of the latest 200 rows against the reference, as in `FeatureChange`.
    expected_delay : int or None
        The rows that it would now take to find a shift of one standard deviation, or of a rate by
        0.2. It is a rough figure. None while learning or paused, for the volume, and if no number
        of rows would do.
    drifted : bool
        Whether a change has left it away from its baseline now, in any segment. That is its
        distribution in the `fit` sample, or else in its first reference, and how it went with the
        others there.
    variation : float or None
        How far stretches of it, such as days, ordinarily differ from its long run, beyond what
        chance gives: in standard deviations of one row, or the like for a category. A change must
        be several times that, or last, to be found. None unless it is being watched.
    """

    type: str | None
    state: str
    reason: str | None = None
    period: float | timedelta | None = None
    p_value: float | None = None
    effect: float | None = None
    expected_delay: int | None = None
    drifted: bool = False
    variation: float | None = None


@dataclass(frozen=True)
class Status:
    """The outcome of `status`. It prints as a table.

    Attributes
    ----------
    rows : int
        The rows consumed since `fit`, or since construction if there was no `fit`.
    learning : bool
        Whether any feature is learning. The volume does not count.
    features : dict of FeatureStatus
        By name, or by position for unnamed input. With `volume`, the last is "(volume)".
    relations : {"learning", "watching", "unwatched", "paused"}
        The state of the watch over how the features go together.
    relations_reason : str or None
        Why they are unwatched, or which features are left out.
    paused : bool
        Whether the whole monitor is.
    """

    rows: int
    learning: bool
    features: dict[Name, FeatureStatus]
    relations: str = "unwatched"
    relations_reason: str | None = None
    paused: bool = False

    _ON_COLUMNS: ClassVar[str] = (
        "p-value: the smallest alpha that would have raised an alarm. effect: how far the latest "
        "rows are from those last learned, from 0 to 1. variation: how far days ordinarily differ, "
        "in standard deviations. delay: about how many rows it takes to find a shift of one "
        "standard deviation, or of a rate by 0.2."
    )

    def __str__(self) -> str:
        state = "Paused" if self.paused else "Learning" if self.learning else "Watching"
        summary = f"{state}, after {self.rows:,} rows."
        if not self.features:
            return summary
        if drifted := [feature_text(name) for name, each in self.features.items() if each.drifted]:
            summary += f" Away from the baseline: {first_few(drifted)}."
        lines = self._cells()
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        table = ["  ".join(map(str.ljust, line, widths)).rstrip() for line in lines]
        notes = [*self._reasons(), *self._on_relations(), textwrap.fill(self._ON_COLUMNS, 100)]
        return "\n".join([summary, *table, *notes])

    def __repr__(self) -> str:
        return str(self)

    def _reasons(self) -> list[str]:
        """A line for each, with the features that share it."""
        names: dict[str, list[str]] = {}
        for name, each in self.features.items():
            if each.reason:
                names.setdefault(each.reason, []).append(str(name))
        return [f"{first_few(sharing)}: {reason}" for reason, sharing in names.items()]

    def _on_relations(self) -> list[str]:
        """A line, if there are features that could go together."""
        columns = (each for name, each in self.features.items() if name != VOLUME)
        if sum(each.type not in ("time", "ignore") for each in columns) < 2:
            return []
        return [f"Relations: {self.relations}. {self.relations_reason or ''}".rstrip()]

    def _cells(self) -> list[list[str]]:
        """The table as text, header first."""
        lines = [_HEADINGS.split()]
        for name, each in self.features.items():
            figures = [
                (each.p_value, ".2g"),
                (each.effect, ".2f"),
                (each.variation, ".2f"),
                (each.expected_delay, ","),
            ]
            period = f"{each.period:g}" if isinstance(each.period, float) else each.period
            texts = [name, each.type, each.state, "yes" if each.drifted else "no", period]
            texts += [None if value is None else format(value, form) for value, form in figures]
            lines.append(["-" if text is None else str(text) for text in texts])
        return lines

    def to_dict(self) -> dict[str, Any]:
        """Ready for `json.dumps`."""
        features = {name: vars(each) for name, each in self.features.items()}
        return plain({**vars(self), "features": features})

    def to_frame(self) -> Any:
        """A pandas frame with a row for each feature; a polars one if pandas is absent."""
        entries = self.features.values()
        columns = {
            f.name: [getattr(each, f.name) for each in entries] for f in fields(FeatureStatus)
        }
        return frame_of({"feature": list(self.features), **columns})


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
    return Status(stream.n_rows, stream.learning, features, state, reason, stream.is_paused)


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
