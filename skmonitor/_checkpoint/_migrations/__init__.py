"""From each released format to the present one, by way of those between.

These files map dicts to dicts, and import nothing of the running code. So they stay true however
that changes. What they give has no working part, and is rebuilt when it is loaded.
"""

from typing import Any

from . import _format1, _format2, _format3
from ._records import Record, TakeArray, read_records


def migrate(document: dict[str, Any], take_array: TakeArray, components: Record) -> Record:
    """`document` is as JSON gives it. A pickle keeps the `components` of its settings apart."""
    monitor, stream = read_records(document, take_array)
    if stream is not None:
        stream["settings"] |= components
        if document["format"] <= 1:
            stream = _format1.as_format_2(stream, monitor["params"])
        if document["format"] <= 2:
            stream = _format2.as_format_3(stream)
        stream = _format3.as_format_4(stream)
    return {"monitor": monitor, "durable": stream, "working": None}
