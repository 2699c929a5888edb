"""A stream as bytes, and back from any released format."""

from dataclasses import replace
from typing import Any

from .._cycle import Stream
from . import _format1, _format2
from ._archive import damaged, pack, unpack
from ._codec import BUILDERS, decode, encode
from ._consistency import check_stream
from ._records import Recipe

_READERS = {1: _format1.migrate, 2: _format2.migrate}


def to_bytes(recipe: Recipe, stream: Stream | None) -> bytes:
    return pack(*encode(recipe, stream and _as_saved(stream)))


def from_bytes(data: bytes) -> tuple[Recipe, Stream | None]:
    recipe, stream = _read(data, {})
    if not isinstance(recipe, Recipe):
        raise damaged("it holds no monitor")
    return recipe, stream


def freeze(stream: Stream) -> tuple[bytes, Any, Any]:
    """A stream as plain bytes, and its two components, which may be the user's own."""
    components = stream.settings.selector, stream.settings.covariance
    return pack(*encode(None, _as_saved(stream), left_out=components)), *components


def thaw(data: bytes, selector: Any, covariance: Any) -> Stream | None:
    """From what `freeze` gave, in this release or an earlier one."""
    return _read(data, {"selector": selector, "covariance": covariance})[1]


def _read(data: bytes, components: dict[str, Any]) -> tuple[Any, Stream | None]:
    def settings(**fields: Any) -> Any:
        return BUILDERS["settings"](**fields | components)

    document, values = unpack(data)
    try:
        read = _READERS.get(document["format"], decode)
        recipe, stream = read(document, values, {**BUILDERS, "settings": settings})
        if stream is not None:
            check_stream(stream)
    except Exception as error:  # Any value may be of any type, so any error may come.
        raise damaged(f"{type(error).__name__}: {error}") from error
    return recipe, stream


def _as_saved(stream: Stream) -> Stream:
    if stream.torn_by:
        raise RuntimeError(
            f"The monitor cannot be saved or copied, since {stream.torn_by} stopped it in the "
            "middle of a row. Load its last checkpoint, or fit it again."
        )
    return replace(stream, level_names=stream.common_names())
