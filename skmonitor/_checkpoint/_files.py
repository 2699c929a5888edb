"""Write a checkpoint so that no failure costs the previous one."""

import io
import os
import secrets
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any

Place = str | os.PathLike[str] | IO[bytes]


def read(path: Place) -> bytes:
    return Path(path).read_bytes() if isinstance(path, str | os.PathLike) else _binary(path).read()


def write(data: bytes, path: Place, load: Callable[[bytes], object]) -> None:
    """A file is replaced only if `load` takes the data."""
    if not isinstance(path, str | os.PathLike):
        _binary(path).write(data)
        return
    target = Path(path).resolve()
    if not target.parent.is_dir():
        raise FileNotFoundError(f"Cannot save to {path}: its folder does not exist. Create it.")
    if target.exists():
        _check_that_it_loads(data, path, load)
    draft = target.with_name(f".{target.name[:100]}.{secrets.token_hex(6)}.tmp")
    try:
        with open(draft, "xb") as file:
            # A checkpoint holds recent rows, so it stays as private as the one it replaces.
            if target.is_file():
                draft.chmod(target.stat().st_mode & 0o777)
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        os.replace(draft, target)
    finally:
        draft.unlink(missing_ok=True)


def _check_that_it_loads(data: bytes, path: object, load: Callable[[bytes], object]) -> None:
    try:
        load(data)
    except ValueError as error:
        raise RuntimeError(
            f"{path} was left as it was, since the new checkpoint would not load. "
            "Load that file, or fit the monitor again."
        ) from error


def _binary(file: Any) -> IO[bytes]:
    if isinstance(file, io.TextIOBase) or not (hasattr(file, "read") or hasattr(file, "write")):
        raise TypeError(
            f'A checkpoint needs a path or a binary file, as from open(..., "rb"); got {file!r}.'
        )
    return file
