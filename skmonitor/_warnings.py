"""Define the class of the package's warnings, and a helper for their messages."""

from collections.abc import Iterable

_MOST_NAMED = 5


class MonitorWarning(UserWarning):
    """The class of every warning that skmonitor gives."""


def first_few(features: Iterable[str | int]) -> str:
    """Name some features, in a message that could otherwise name thousands."""
    names = [repr(n) if isinstance(n, str) else f"feature {n}" for n in dict.fromkeys(features)]
    return ", ".join(names if len(names) <= _MOST_NAMED else [*names[:_MOST_NAMED], "..."])
