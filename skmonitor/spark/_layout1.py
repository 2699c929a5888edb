"""Read a key's state as release 0.1.0 wrote it: a checkpoint, and two plain arrays."""

from dataclasses import replace
from decimal import Decimal
from typing import Any

import numpy as np

from .._input import CATEGORY, NUMBER
from .._monitors import BaseMonitor, CDFChangeMonitor, loads
from ._feeding import accepts, features_by_name, uses_time
from ._keyed import KeyedMonitor
from ._source import Source
from ._state import State
from ._timeline import Timeline


def migrate(
    state: State, key: dict[str, Any], source: Source, template: BaseMonitor, new_times: np.ndarray
) -> KeyedMonitor:
    """That layout does not say what the columns were, so its monitor is asked."""
    checkpoint, position_bytes, time_bytes = state
    monitor, positions = loads(checkpoint), np.frombuffer(position_bytes, "<i8")
    if source.time_type == "decimal":
        times = _as_decimals(np.frombuffer(time_bytes, "<f8"), new_times)
    else:
        times = np.frombuffer(time_bytes, source.time_dtype)
    start = template._stream.position if template._stream else 0
    timeline = Timeline(positions, times, first_position=start)
    timeline.n_admitted = len(timeline.recent())  # Of the others, nothing is known.
    _adopt_period(monitor, template)
    features = _features(monitor, source, was_fitted=template.__sklearn_is_fitted__())
    return KeyedMonitor(key, replace(source, features=features), monitor, timeline)


def _adopt_period(monitor: BaseMonitor, template: BaseMonitor) -> None:
    """That release had no `period`, so this one parameter comes from the restarted query."""
    if isinstance(monitor, CDFChangeMonitor) and isinstance(template, CDFChangeMonitor):
        monitor.set_params(period=template.period)
        settings = monitor._settings()
        if monitor._stream and not uses_time(settings):  # Otherwise it waits for backdating.
            with_period = replace(monitor._stream.settings, period=settings.period)
            monitor._adopt(monitor._stream.with_settings(with_period))


def _features(monitor: BaseMonitor, source: Source, *, was_fitted: bool) -> dict[str, str]:
    if monitor._stream is None:
        return source.features
    schema = monitor._stream.schema
    types = {NUMBER: "number", CATEGORY: "text"}
    learned = {name: types.get(kind) for name, kind in zip(schema.names, schema.kinds, strict=True)}
    if not accepts(schema, list(source.features)):
        return {str(name): each or "number" for name, each in learned.items()}
    if was_fitted:  # It may have learned numbers as levels, so its kinds prove nothing.
        return source.features
    return {
        feature: learned[name] or source.features[feature]
        for name, feature in features_by_name(schema, source).items()
    }


def _as_decimals(doubles: np.ndarray, new_times: np.ndarray) -> np.ndarray:
    times = np.array([Decimal(repr(each)) for each in doubles.tolist()], object)
    if not len(times):
        return times
    # The last may have been rounded up, past rows that are still to come.
    return np.minimum(times, min([times[-1], *new_times[new_times.astype(float) == doubles[-1]]]))
