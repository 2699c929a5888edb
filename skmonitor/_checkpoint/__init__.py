"""Checkpoints of streams. docs/checkpoints.md describes the format."""

from ._container import damaged
from ._documents import Recipe, freeze, read_checkpoint, thaw, write_checkpoint
from ._files import Place, is_replaceable, read, replace_file, write_into

__all__ = [
    "Place",
    "Recipe",
    "damaged",
    "freeze",
    "is_replaceable",
    "read",
    "read_checkpoint",
    "replace_file",
    "thaw",
    "write_checkpoint",
    "write_into",
]
