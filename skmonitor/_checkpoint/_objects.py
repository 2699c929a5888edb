"""Monitors to JSON and back. Only the classes listed here can be built from a file."""

import dataclasses
import math
from typing import Any

import numpy as np
import sklearn.covariance

from .. import covariance, selection
from .._common import Floats
from .._cycle import DriftEvent, Stream
from .._engine import Channel, Cusum, Engine, Multiscale
from .._input import Schema
from .._learning import Probe, View, Vocabulary
from .._monitors import BaseMonitor, CDFChangeMonitor, MeanChangeMonitor
from .._settings import Settings
from ._archive import damaged
from ._consistency import check_stream

# These names, and the arguments of these classes, are the format. A change needs a migration.
_CLASSES: dict[str, Any] = {
    "CDFChangeMonitor": CDFChangeMonitor,
    "MeanChangeMonitor": MeanChangeMonitor,
    **{name: getattr(selection, name) for name in selection.__all__},
    **{name: getattr(covariance, name) for name in covariance.__all__},
    **{
        f"sklearn.{name}": getattr(sklearn.covariance, name)
        for name in ("EmpiricalCovariance", "LedoitWolf", "OAS", "ShrunkCovariance")
    },
    "stream": Stream,
    "settings": Settings,
    "schema": Schema,
    "event": DriftEvent,
    "probe": Probe,
    "view": View,
    "vocabulary": Vocabulary,
    "engine": Engine,
    "channel": Channel,
    "cusum": Cusum,
    "multiscale": Multiscale,
}
_NAMES = {cls: name for name, cls in _CLASSES.items()}
_DTYPES = {"f": "float64", "i": "int64", "u": "int64", "b": "bool"}


def to_document(monitor: BaseMonitor) -> tuple[dict[str, Any], Floats]:
    writer = _Writer()
    document = {"monitor": writer.write(monitor), "stream": writer.write(monitor._stream)}
    return {**document, "objects": writer.objects}, np.concatenate(writer.arrays)


def from_document(document: dict[str, Any], values: Floats) -> BaseMonitor:
    try:
        reader = _Reader(values)
        for entry in document["objects"]:
            arguments = {name: reader.read(value) for name, value in entry["arguments"].items()}
            reader.objects.append(_CLASSES[entry["type"]](**arguments))
        monitor, stream = reader.read(document["monitor"]), reader.read(document["stream"])
        if not isinstance(monitor, BaseMonitor):
            raise ValueError("it holds no monitor")
        if stream is not None:
            check_stream(stream)
            monitor._adopt(stream)
    except Exception as error:  # Any value may be of any type, so any error may come.
        raise damaged(f"{type(error).__name__}: {error}") from error
    return monitor


class _Writer:
    def __init__(self) -> None:
        self.objects: list[dict[str, Any]] = []
        self.arrays = [np.empty(0)]
        self.size = 0
        self.numbers: dict[int, int] = {}

    def write(self, value: Any) -> Any:
        if isinstance(value, np.generic):
            value = value.item()
        if isinstance(value, float) and not math.isfinite(value):
            return {"float": str(value)}
        if value is None or isinstance(value, str | int | float):
            return value
        if isinstance(value, list | range):
            return [self.write(item) for item in value]
        if isinstance(value, tuple):
            return {"tuple": [self.write(item) for item in value]}
        if hasattr(value, "__array__"):
            return self._write_array(np.asarray(value))
        if id(value) not in self.numbers:
            self._write_object(value)
        return {"object": self.numbers[id(value)]}

    def _write_array(self, array: np.ndarray) -> Any:
        if array.dtype.kind not in _DTYPES:
            return self.write(array.tolist())
        self.arrays.append(array.astype(float).ravel())
        self.size += array.size
        dtype = _DTYPES[array.dtype.kind]
        return {"array": self.size - array.size, "shape": array.shape, "dtype": dtype}

    def _write_object(self, value: Any) -> None:
        if type(value) not in _NAMES:
            raise TypeError(
                f"A checkpoint cannot hold a {type(value).__name__}, since loading it would run "
                "code. Use pickle for a monitor with components of your own."
            )
        if dataclasses.is_dataclass(value):
            state = {each.name: getattr(value, each.name) for each in dataclasses.fields(value)}
        else:
            state = value.get_params(deep=False) if hasattr(value, "get_params") else value.state()
        arguments = {name: self.write(item) for name, item in state.items()}
        self.numbers[id(value)] = len(self.objects)
        self.objects.append({"type": _NAMES[type(value)], "arguments": arguments})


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
        if "tuple" in value:
            return tuple(self.read(item) for item in value["tuple"])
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
