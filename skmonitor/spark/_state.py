"""A key's state in Spark's store. docs/spark.md describes the layouts, which are frozen."""

import json
from dataclasses import asdict
from decimal import Decimal
from typing import Any

import numpy as np

from .._monitors import dumps, loads
from ._keyed import KeyedMonitor
from ._source import Source
from ._timeline import Timeline

# Spark refuses to resume under any other schema, so each layout must fit these three fields.
STATE_SCHEMA = "checkpoint binary, positions binary, times binary"
State = tuple[bytes, bytes, bytes]
_LAYOUT = 2


def has_header(state: State) -> bool:
    """Layout 1 has none. As its first position, these bytes would be beyond 10**18."""
    _, positions, _ = state
    return positions.startswith(b'{"layout"')


def pack(keyed: KeyedMonitor) -> State:
    timeline, held = keyed.timeline, keyed.timeline.held or keyed.source.no_rows()
    positions_form, positions = _pack_steps(timeline.positions)
    times_form: dict[str, int] | list[Decimal]
    if keyed.source.time_type == "decimal":
        times_form, times = timeline.times.tolist(), b""
    else:
        times_form, times = _pack_steps(timeline.times.view(np.int64))
    header = {
        "layout": _LAYOUT,
        "key": keyed.key,
        "source": asdict(keyed.source),
        "first_position": timeline.first_position,
        "admitted": timeline.n_admitted,
        "late": timeline.n_late,
        "held": {
            "times": held.times.tolist(),
            "values": {name: column.tolist() for name, column in held.values.items()},
            "overtakers": timeline.overtakers,
        },
        "positions": positions_form,
        "times": times_form,
    }
    return dumps(keyed.monitor), json.dumps(header, default=str).encode(), positions + times


def unpack(state: State) -> KeyedMonitor:
    checkpoint, text, steps = state
    header = json.loads(text)
    if header["layout"] != _LAYOUT:
        raise ValueError(
            f"This query's state has layout {header['layout']}, from a newer release of "
            "skmonitor. Upgrade it on the workers, or use a new checkpointLocation."
        )
    source, held = Source(**header["source"]), header["held"]
    positions, steps = _unpack_steps(header["positions"], steps)
    if source.time_type == "decimal":
        times = np.array(list(map(Decimal, header["times"])), object)
    else:
        times = _unpack_steps(header["times"], steps)[0].view(source.time_dtype)
    timeline = Timeline(
        positions,
        times,
        first_position=header["first_position"],
        n_admitted=header["admitted"],
        n_late=header["late"],
        held=source.rows_of(held["times"], held["values"]),
        overtakers=held["overtakers"],
    )
    return KeyedMonitor(header["key"], source, loads(checkpoint), timeline)


def _pack_steps(numbers: np.ndarray) -> tuple[dict[str, int], bytes]:
    """Integers as the steps between them, in their common unit and as few bytes as will do."""
    steps = np.diff(numbers.view(np.uint64))
    unit = int(np.gcd.reduce(steps)) or 1
    steps //= np.uint64(unit)
    width = np.min_scalar_type(steps.max(initial=0)).itemsize
    first = int(numbers[0]) if len(numbers) else 0
    form = {"count": len(numbers), "first": first, "unit": unit, "width": width}
    return form, steps.astype(f"<u{width}").tobytes()


def _unpack_steps(form: dict[str, Any], data: bytes) -> tuple[np.ndarray, bytes]:
    """The integers, and the bytes that follow them."""
    steps = np.frombuffer(data, f"<u{form['width']}", max(form["count"] - 1, 0))
    offsets = np.zeros(form["count"], np.uint64)
    np.cumsum(steps, dtype=np.uint64, out=offsets[1:])
    return (offsets * np.uint64(form["unit"])).view(np.int64) + form["first"], data[steps.nbytes :]
