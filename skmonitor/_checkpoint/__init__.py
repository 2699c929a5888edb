"""Checkpoints of streams. docs/checkpoints.md describes the format."""

from ._archive import damaged
from ._files import Place, Replacement, is_replaceable, read, write_into
from ._records import Recipe
from ._streams import freeze, from_bytes, thaw, to_bytes

__all__ = [
    "Place",
    "Recipe",
    "Replacement",
    "damaged",
    "freeze",
    "from_bytes",
    "is_replaceable",
    "read",
    "thaw",
    "to_bytes",
    "write_into",
]
