"""Read the JSON of formats 1 to 3.

Each entry of its `objects` has a `type` and its `arguments`, and refers only to earlier entries.
A record here is a dict of those arguments. Where several types may stand, it has its `type` too.
"""

from collections.abc import Callable
from datetime import timedelta
from typing import Any

import numpy as np

Record = dict[str, Any]
TakeArray = Callable[..., np.ndarray]  # From an offset, a dtype and the lengths of the axes.

NEVER = 2**62  # A position that is never reached.
_OF_SEVERAL_TYPES = {
    *("cusum", "multiscale", "fence", "onsets", "steps", "stuck"),
    *("level_season", "share_season", "probe", "guard"),
}


def read_records(document: dict[str, Any], take_array: TakeArray) -> tuple[Any, Any]:
    """Those of the monitor and of its stream. Either may be None."""
    records: list[Record] = []

    def read(value: Any) -> Any:
        match value:
            case list():
                return [read(item) for item in value]
            case {"object": number}:
                return records[number]
            case {"array": offset, "dtype": dtype, "shape": shape}:
                return take_array(offset, dtype, *shape)
            case {"tuple": items}:
                return tuple(read(items))
            case {"set": items}:
                return set(read(items))
            case {"pairs": pairs}:
                return dict(read(pairs))
            case {"float": text}:
                return float(text)
            case {"microseconds": count}:
                return timedelta(microseconds=count)
            case {"time": stamp, "form": form, "zone": zone}:
                return {"stamp": stamp, "form": form, "zone": zone}
        return value

    for entry in document["objects"]:
        kind, record = entry["type"], {name: read(v) for name, v in entry["arguments"].items()}
        if not kind.islower():  # An estimator, by the name of its class.
            record = {"class": kind, "params": record}
        records.append(record | {"type": kind} if kind in _OF_SEVERAL_TYPES else record)
    return read(document["monitor"]), read(document["stream"])


def picked(record: Record, names: str) -> Record:
    return {name: record[name] for name in names.split()}


def without_type(record: Record) -> Record:
    return {name: value for name, value in record.items() if name != "type"}
