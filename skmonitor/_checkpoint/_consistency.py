"""Check that the parts of a loaded stream belong together.

The engine's constructors guard memory; this turns what would be a puzzling error later into a
clear one at loading.
"""

from typing import Any

from .._cycle import DriftEvent, Phase, Stream
from .._learning import Probe
from .._settings import Settings


def check_stream(stream: Any) -> None:
    _require(isinstance(stream, Stream), "stream")
    settings, recent, reference = stream.settings, stream.recent, stream.reference
    _require(settings.kind in ("cdf", "mean"), "settings")
    Settings.from_params(settings.kind, vars(settings))
    _require(all(isinstance(event, DriftEvent) for event in stream.events), "events")
    _require(isinstance(stream.warned_of, set), "warnings")
    _require(recent.position < stream.engine.stop + (not stream.cycle.learning), "position")
    memory, schema = stream.memory, stream.schema
    _require(len(schema.names) == len(schema.kinds) == len(schema.text_rules), "schema")
    _require(recent.width == stream.schema.width and memory.raw.position == recent.position, "rows")
    _require(bool(memory.seasons) == (memory.raw is not recent), "seasons")
    _require(memory.old_stamps.shape == (len(memory.old_positions), 2), "stamps")
    _require((reference is None) == (stream.cycle.phase is Phase.WARMING_UP), "phase")
    if reference is None:
        _require(stream.cycle.regime_start == 0 and recent.size == recent.position, "warm-up rows")
        return
    _require(all(0 <= column < recent.width for column in reference.columns), "groups")
    for probe in reference.probes:
        _require(isinstance(probe, Probe), "probe")
        p, covariances = probe.sums.p, probe.covariances
        _require(probe.points.shape == (p, probe.sums.d), "points")
        _require(covariances.long_run.shape == covariances.ordinary.shape == (p, p), "covariances")


def _require(condition: Any, what: str) -> None:
    if not condition:
        raise ValueError(f"inconsistent {what}")
