"""A checkpoint as plain data that a test may alter."""

import io

from skmonitor._checkpoint import _container, _values


def document_in(data):
    document, values = _container.unpack(data)
    return _values.from_json(document, values.copy())


def packed(document):
    _container.pack(document, file := io.BytesIO())
    return file.getvalue()


def dicts_in(value):
    """At any depth."""
    if isinstance(value, dict):
        yield value
    if isinstance(value, dict | list | tuple):
        for item in value.values() if isinstance(value, dict) else value:
            yield from dicts_in(item)
