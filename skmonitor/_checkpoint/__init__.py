"""Checkpoints. docs/checkpoints.md describes the format."""

import io
import os
import secrets
from dataclasses import replace
from pathlib import Path
from typing import IO, Any

from .._cycle import Stream
from .._monitors import BaseMonitor
from . import _format1, _format2
from ._archive import damaged, pack, unpack
from ._codec import BUILDERS, decode, encode
from ._consistency import check_stream

_MIGRATIONS = {1: _format1.migrate, 2: _format2.migrate}


def dumps(monitor: BaseMonitor) -> bytes:
    with monitor._turns:
        return pack(*encode(monitor, monitor._stream and _without_rare_names(monitor._stream)))


def _without_rare_names(stream: Stream) -> Stream:
    return replace(stream, level_names=stream.common_names())


def freeze(stream: Stream) -> tuple[bytes, Any, Any]:
    """A stream as plain bytes, and its two components, which may be the user's own."""
    components = stream.settings.selector, stream.settings.covariance
    return pack(*encode(None, _without_rare_names(stream), left_out=components)), *components


def thaw(data: bytes, selector: Any, covariance: Any) -> Stream:
    def settings(**fields: Any) -> Any:
        return BUILDERS["settings"](**fields | {"selector": selector, "covariance": covariance})

    _, stream = decode(*unpack(data), {**BUILDERS, "settings": settings})
    check_stream(stream)
    return stream


def loads(data: bytes) -> BaseMonitor:
    document, values = unpack(data)
    try:
        if migrate := _MIGRATIONS.get(document["format"]):
            monitor, stream = migrate(document, values)
        else:
            monitor, stream = decode(document, values, BUILDERS)
        if not isinstance(monitor, BaseMonitor):
            raise ValueError("it holds no monitor")
        if stream is not None:
            check_stream(stream)
            monitor._adopt(stream)
    except Exception as error:  # Any value may be of any type, so any error may come.
        raise damaged(f"{type(error).__name__}: {error}") from error
    return monitor


def save(monitor: BaseMonitor, path: str | os.PathLike[str] | IO[bytes]) -> None:
    with monitor._turns:
        if error := monitor._stream and monitor._stream.torn_by:
            raise RuntimeError(
                f"The monitor was not saved, since {error} stopped it in the middle of a row. "
                "Load its last checkpoint, or fit it again."
            )
        data = dumps(monitor)
    if not isinstance(path, str | os.PathLike):
        _binary(path).write(data)
        return
    target = Path(path).resolve()
    if not target.parent.is_dir():
        raise FileNotFoundError(f"Cannot save to {path}: its folder does not exist. Create it.")
    if target.exists():
        _check_that_it_loads(data, path)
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


def _check_that_it_loads(data: bytes, path: object) -> None:
    try:
        loads(data)
    except ValueError as error:
        raise RuntimeError(
            f"{path} was left as it was, since the new checkpoint would not load. "
            "Load that file, or fit the monitor again."
        ) from error


def load(path: str | os.PathLike[str] | IO[bytes]) -> BaseMonitor:
    """Read a monitor that its `save` method wrote, from a path or a binary file object.

    No code in the file is executed.

    Raises
    ------
    ValueError
        If the file is no checkpoint, is damaged, or comes from a newer release.

    Examples
    --------
    >>> import tempfile
    >>> from skmonitor import CDFChangeMonitor
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     CDFChangeMonitor(alpha=0.01).save(f"{folder}/monitor.skm")
    ...     load(f"{folder}/monitor.skm")
    CDFChangeMonitor(alpha=0.01)
    """
    data = Path(path).read_bytes() if isinstance(path, str | os.PathLike) else _binary(path).read()
    try:
        return loads(data)
    except ValueError as error:
        raise ValueError(f"Cannot load {path}. {error}") from error


def _binary(file: Any) -> IO[bytes]:
    if isinstance(file, io.TextIOBase) or not (hasattr(file, "read") or hasattr(file, "write")):
        raise TypeError(
            f'A checkpoint needs a path or a binary file, as from open(..., "rb"); got {file!r}.'
        )
    return file
