"""Check that the parts of a loaded stream belong together.

The engine's constructors guard memory; this turns what would be a puzzling error later into a
clear one at loading.
"""

from typing import Any

from .._regime import Phase
from .._relations import Relations
from .._settings import Settings
from .._stream import Stream
from .._watch import Watch


def check_stream(stream: Stream) -> None:
    settings, schema, log = stream.settings, stream.schema, stream.log
    _require(settings.kind in ("cdf", "mean"), "settings")
    Settings.from_params(settings.kind, vars(settings))
    _require(len(schema.names) == len(schema.kinds) == len(schema.text_rules), "schema")
    _require(log.old_stamps.shape == (len(log.old_positions), 2), "stamps")
    _require(log.recent.width == schema.width - len(schema.names) * bool(stream.watches), "rows")
    if not stream.watches:
        _require(log.recent.size <= min(log.position, settings.warm_up - 1), "warm-up rows")
    for watch in stream.watches:
        _require(watch.memory.raw.size <= stream.log.recent.size, "rows")
        _check_watch(watch, stream.position)
    if stream.relations is not None:
        _check_relations(stream.relations, stream)
    _require((stream.segments is None) == (settings.by is None or not stream.watches), "segments")
    for segment in stream.segments.all if stream.segments else ():
        for watch in segment.watches:
            _check_watch(watch, segment.positions.position)
    _require((stream.volume is None) == (not (settings.volume and stream.watches)), "volume")
    if stream.volume and (series := stream.volume.series):
        _require(stream.volume.expectation and schema.clock, "volume")
        _check_watch(series.watch, series.stretches.position)


def _check_relations(relations: Relations, stream: Stream) -> None:
    _require(stream.watches, "relations")
    _require(all(map(stream.watches.watching, relations.regime_keys)), "related features")
    if derivation := relations.derivation:
        columns = derivation.deriver.scores.columns.tolist()
        _require(relations.regime_keys.keys() >= set(columns), "related features")
        for watch in derivation.watches:
            _check_watch(watch, stream.position)


def _check_watch(watch: Watch, position: int) -> None:
    assignment, memory, progress = watch.assignment, watch.memory, watch.progress
    _require(len(assignment.directions) == len(assignment.columns), "assignment")
    _require(memory.raw.position == memory.adjusted.position == position, "rows")
    _require(memory.raw.size == memory.adjusted.size, "rows")
    _require(progress.phase not in (Phase.FIRST_ROWS, Phase.WARMING_UP), "phase")
    _require(watch.position < watch.circuit.stop + (not progress.learning), "position")
    _require(
        all(0 <= column < len(assignment.columns) for column in watch.reference.columns), "groups"
    )
    for probe in watch.reference.probes:
        p, covariances = probe.sums.p, probe.covariances
        _require(probe.points.shape == (p, probe.sums.d), "points")
        _require(covariances.long_run.shape == covariances.ordinary.shape == (p, p), "covariances")


def _require(condition: Any, what: str) -> None:
    if not condition:
        raise ValueError(f"inconsistent {what}")
