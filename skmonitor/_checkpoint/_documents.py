"""A monitor's checkpoint, and the stream in a pickle: written, and read from any format."""

import io
from typing import IO, Any, NamedTuple

from .._stream import Stream
from ._consistency import check_stream
from ._container import FORMAT, damaged, pack, unpack
from ._estimators import COMPONENTS, load_params, save_params
from ._migrations import migrate
from ._plain import Plain
from ._streams import load_stream, save_stream
from ._values import Arrays, from_json, refusal

_MONITORS = "CDFChangeMonitor", "MeanChangeMonitor"


class Recipe(NamedTuple):
    """A monitor without its stream: the name of its class, and its parameters."""

    name: str
    params: dict[str, Any]


def write_checkpoint(recipe: Recipe, stream: Stream | None, file: IO[bytes]) -> None:
    if recipe.name not in _MONITORS:
        raise refusal(recipe.name)
    monitor = {"class": recipe.name, "params": save_params(recipe.params)}
    parts = save_stream(stream, {}) if stream else {"durable": None, "working": None}
    pack({"monitor": monitor, **parts}, file)


def read_checkpoint(data: bytes) -> tuple[Recipe, Stream | None]:
    recipe, stream = _read(data, {})
    if recipe is None:
        raise damaged("it holds no monitor")
    return recipe, stream


def freeze(stream: Stream) -> tuple[bytes, Any, Any]:
    """A stream as plain bytes, and its two components, which may be the user's own."""
    pack({"monitor": None, **save_stream(stream, dict.fromkeys(COMPONENTS))}, file := io.BytesIO())
    return file.getvalue(), stream.settings.selector, stream.settings.covariance


def thaw(data: bytes, selector: Any, covariance: Any) -> Stream | None:
    """From what `freeze` gave, in this release or an earlier one."""
    _, stream = _read(data, {"selector": selector, "covariance": covariance})
    return stream


def _read(data: bytes, components: Plain) -> tuple[Recipe | None, Stream | None]:
    document, values = unpack(data)
    try:
        if document["format"] == FORMAT:
            document = from_json(document, values)
        else:
            document = migrate(document, Arrays(values).take, components)
        monitor, durable, stream = document["monitor"], document["durable"], None
        if durable is not None:
            durable["settings"] |= components
            stream = load_stream(durable, document["working"])
            check_stream(stream)
        return monitor and Recipe(monitor["class"], load_params(monitor["params"])), stream
    except Exception as error:  # Any value may be of any type, so any error may come.
        raise damaged(f"{type(error).__name__}: {error}") from error
