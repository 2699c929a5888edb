"""Write and read a key's state in Spark's store, in the layout that docs/spark.md describes."""

import json
import zlib
from dataclasses import asdict
from decimal import Decimal

import numpy as np

from .._estimators import dumps, loads
from ._keyed import KeyedMonitor
from ._rows import Source

# Spark refuses to resume under another schema, so every layout must fit these three fields.
STATE_SCHEMA = "checkpoint binary, positions binary, times binary"
State = tuple[bytes, bytes, bytes]
LAYOUT = 3


def layout_of(state: State) -> int:
    """Return the number of a state's layout. The first had no header."""
    return json.loads(state[1])["layout"] if state[1].startswith(b'{"layout"') else 1


def pack(keyed: KeyedMonitor) -> State:
    """Return a key's state: a checkpoint, a JSON header, and its positions and times."""
    keyed.thin_times()
    header = {
        "layout": LAYOUT,
        "key": keyed.key,
        "source": asdict(keyed.source),
        "first_position": keyed.first_position,
        "n_rows": keyed.n_rows,
    }
    lines = [keyed.positions]
    if keyed.source.time_type == "decimal":
        header["times"] = list(map(str, keyed.times))
    else:
        lines.append(keyed.times.view(np.int64))
    steps = np.diff(lines, prepend=0).astype("<i8").tobytes()
    return dumps(keyed.monitor), json.dumps(header).encode(), zlib.compress(steps, level=1)


def unpack(state: State) -> KeyedMonitor:
    """Return the key that `pack` was given."""
    header = json.loads(state[1])
    if header["layout"] != LAYOUT:
        raise ValueError(
            f"This query's state has layout {header['layout']}, from a newer release of "
            "skmonitor. Upgrade it on the workers, or use a new checkpointLocation."
        )
    source, steps = Source(**header["source"]), np.frombuffer(zlib.decompress(state[2]), "<i8")
    if source.time_type == "decimal":
        positions, times = steps.cumsum(), np.array([*map(Decimal, header["times"])], object)
    else:
        positions, bits = steps.reshape(2, -1).cumsum(axis=1)
        times = bits.view(source.time_dtype)
    counts = header["first_position"], header["n_rows"]
    return KeyedMonitor(header["key"], source, loads(state[0]), positions, times, *counts)
