"""The container: a ZIP file of the arrays' values and a JSON document, sealed by a digest."""

import hashlib
import io
import json
import struct
import zipfile
from typing import IO, Any

import numpy as np

from .._common import Floats
from ._values import to_json

FORMAT = 4

_DIGEST_LENGTH = 64
# Of a member's local header: its fixed part, which ends with the lengths of two more.
_HEADER_LENGTH, _LENGTHS = 30, struct.Struct("<HH")


def damaged(cause: object) -> ValueError:
    return ValueError(
        f"The checkpoint is damaged ({cause}). Restore it from a backup, or fit a new monitor."
    )


def pack(document: dict[str, Any], file: IO[bytes]) -> None:
    """Each array is written as it is met, so an iterator in the document need not hold them all."""
    sealing = _Sealing(file)
    with zipfile.ZipFile(sealing, "w") as archive:  # type: ignore[call-overload]
        with archive.open(zipfile.ZipInfo("values.bin"), "w", force_zip64=True) as member:
            text = to_json({"format": FORMAT, **document}, member)
        archive.writestr(zipfile.ZipInfo("monitor.json"), text)
        archive.comment = bytes(_DIGEST_LENGTH)
    sealing.seal()


class _Sealing:
    """A file that holds back the last bytes, which are the ZIP comment, and puts a digest there."""

    def __init__(self, file: IO[bytes]) -> None:
        self.file, self.digest, self.held = file, hashlib.sha256(), b""

    def write(self, data: Any) -> int:
        given = memoryview(data).cast("B")
        if len(given) < _DIGEST_LENGTH:
            parts = [memoryview(self.held + given)]
        else:
            parts = [memoryview(self.held), given]
        parts[-1], self.held = parts[-1][:-_DIGEST_LENGTH], bytes(parts[-1][-_DIGEST_LENGTH:])
        for part in parts:
            self.digest.update(part)
            self.file.write(part)
        return len(given)

    def flush(self) -> None:
        """`seal` is still to come."""

    def seal(self) -> None:
        self.file.write(self.digest.hexdigest().encode())


def unpack(data: bytes) -> tuple[dict[str, Any], Floats]:
    """The document as JSON gives it, and a view of the values in `data`."""
    if data[:2] != b"PK":
        raise ValueError("It is not a skmonitor checkpoint. Pass a file that `save` wrote.")
    digest = hashlib.sha256(memoryview(data)[:-_DIGEST_LENGTH]).hexdigest()
    if digest.encode() != data[-_DIGEST_LENGTH:]:
        raise damaged("its checksum does not match: it is truncated or altered")
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
        document = json.loads(bytes(_member(archive, "monitor.json", data)))
        version = document["format"]
        if version == FORMAT:
            return document, np.frombuffer(_member(archive, "values.bin", data), "<f8")
        if version in range(1, FORMAT):
            return document, _values_of_npy(_member(archive, "values.npy", data))
    except Exception as error:  # Parsers raise many kinds, and to the user all mean one thing.
        raise damaged(error) from error
    raise ValueError(
        f"The checkpoint has format version {version!r}, and this release reads up to "
        f"{FORMAT}. It comes from a newer skmonitor: upgrade to read it."
    )


def _member(archive: zipfile.ZipFile, name: str, data: bytes) -> memoryview:
    """In place, where `archive.read` would copy it."""
    info = archive.getinfo(name)
    if info.compress_type != zipfile.ZIP_STORED:
        raise ValueError(f"{name} is compressed")
    start = info.header_offset + _HEADER_LENGTH
    start += sum(_LENGTHS.unpack_from(data, start - _LENGTHS.size))
    return memoryview(data)[start : start + info.file_size]


def _values_of_npy(member: memoryview) -> Floats:
    """Like `np.load`, but the header cannot ask for more memory than the data fills."""
    header = io.BytesIO(member[:1024])
    np.lib.format.read_magic(header)
    shape, _, dtype = np.lib.format.read_array_header_1_0(header)
    values = np.frombuffer(member, "<f8", offset=header.tell())
    if dtype != values.dtype or shape != values.shape:
        raise ValueError("values.npy does not match its header")
    return values
