"""Read what releases 0.1.0 to 0.4.0 stored. Only loading such a file or pickle imports this.

Formats 1 to 3 are first brought to the shape of format 4, in `_earlier.py`. `_format4.py` turns
that into the durable part of format 5, from which the stream is rebuilt.
"""

import io
import zipfile
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._classes import COMPONENTS
from .._record import Record
from . import _earlier
from ._format4 import as_record
from ._values import read_objects, read_parts


def read_old(
    document: Record, archive: zipfile.ZipFile, apart: Sequence[Any]
) -> tuple[Record | None, Record | None]:
    """Return a monitor's `class` and `params`, and the record of its stream. Either may be None."""
    if (version := document["format"]) == 4:
        monitor, stream = read_parts(document, np.frombuffer(archive.read("values.bin"), "<f8"))
    else:
        values = np.load(io.BytesIO(archive.read("values.npy")), allow_pickle=False)
        monitor, stream = read_objects(document, values)
    for params in monitor and monitor["params"], stream and stream["settings"]:
        for name in "selector", "covariance":
            if params and isinstance(saved := params.get(name), dict):
                params[name] = COMPONENTS[saved["class"]](**saved["params"])
    if stream is None:
        return monitor, None
    stream["settings"] |= dict(zip(("selector", "covariance"), apart, strict=False))
    if version == 1:
        stream = _earlier.format_1_as_2(stream, monitor["params"])
    if version <= 2:
        stream = _earlier.format_2_as_3(stream)
    if version <= 3:
        stream = _earlier.format_3_as_4(stream)
    return monitor, as_record(stream)
