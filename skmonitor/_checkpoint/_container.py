"""Write and read a checkpoint: a ZIP file of a JSON document and its arrays, with a checksum."""

import hashlib
import io
import json
import zipfile
from collections.abc import Sequence
from typing import Any

from .._loop import Stream
from ._rebuild import rebuild
from ._record import record_of
from ._values import Arrays, Decoder, Encoder

FORMAT = 5
# Raise it whenever a class in a stream changes its fields or their meaning. The working part of
# any other version is passed over, and the stream is rebuilt from the durable part.
WORKING_VERSION = 1
_DIGEST_LENGTH = 64


def pack(monitor: dict[str, Any] | None, stream: Stream | None, apart: Sequence[Any] = ()) -> bytes:
    """Return the checkpoint of a monitor's `class` and `params`, and of its stream.

    A pickle has no `monitor`, and holds the stream's selector and covariance `apart`.
    """
    arrays = Arrays()
    parts = {"monitor": monitor, "durable": stream and record_of(stream), "working": stream}
    document = {"format": FORMAT, "working_version": WORKING_VERSION}
    document |= {name: Encoder(arrays, apart)(part) for name, part in parts.items()}
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        text = json.dumps(document, separators=(",", ":"))
        archive.writestr(zipfile.ZipInfo("monitor.json"), text)
        with archive.open(zipfile.ZipInfo("arrays.bin"), "w", force_zip64=True) as member:
            member.writelines(arrays.offsets)
        archive.comment = bytes(_DIGEST_LENGTH)
    with file.getbuffer() as data:
        data[-_DIGEST_LENGTH:] = _digest(data)
    return file.getvalue()


def unpack(data: bytes, apart: Sequence[Any] = ()) -> tuple[dict[str, Any] | None, Stream | None]:
    """Return what `pack` was given, in this release or an earlier one."""
    if data[:2] != b"PK":
        raise ValueError("It is not a skmonitor checkpoint. Pass a file that `save` wrote.")
    if _digest(memoryview(data)) != data[-_DIGEST_LENGTH:]:
        raise damaged("its checksum does not match: it is truncated or altered")
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
        document = json.loads(archive.read("monitor.json"))
        if document["format"] <= FORMAT:
            return _read(document, archive, apart)
    except (MemoryError, ImportError):
        raise
    except Exception as error:  # Any value may be of any type, so any error may come.
        raise damaged(f"{type(error).__name__}: {error}") from error
    raise ValueError(
        f"The checkpoint has format version {document['format']}, and this release reads up to "
        f"{FORMAT}. It comes from a newer skmonitor: upgrade to read it."
    )


def damaged(cause: str) -> ValueError:
    """Return the error for a checkpoint that cannot be read."""
    return ValueError(
        f"The checkpoint is damaged ({cause}). Restore it from a backup, or fit a new monitor."
    )


def _read(document: Any, archive: zipfile.ZipFile, apart: Sequence[Any]) -> tuple[Any, Any]:
    if document["format"] < FORMAT:
        from ._old import read_old

        monitor, record = read_old(document, archive, apart)
        stream = rebuild(record) if record else None
    else:
        arrays = archive.read("arrays.bin")
        monitor = Decoder(arrays)(document["monitor"])
        if document["working_version"] == WORKING_VERSION:
            stream = Decoder(arrays, apart)(document["working"])
        else:
            record = Decoder(arrays, apart)(document["durable"])
            stream = rebuild(record) if record else None
    if not isinstance(stream, Stream | None):
        raise TypeError("its working part is no stream")
    return monitor and {"class": str(monitor["class"]), "params": dict(monitor["params"])}, stream


def _digest(data: memoryview) -> bytes:
    """Return the checksum of all but the last bytes, which are the place for it."""
    return hashlib.sha256(data[:-_DIGEST_LENGTH]).hexdigest().encode()
