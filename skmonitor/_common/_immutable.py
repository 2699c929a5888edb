"""Values that copies of a monitor can share."""

from typing import Any, Self


class Immutable:
    """For a class whose instances never change, their arrays included."""

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return self
