"""Checkpoints of streams. docs/checkpoints.md describes the format."""

from ._container import Data, damaged
from ._documents import Recipe, freeze, read_checkpoint, thaw, write_checkpoint
from ._files import Place, Replacement, is_replaceable, read, write_into

__all__ = [
    "Data",
    "Place",
    "Recipe",
    "Replacement",
    "damaged",
    "freeze",
    "is_replaceable",
    "read",
    "read_checkpoint",
    "thaw",
    "write_checkpoint",
    "write_into",
]
