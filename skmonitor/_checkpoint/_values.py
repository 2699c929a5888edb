"""Plain data as JSON and a run of numbers, and back. Nothing in a file can name code to run."""

import json
import math
from collections.abc import Iterator, Mapping
from datetime import timedelta
from typing import IO, Any

import numpy as np

from .._common import Floats

_MICROSECOND = timedelta(microseconds=1)
_ENCODER = json.JSONEncoder(allow_nan=False, separators=(",", ":"))
_VALUES_A_WRITE = 2**15
_AS_IN_JSON = {type(None), str, int, bool}
_DTYPES = {"f": "float64", "i": "int64", "u": "int64", "b": "bool"}
# An array with no rows may be wider than the file has values.
_MOST_EMPTY_WIDTH = 2**16


def refusal(class_name: str) -> TypeError:
    return TypeError(
        f"A checkpoint cannot hold a {class_name}, since loading it would run code. "
        "Use pickle for a monitor with components of your own."
    )


def to_json(document: dict[str, Any], values: IO[bytes]) -> bytearray:
    """Its text. The arrays go to `values`."""
    writer = _Writer(values)
    writer.spell(document, depth=2)
    return writer.text


def from_json(document: Any, values: Floats) -> Any:
    """Its arrays of floats are read-only views of `values`."""
    return _Reader(Arrays(values)).read(document)


class _Writer:
    def __init__(self, values: IO[bytes]) -> None:
        self.values, self.size, self.text = values, 0, bytearray()

    def spell(self, value: Any, depth: int) -> None:
        """Add to the text. An iterator within `depth` dicts is taken an item at a time."""
        if isinstance(value, Iterator):
            self.text += b"["
            for number, item in enumerate(value):
                self.text += b"," if number else b""
                self.spell(item, depth=0)
            self.text += b"]"
        elif depth and isinstance(value, dict):
            self.text += b"{"
            for number, (key, item) in enumerate(value.items()):
                self.text += f'{"," if number else ""}"{key}":'.encode()
                self.spell(item, depth - 1)
            self.text += b"}"
        else:
            self.text += _ENCODER.encode(self.write(value)).encode()

    def write(self, value: Any) -> Any:
        kind = type(value)
        # The commonest types are told apart exactly, since the general checks are slow.
        if kind in _AS_IN_JSON or (kind is float and math.isfinite(value)):
            return value
        if kind is np.ndarray:
            return self._write_array(value)
        if kind is dict and all(type(key) is str and key[:1] != "$" for key in value):
            return {key: self.write(item) for key, item in value.items()}
        if isinstance(value, tuple):
            return {"$tuple": [self.write(item) for item in value]}
        if isinstance(value, list | range):
            return [self.write(item) for item in value]
        return self._write_other(value)

    def _write_other(self, value: Any) -> Any:
        if isinstance(value, Mapping):
            return {"$pairs": [[self.write(key), self.write(item)] for key, item in value.items()]}
        if isinstance(value, np.timedelta64):
            value = value.astype("timedelta64[us]").item()
        if isinstance(value, timedelta):
            return {"$microseconds": value // _MICROSECOND}
        if isinstance(value, np.generic):
            value = value.item()
        if isinstance(value, float) and not math.isfinite(value):
            return {"$float": str(value)}
        if isinstance(value, str | int | float):
            return value
        if hasattr(value, "__array__"):
            return self._write_array(np.asarray(value))
        raise refusal(type(value).__name__)

    def _write_array(self, array: np.ndarray) -> Any:
        if array.dtype.kind not in _DTYPES:
            return self.write(array.tolist())
        rows = np.atleast_1d(array)
        step = max(_VALUES_A_WRITE * len(rows) // max(rows.size, 1), 1)
        for first in range(0, len(rows) if rows.size else 0, step):
            self.values.write(rows[first : first + step].astype("<f8", copy=False).tobytes())
        self.size += array.size
        return {"$array": [self.size - array.size, _DTYPES[array.dtype.kind], *array.shape]}


class Arrays:
    """A file's values, dealt out so that it cannot ask for more memory than it fills."""

    def __init__(self, values: Floats) -> None:
        self.values, self.used = values, 0

    def take(self, start: int, dtype: str, *shape: int) -> np.ndarray:
        most = len(self.values) + _MOST_EMPTY_WIDTH
        if not all(type(n) is int and 0 <= n <= most for n in (start, *shape)):
            raise ValueError("an array has a bad offset or shape")
        self.used += math.prod(shape)
        if self.used > len(self.values) or dtype not in _DTYPES.values():
            raise ValueError("the arrays do not match the values")
        view = self.values[start : start + math.prod(shape)].reshape(shape)
        with np.errstate(invalid="raise"):
            return view.astype(dtype, copy=False)


class _Reader:
    def __init__(self, arrays: Arrays) -> None:
        self.arrays = arrays

    def read(self, value: Any) -> Any:
        """In place, so that a large document is not held twice."""
        if type(value) is list:
            value[:] = map(self.read, value)
        if type(value) is not dict:
            return value
        match value:
            case {"$array": place}:
                return self.arrays.take(*place)
            case {"$tuple": items}:
                return tuple(self.read(items))
            case {"$float": text}:
                return float(text)
            case {"$pairs": pairs}:
                return dict(self.read(pairs))
            case {"$microseconds": count}:
                return count * _MICROSECOND
        for key, item in value.items():
            value[key] = self.read(item)
        return value
