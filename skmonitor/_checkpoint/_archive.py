"""The container: a ZIP file of one JSON document and one array, sealed by a digest."""

import hashlib
import io
import json
import zipfile
from typing import Any

import numpy as np

from .._common import Floats

FORMAT = 3
_DIGEST_LENGTH = 64


def damaged(cause: object) -> ValueError:
    return ValueError(
        f"The checkpoint is damaged ({cause}). Restore it from a backup, or fit a new monitor."
    )


def pack(document: dict[str, Any], values: Floats) -> bytes:
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        text = json.dumps({"format": FORMAT, **document}, allow_nan=False)
        archive.writestr(zipfile.ZipInfo("monitor.json"), text)
        with archive.open(zipfile.ZipInfo("values.npy"), "w", force_zip64=True) as member:
            np.save(member, values.astype("<f8", copy=False))
        archive.comment = bytes(_DIGEST_LENGTH)
    body = buffer.getvalue()[:-_DIGEST_LENGTH]
    return body + _digest(body)


def unpack(data: bytes) -> tuple[dict[str, Any], Floats]:
    if not data.startswith(b"PK"):
        raise ValueError("It is not a skmonitor checkpoint. Pass a file that `save` wrote.")
    if _digest(data[:-_DIGEST_LENGTH]) != data[-_DIGEST_LENGTH:]:
        raise damaged("its checksum does not match: it is truncated or altered")
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
        document = json.loads(_read(archive, "monitor.json"))
        version = document["format"]
        if version in range(1, FORMAT + 1):
            return document, _read_values(_read(archive, "values.npy"))
    except Exception as error:  # Parsers raise many kinds, and to the user all mean one thing.
        raise damaged(error) from error
    raise ValueError(
        f"The checkpoint has format version {version!r}, and this release reads up to "
        f"{FORMAT}. "
        "It comes from a newer skmonitor: upgrade to read it."
    )


def _digest(body: bytes) -> bytes:
    return hashlib.sha256(body).hexdigest().encode()


def _read(archive: zipfile.ZipFile, name: str) -> bytes:
    # A stored member cannot be larger than the file.
    if archive.getinfo(name).compress_type != zipfile.ZIP_STORED:
        raise ValueError(f"{name} is compressed")
    return archive.read(name)


def _read_values(data: bytes) -> Floats:
    """Like `np.load`, but the header cannot ask for more memory than the data fills."""
    stream = io.BytesIO(data)
    np.lib.format.read_magic(stream)
    shape, _, dtype = np.lib.format.read_array_header_1_0(stream)
    values = np.frombuffer(data, "<f8", offset=stream.tell())
    if dtype != values.dtype or shape != values.shape:
        raise ValueError("values.npy does not match its header")
    return values
