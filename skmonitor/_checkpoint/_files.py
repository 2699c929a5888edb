"""Read and write a checkpoint's bytes, at a path or in a file object."""

import io
import os
import secrets
import shutil
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

Place = str | os.PathLike[str] | IO[bytes]


def read_bytes(place: Place) -> bytes:
    """Return all the bytes at a path, or the rest of a file object."""
    if isinstance(place, str | os.PathLike):
        return Path(place).read_bytes()
    return _binary(place).read()


def write_bytes(place: Place, data: bytes) -> None:
    """Replace a file in one step, or just write to a file object, a pipe or a device."""
    if not isinstance(place, str | os.PathLike):
        _binary(place).write(data)
    elif os.path.exists(place) and not os.path.isfile(place):
        Path(place).write_bytes(data)
    else:
        _replace(Path(place).resolve(), data)


def _replace(target: Path, data: bytes) -> None:
    """Write a temporary file beside the target, flush it to the disk, and rename it."""
    if not target.parent.is_dir():
        raise FileNotFoundError(f"Cannot save to {target}: its folder does not exist. Create it.")
    temporary = target.with_name(f".skmonitor-{secrets.token_hex(8)}.tmp")
    # A checkpoint holds recent rows, so a replacement is private until it has the old one's rights.
    mode = 0o600 if target.exists() else 0o666
    try:
        with open(temporary, "xb", opener=lambda name, flags: os.open(name, flags, mode)) as file:
            _copy_access(target, temporary)
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        os.replace(temporary, target)
    finally:
        temporary.unlink(missing_ok=True)


def _copy_access(old: Path, new: Path) -> None:
    """Copy the group, the mode and the owner. In that order no other group gets the rights."""
    if os.name == "posix":
        with suppress(OSError):
            status = old.stat()
            os.chown(new, -1, status.st_gid)
            shutil.copystat(old, new)  # Unlike copymode, it includes any access control list.
            os.chown(new, status.st_uid, -1)


def _binary(file: Any) -> IO[bytes]:
    if isinstance(file, io.TextIOBase) or not (hasattr(file, "read") or hasattr(file, "write")):
        raise TypeError(
            f'A checkpoint needs a path or a binary file, as from open(..., "rb"); got {file!r}.'
        )
    return file
