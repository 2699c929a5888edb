"""Checkpoints of streams. docs/checkpoints.md describes the format."""

from ._archive import damaged
from ._files import Place, read, write
from ._records import Recipe
from ._streams import freeze, from_bytes, thaw, to_bytes

__all__ = [
    "Place",
    "Recipe",
    "damaged",
    "freeze",
    "from_bytes",
    "read",
    "thaw",
    "to_bytes",
    "write",
]
