"""Turn a graph of objects into JSON and the bytes of its arrays, and back.

What JSON lacks is an object with one key, which begins with "$". Lists, dicts, sets, deques, arrays
and mutable objects are numbered as they are met, and {"$same": number} stands for one met before.
"""

import datetime as dt
import math
from collections import defaultdict, deque
from collections.abc import Mapping, Sequence
from importlib import import_module
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

from ._classes import COMPONENTS, refusal, stream_classes

_MICROSECOND = dt.timedelta(microseconds=1)
_FACTORIES = {"list": list, "dict": dict, "set": set, "int": int, "float": float}


class Arrays:
    """The bytes of a file's arrays, in order. Equal ones are stored once."""

    def __init__(self) -> None:
        self.offsets: dict[bytes, int] = {}
        self._size = 0

    def add(self, data: bytes) -> int:
        """Return the offset of these bytes."""
        if data not in self.offsets:
            self.offsets[data], self._size = self._size, self._size + len(data)
        return self.offsets[data]


class Encoder:
    """Turn values into what `json.dumps` takes. Those that are kept `apart` become their places."""

    def __init__(self, arrays: Arrays, apart: Sequence[Any] = ()) -> None:
        self._arrays = arrays
        self._apart = {id(each): place for place, each in enumerate(apart)}
        self._names = {cls: name for name, cls in (stream_classes() | COMPONENTS).items()}
        self._met: dict[int, tuple[int, Any]] = {}  # Holding each keeps its id from being reused.

    def __call__(self, value: Any) -> Any:
        """Return the encoded value."""
        kind = type(value)
        if value is None or kind in (str, int, bool):
            return value
        if kind is float:
            return value if math.isfinite(value) else {"$float": str(value)}
        if id(value) in self._apart:
            return {"$apart": self._apart[id(value)]}
        if id(value) in self._met:
            return {"$same": self._met[id(value)][0]}
        if kind in (tuple, frozenset):
            return {f"${kind.__name__}": [*map(self, value)]}
        if kind in self._names:
            return self._object(self._names[kind], value)
        if isinstance(value, list | set | deque | Mapping | np.ndarray):
            self._met[id(value)] = len(self._met), value
            return self._container(value)
        return self._other(value)

    def _container(self, value: Any) -> Any:
        if isinstance(value, np.ndarray) and not value.dtype.hasobject:
            order = "F" if np.isfortran(value) else "C"  # It decides how BLAS rounds.
            offset = self._arrays.add(value.tobytes(order))  # type: ignore[arg-type]
            return {"$array": [offset, value.dtype.str, value.shape, order]}
        if type(value) is dict and all(type(key) is str and key[:1] != "$" for key in value):
            return {key: self(item) for key, item in value.items()}
        if isinstance(value, Mapping):
            pairs = [[self(key), self(item)] for key, item in value.items()]
            if factory := getattr(value, "default_factory", None):
                return {"$defaultdict": [self._names.get(factory, factory.__name__), pairs]}
            return {"$dict": pairs}
        items = [*map(self, value)]
        if isinstance(value, deque):
            return {"$deque": [value.maxlen, items]}
        return {"$set": items} if isinstance(value, set) else items

    def _object(self, name: str, value: Any) -> Any:
        """Encode an object of an allowed class, through the methods that pickle would use."""
        if name in COMPONENTS:
            return {"$component": [name, self(value.get_params(deep=False))]}
        if isinstance(value, tuple):
            return {"$record": [name, *map(self, value)]}
        reduced: Any = value.__reduce_ex__(2)
        state = reduced[2] if len(reduced) > 2 else None
        arguments = [*map(self, reduced[1])] if _has_own_reduce(type(value)) else []
        self._met[id(value)] = len(self._met), value
        return {"$object": [name, arguments, self(state)]}

    def _other(self, value: Any) -> Any:
        """Encode a time, a NumPy scalar, or a parameter that stands for a plainer value."""
        if isinstance(value, np.generic):
            return {"$scalar": self(np.array(value))}
        if isinstance(value, dt.datetime):
            text = value.replace(tzinfo=None).isoformat()
            form = "$timestamp" if hasattr(value, "nanosecond") else "$datetime"
            return {form: [text, value.fold, self(value.tzinfo)]}
        if isinstance(value, dt.date):
            return {"$date": value.isoformat()}
        if isinstance(value, dt.timedelta):
            return {"$microseconds": value // _MICROSECOND}
        if isinstance(value, dt.tzinfo):
            return {"$zone": _name_or_offset(value)}
        if isinstance(value, str | int | float):
            return value
        if isinstance(value, range | tuple) or hasattr(value, "__array__"):
            return self(np.asarray(value) if hasattr(value, "__array__") else list(value))
        raise refusal(type(value).__name__)


class Decoder:
    """Turn back what an `Encoder` gave. It builds only plain values and the allowed classes."""

    def __init__(self, arrays: bytes, apart: Sequence[Any] = ()) -> None:
        self._arrays, self._apart = arrays, apart
        self._met: list[Any] = []

    def __call__(self, value: Any) -> Any:
        """Return the decoded value."""
        if type(value) is list:
            return self._filled([], "extend", map(self, value))
        if type(value) is not dict:
            return value
        if (tag := next(iter(value), "")).startswith("$"):
            return self._tagged(tag, value[tag])
        return self._filled({}, "update", ((key, self(item)) for key, item in value.items()))

    def _filled(self, container: Any, method: str, items: Any) -> Any:
        """Number a container before its items are decoded, since they may refer to it."""
        self._met.append(container)
        getattr(container, method)(items)
        return container

    def _tagged(self, tag: str, content: Any) -> Any:
        match tag, content:
            case "$same", number:
                return self._met[number]
            case "$apart", place:
                return self._apart[place]
            case "$record", [name, *items]:
                return stream_classes()[name]._make(map(self, items))
            case "$object", [name, arguments, state]:
                return self._object(stream_classes()[name], arguments, state)
            case "$component", [name, params]:
                return COMPONENTS[name](**self(params))
            case "$array", [offset, dtype, shape, order]:
                flat = np.frombuffer(self._arrays, dtype, math.prod(shape), offset)
                self._met.append(flat.reshape(shape, order=order).copy(order))
                return self._met[-1]
            case "$scalar", array:
                return self(array)[()]
            case "$tuple", items:
                return tuple(map(self, items))
            case "$frozenset", items:
                return frozenset(map(self, items))
            case "$set", items:
                return self._filled(set(), "update", map(self, items))
            case "$deque", [length, items]:
                return self._filled(deque(maxlen=length), "extend", map(self, items))
            case "$dict", pairs:
                return self._filled({}, "update", ([*map(self, pair)] for pair in pairs))
            case "$defaultdict", [name, pairs]:
                empty: Any = defaultdict((stream_classes() | _FACTORIES)[name])
                return self._filled(empty, "update", ([*map(self, pair)] for pair in pairs))
            case "$float", text:
                return float(text)
            case "$microseconds", count:
                return count * _MICROSECOND
            case "$date", text:
                return dt.date.fromisoformat(text)
            case "$datetime", [text, fold, zone]:
                return dt.datetime.fromisoformat(text).replace(fold=fold, tzinfo=self(zone))
            case "$timestamp", [text, fold, zone]:
                naive = import_module("pandas").Timestamp(text)
                return naive.tz_localize(self(zone), ambiguous=not fold)
            case "$zone", zone:
                return zone_of(zone)
        raise ValueError(f"{tag} is no known form of value")

    def _object(self, cls: Any, arguments: list[Any], state: Any) -> Any:
        made = cls(*map(self, arguments)) if _has_own_reduce(cls) else object.__new__(cls)
        self._met.append(made)
        if hasattr(made, "__setstate__"):
            made.__setstate__(self(state))
        else:
            vars(made).update(self(state) or {})
        return made


def zone_of(zone: str | float) -> dt.tzinfo:
    """Return the time zone with this name, or this offset from UTC in seconds."""
    return ZoneInfo(zone) if isinstance(zone, str) else dt.timezone(dt.timedelta(seconds=zone))


def _name_or_offset(zone: Any) -> str | float:
    """Return a zone's name, as zoneinfo, pytz or dateutil has it, or else its offset in seconds."""
    in_path = getattr(zone, "_filename", "").partition("zoneinfo/")[2]
    name: str | None = getattr(zone, "key", None) or getattr(zone, "zone", None) or in_path
    return name or (dt.datetime.now(zone).utcoffset() or dt.timedelta()).total_seconds()


def _has_own_reduce(cls: type) -> bool:
    return cls.__reduce__ is not object.__reduce__
