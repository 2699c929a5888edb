"""Turn a stream into bytes and back, for the pickle of a monitor."""

import io
import pickle
from typing import Any

from .._loop import Stream


def pack(stream: Stream) -> tuple[bytes, list[Any]]:
    """Return a stream's pickle and, left out of it, the user's selector and covariance.

    Those may be of classes that only the caller's pickler can write, as cloudpickle does.
    """
    components = [stream.settings.selector, stream.settings.covariance]
    places = {id(each): place for place, each in enumerate(components) if each is not None}

    class Pickler(pickle.Pickler):
        def persistent_id(self, obj: Any) -> int | None:
            return places.get(id(obj))

    Pickler(file := io.BytesIO()).dump(stream)
    return file.getvalue(), components


def unpack(data: bytes, components: list[Any]) -> Stream:
    """Return the stream that `pack` was given."""

    class Unpickler(pickle.Unpickler):
        def persistent_load(self, pid: int) -> Any:
            return components[pid]

    stream: Stream = Unpickler(io.BytesIO(data)).load()
    return stream
