"""Objects to JSON and one array, and back. Only what a format lists can be built from a file."""

import math
from collections.abc import Callable, Mapping
from datetime import timedelta
from typing import Any

import numpy as np

from .._common import Floats
from .._input import MICROSECOND, Clock, stamp_of
from ._records import COMPONENTS, ESTIMATORS, RECORDS, Recipe

Builders = Mapping[str, Callable[..., Any]]
BUILDERS: Builders = ESTIMATORS | {name: record.build for name, record in RECORDS.items()}
_NAMES = {cls: name for name, cls in COMPONENTS.items()}
_NAMES |= {record.cls: name for name, record in RECORDS.items()}
_PLAIN = {type(None), str, int, bool}
_DTYPES = {"f": "float64", "i": "int64", "u": "int64", "b": "bool"}


def encode(
    monitor: Recipe | None, stream: Any, left_out: tuple[Any, ...] = ()
) -> tuple[dict[str, Any], Floats]:
    """The objects that are `left_out` are written as null."""
    writer = _Writer(left_out)
    document = {"monitor": writer.write(monitor), "stream": writer.write(stream)}
    return {**document, "objects": writer.objects}, np.concatenate(writer.arrays)


def decode(document: dict[str, Any], values: Floats, builders: Builders) -> tuple[Any, Any]:
    """The monitor's recipe and its stream, as `builders` make them."""
    reader = _Reader(values)
    for entry in document["objects"]:
        arguments = {name: reader.read(value) for name, value in entry["arguments"].items()}
        reader.objects.append(builders[entry["type"]](**arguments))
    return reader.read(document["monitor"]), reader.read(document["stream"])


def _refusal(class_name: str) -> TypeError:
    return TypeError(
        f"A checkpoint cannot hold a {class_name}, since loading it would run code. "
        "Use pickle for a monitor with components of your own."
    )


def _type_and_arguments(value: Any) -> tuple[str, dict[str, Any]]:
    if isinstance(value, Recipe):
        if value.name not in ESTIMATORS:
            raise _refusal(value.name)
        return value.name, value.params
    kind = _NAMES[type(value)]
    return kind, RECORDS[kind].read_from(value) if kind in RECORDS else value.get_params(deep=False)


class _Writer:
    def __init__(self, left_out: tuple[Any, ...]) -> None:
        self.left_out = set(map(id, left_out))
        self.objects: list[dict[str, Any]] = []
        self.arrays = [np.empty(0)]
        self.size = 0
        self.numbers: dict[int, int] = {}

    def write(self, value: Any) -> Any:
        kind = type(value)
        # The commonest types are told apart exactly, since the general checks are slow.
        if kind in _PLAIN or (kind is float and math.isfinite(value)):
            return value
        if id(value) in self.left_out:
            return None
        if kind is np.ndarray:
            return self._write_array(value)
        if kind is list:
            return [self.write(item) for item in value]
        if kind in _NAMES or kind is Recipe:
            return self._write_object(value)
        return self._write_other(value)

    def _write_other(self, value: Any) -> Any:
        if stamp := stamp_of(value):
            clock = Clock.of(value)
            return {"time": stamp, "form": clock.form, "zone": clock.zone}
        if isinstance(value, np.timedelta64):
            value = value.astype("timedelta64[us]").item()
        if isinstance(value, timedelta):
            return {"microseconds": value // MICROSECOND}
        if isinstance(value, Mapping):
            return {"pairs": [[self.write(key), self.write(item)] for key, item in value.items()]}
        if isinstance(value, np.generic):
            value = value.item()
        if isinstance(value, float) and not math.isfinite(value):
            return {"float": str(value)}
        if isinstance(value, str | int | float):
            return value
        if isinstance(value, list | range):
            return [self.write(item) for item in value]
        if isinstance(value, tuple):
            return {"tuple": [self.write(item) for item in value]}
        if isinstance(value, set):
            return {"set": [self.write(item) for item in sorted(value)]}
        if hasattr(value, "__array__"):
            return self._write_array(np.asarray(value))
        raise _refusal(type(value).__name__)

    def _write_array(self, array: np.ndarray) -> Any:
        if array.dtype.kind not in _DTYPES:
            return self.write(array.tolist())
        self.arrays.append(array.astype(float, copy=False).ravel())
        self.size += array.size
        dtype = _DTYPES[array.dtype.kind]
        return {"array": self.size - array.size, "shape": array.shape, "dtype": dtype}

    def _write_object(self, value: Any) -> dict[str, int]:
        if id(value) not in self.numbers:
            kind, state = _type_and_arguments(value)
            arguments = {name: self.write(item) for name, item in state.items()}
            self.numbers[id(value)] = len(self.objects)
            self.objects.append({"type": kind, "arguments": arguments})
        return {"object": self.numbers[id(value)]}


class _Reader:
    def __init__(self, values: Floats) -> None:
        self.values = values
        self.objects: list[Any] = []
        self.used = 0

    def read(self, value: Any) -> Any:
        if isinstance(value, list):
            return [self.read(item) for item in value]
        if not isinstance(value, dict):
            return value
        if "float" in value:
            return float(value["float"])
        if "time" in value:
            return Clock(value["form"], value["zone"]).label(np.array(value["time"], dtype=float))
        if "microseconds" in value:
            return value["microseconds"] * MICROSECOND
        if "pairs" in value:
            return {self.read(key): self.read(item) for key, item in value["pairs"]}
        if "tuple" in value:
            return tuple(self.read(item) for item in value["tuple"])
        if "set" in value:
            return {self.read(item) for item in value["set"]}
        if "object" in value:
            return self.objects[value["object"]]
        start, shape, dtype = value["array"], value["shape"], value["dtype"]
        if not all(type(n) is int and 0 <= n <= len(self.values) + 64 for n in (start, *shape)):
            raise ValueError("an array has a bad offset or shape")
        self.used += math.prod(shape)
        if self.used > len(self.values) or dtype not in _DTYPES.values():
            raise ValueError("the arrays do not match the values")
        with np.errstate(invalid="raise"):
            return self.values[start : start + math.prod(shape)].reshape(shape).astype(dtype)
