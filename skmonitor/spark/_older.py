"""Read a key's state as releases 0.1.0 (layout 1) and 0.2.0 to 0.4.0 (layout 2) wrote it."""

import json
from dataclasses import replace
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd

from .._estimators import loads
from .._estimators._base import BaseMonitor
from ._feeding import learned_types, look_for_time, match_features
from ._keyed import KeyedMonitor
from ._rows import Source
from ._state import State


def read_layout_1(state: State, fresh: KeyedMonitor) -> KeyedMonitor:
    """Read a checkpoint and two plain arrays. What they leave out comes from a fresh key."""
    monitor, source, positions = loads(state[0]), fresh.source, np.frombuffer(state[1], "<i8")
    if source.time_type == "decimal":  # They were stored as doubles.
        times = np.array([Decimal(str(each)) for each in np.frombuffer(state[2], "<f8")], object)
    else:
        times = np.frombuffer(state[2], source.time_dtype)
    if "period" in monitor.get_params().keys() & fresh.monitor.get_params().keys():
        monitor.set_params(period=fresh.monitor.get_params()["period"])  # That release had none.
    _catch_up_on_time(monitor)
    source = replace(source, features=_features_of(monitor, source, fresh.monitor))
    return replace(fresh, source=source, monitor=monitor, positions=positions, times=times)


def read_layout_2(state: State) -> tuple[KeyedMonitor, pd.DataFrame]:
    """Return a key, and the rows that it was holding back from its monitor."""
    monitor, header = loads(state[0]), json.loads(state[1])
    source, held = Source(**header["source"]), header["held"]
    positions, rest = _read_steps(header["positions"], state[2])
    if source.time_type == "decimal":
        times = np.array([*map(Decimal, header["times"])], object)
        held["times"] = [*map(Decimal, held["times"])]
    else:
        times = _read_steps(header["times"], rest)[0].view(source.time_dtype)
    _catch_up_on_time(monitor)
    columns = {
        name: np.array(held["values"][name], object if form == "text" else float)
        for name, form in source.features.items()
    }
    counts = header["first_position"], header["admitted"]
    keyed = KeyedMonitor(header["key"], source, monitor, positions, times, *counts)
    return keyed, pd.DataFrame(columns, np.array(held["times"], source.time_dtype))


def _read_steps(form: dict[str, Any], data: bytes) -> tuple[np.ndarray, bytes]:
    """Return `count` integers, and the bytes after them.

    They are the `first`, then steps in multiples of `unit` that take `width` bytes, modulo 2**64.
    """
    steps = np.frombuffer(data, f"<u{form['width']}", max(form["count"] - 1, 0))
    offsets = np.zeros(form["count"], np.uint64)
    np.cumsum(steps, dtype=np.uint64, out=offsets[1:])
    return (offsets * np.uint64(form["unit"])).view(np.int64) + form["first"], data[steps.nbytes :]


def _catch_up_on_time(monitor: BaseMonitor) -> None:
    """Start the times and the `period` that a key from layout 1 may still be waiting for."""
    look_for_time(monitor)
    stream, new = monitor._stream, monitor._new_stream()
    if stream and new.settings.period and not stream.settings.period:
        stream.settings = replace(stream.settings, period=new.settings.period)
        stream.roster.seasons = new.roster.seasons
        stream.roster.makers.makers = [new.roster.seasons, *stream.roster.makers.makers]


def _features_of(monitor: BaseMonitor, source: Source, template: BaseMonitor) -> dict[str, str]:
    """Return the features that a monitor was run on, as far as it shows them."""
    types = learned_types(monitor)
    forms = {name: "text" if each == "category" else "number" for name, each in types.items()}
    try:
        match_features(monitor, list(source.features))
    except ValueError:
        return {str(name): form for name, form in forms.items()}
    # If it was fitted or given types, it may have taken numbers for categories.
    shows_forms = not (template.__sklearn_is_fitted__() or monitor.get_params()["feature_types"])
    return {
        name: forms[name] if shows_forms and types.get(name) else form.replace("boolean", "number")
        for name, form in source.features.items()
    }
