"""Store a monitor, and open what any release has stored. docs/checkpoints.md has the format."""

from ._classes import refusal
from ._container import damaged, pack, unpack
from ._files import Place, read_bytes, write_bytes

__all__ = ["Place", "damaged", "pack", "read_bytes", "refusal", "unpack", "write_bytes"]
