"""Read the JSON of formats 1 to 4 as plain data. All their arrays lie in one run of floats."""

import math
from datetime import timedelta
from typing import Any

from ..._typing import Floats
from .._record import Record


def read_parts(document: Record, values: Floats) -> tuple[Any, Any]:
    """Return the monitor and the durable part of format 4. Its working part is of no use."""

    def read(value: Any) -> Any:
        match value:
            case list():
                return [*map(read, value)]
            case {"$array": [offset, dtype, *shape]}:
                return _array(values, offset, dtype, shape)
            case {"$tuple": items}:
                return tuple(read(items))
            case {"$pairs": pairs}:
                return dict(read(pairs))
            case {"$float": text}:
                return float(text)
            case {"$microseconds": count}:
                return timedelta(microseconds=count)
            case dict():
                return {key: read(item) for key, item in value.items()}
        return value

    return read(document["monitor"]), read(document["durable"])


def read_objects(document: Record, values: Floats) -> tuple[Any, Any]:
    """Return the monitor and the stream of formats 1 to 3.

    Each of their `objects` has a `type` and `arguments`, and refers only to earlier ones. It
    becomes a dict of those arguments, with its `type`.
    """
    objects: list[Record] = []

    def read(value: Any) -> Any:
        match value:
            case list():
                return [*map(read, value)]
            case {"object": number}:
                return objects[number]
            case {"array": offset, "dtype": dtype, "shape": shape}:
                return _array(values, offset, dtype, shape)
            case {"tuple": items} | {"set": items}:
                return tuple(read(items))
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
        kind, arguments = entry["type"], {k: read(each) for k, each in entry["arguments"].items()}
        is_estimator = not kind.islower()
        objects.append(
            {"class": kind, "params": arguments} if is_estimator else arguments | {"type": kind}
        )
    return read(document["monitor"]), read(document["stream"])


def _array(values: Floats, offset: int, dtype: str, shape: list[int]) -> Any:
    kind = {"float64": "f8", "int64": "i8", "bool": "?"}[dtype]
    return values[offset : offset + math.prod(shape)].reshape(shape).astype(kind)
