"""Check that the parts of a loaded stream belong together.

The engine's constructors guard memory; this turns what would be a puzzling error later into a
clear one at loading.
"""

from typing import Any

from .._cycle import DriftEvent, Stream
from .._learning import Probe
from .._settings import Settings


def check_stream(stream: Any) -> None:
    _require(isinstance(stream, Stream), "stream")
    settings, engine = stream.settings, stream.engine
    _require(settings.kind in ("cdf", "mean"), "settings")
    Settings.from_params(settings.kind, vars(settings))
    _require(all(isinstance(event, DriftEvent) for event in stream.events), "events")
    _require(all(0 <= c < engine.width for group in stream.groups for c in group), "groups")
    channels = () if stream.learning else tuple(probe.channel for probe in stream.probes)
    _require(engine.channels == channels, "channels")
    _require(0 <= engine.position < engine.stop, "position")
    if not stream.has_learned:
        _require(stream.learning and engine.stop == settings.warm_up, "warm-up")
        _require(len(engine.recent(engine.stop)) == engine.position, "warm-up rows")
    for probe in stream.probes:
        _require(isinstance(probe, Probe), "probe")
        p, d = probe.channel.array("points").shape
        _require(probe.points.shape == (p, d) and probe.covariances.shape == (2, p, p), "shapes")
        _require(len(probe.view.columns) * (probe.view.lags + 1) == d, "lags")
        sources = probe.view.channel_arguments()["sources"]
        _require((probe.channel.array("sources") == sources).all(), "columns")


def _require(condition: Any, what: str) -> None:
    if not condition:
        raise ValueError(f"inconsistent {what}")
