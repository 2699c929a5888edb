"""Write a checkpoint so that no failure, and no slower save, costs the previous one."""

import errno
import io
import mmap
import os
import secrets
import shutil
from collections.abc import Callable
from contextlib import suppress
from itertools import takewhile
from pathlib import Path
from typing import IO, Any, Self

from ._container import Data

Place = str | os.PathLike[str] | IO[bytes]


def read(path: Place) -> bytes:
    return Path(path).read_bytes() if isinstance(path, str | os.PathLike) else _binary(path).read()


def is_replaceable(path: Place) -> bool:
    """Whether it names a regular file, or nothing yet. A pipe or a device must stay what it is."""
    return isinstance(path, str | os.PathLike) and (
        os.path.isfile(path) or not os.path.exists(path)
    )


def write_into(place: Place, data: bytes) -> None:
    """For what cannot be replaced: a file object, a pipe or a device."""
    if isinstance(place, str | os.PathLike):
        with open(place, "wb") as opened:
            opened.write(data)
        return
    file, rest = _binary(place), data
    while rest:
        n_written = file.write(rest)
        if n_written is None and not isinstance(file, io.RawIOBase):
            break  # Many file-like objects do not count what they write.
        if not n_written:
            raise BlockingIOError(
                errno.EAGAIN,
                f"The file took only {len(data) - len(rest)} of the checkpoint's {len(data)} "
                "bytes. Save to a path, or to a file in blocking mode.",
            )
        rest = rest[n_written:]
    if hasattr(file, "flush"):  # A full disk may show only now.
        file.flush()


class Replacement:
    """A context for one save to a path. It writes a draft beside the file, and renames that.

    Call `take_place` at the moment that the state is read. Of saves that overlap, the one with the
    later state then wins. That takes no lock, which a signal handler or a fork could find held.
    """

    def __init__(self, path: Place) -> None:
        assert isinstance(path, str | os.PathLike)
        self.path, self.target = path, Path(path).resolve()
        if not self.target.parent.is_dir():
            raise FileNotFoundError(f"Cannot save to {path}: its folder does not exist. Create it.")
        self.draft = self.target.with_name(f".{self.target.name[:100]}.{secrets.token_hex(6)}.tmp")
        self.process, self.is_overtaken = os.getpid(), False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with suppress(ValueError):
            _UNDER_WAY.remove(self)
        self.draft.unlink(missing_ok=True)

    def take_place(self) -> None:
        _UNDER_WAY.append(self)

    def replace(self, write: Callable[[IO[bytes]], None], load: Callable[[Data], object]) -> None:
        """An existing file is replaced only if `load` takes what `write` has put in the draft."""
        is_new = not self.target.exists()
        with open(self.draft, "x+b", opener=None if is_new else _open_privately) as file:
            write(file)
            file.flush()
            if not is_new:
                self._check_that_it_loads(file, load)
                with suppress(FileNotFoundError):  # A later save has removed one of the two.
                    _copy_access(self.target, self.draft)
            os.fsync(file.fileno())
        self._overtake_earlier()
        try:
            if not self.is_overtaken:
                os.replace(self.draft, self.target)
        except FileNotFoundError:
            if not self.is_overtaken:
                raise
        _sync_folder(self.target.parent)

    def _overtake_earlier(self) -> None:
        """Without its draft, one that has already looked at its flag can rename nothing."""
        for other in takewhile(lambda each: each is not self, _UNDER_WAY.copy()):
            if (other.target, other.process) == (self.target, self.process):
                other.is_overtaken = True
                with suppress(OSError):
                    other.draft.unlink()

    def _check_that_it_loads(self, file: IO[bytes], load: Callable[[Data], object]) -> None:
        """The draft is mapped into memory, so that only the monitor in it takes any."""
        mapped = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
        try:
            load(mapped)
        except ValueError as error:
            raise RuntimeError(
                f"{self.path} was left as it was, since the new checkpoint would not load. "
                "Load that file, or fit the monitor again."
            ) from error
        mapped.close()


_UNDER_WAY: list[Replacement] = []  # In the order in which they read their monitors.


def _open_privately(path: str, flags: int) -> int:
    return os.open(path, flags, 0o600)


def _copy_access(old: Path, new: Path) -> None:
    """A checkpoint holds recent rows, so it stays as private as the one that it replaces."""
    wanted = old.stat()
    if hasattr(os, "chown"):
        for owner, group in (-1, wanted.st_gid), (wanted.st_uid, -1):
            with suppress(OSError):  # Only root may give a file away.
                os.chown(new, owner, group)
    shutil.copystat(old, new)  # The mode, and any access control list.
    os.utime(new)  # But not the times.
    if new.stat().st_gid != wanted.st_gid:
        new.chmod(wanted.st_mode & 0o707)  # Those rights were another group's.


def _sync_folder(folder: Path) -> None:
    """Until then, a power cut may undo the rename."""
    try:
        descriptor = os.open(folder, os.O_RDONLY)
    except PermissionError:  # As on Windows.
        return
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno not in (errno.EINVAL, errno.ENOTSUP):  # Some file systems cannot.
            raise
    finally:
        os.close(descriptor)


def _binary(file: Any) -> IO[bytes]:
    if isinstance(file, io.TextIOBase) or not (hasattr(file, "read") or hasattr(file, "write")):
        raise TypeError(
            f'A checkpoint needs a path or a binary file, as from open(..., "rb"); got {file!r}.'
        )
    return file
