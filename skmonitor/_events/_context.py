"""What the account of a change may ask of its stream."""

from collections.abc import Callable
from typing import Any, NamedTuple

from .._input import Schema
from .._watch import Times, Watches, no_times


class EventContext(NamedTuple):
    """The stream, after the row that is being dealt with."""

    position: int
    schema: Schema
    watches: Watches
    level_names: dict[float, str]
    times_of: Callable[[list[int]], list[Any]]
    local_times: Times = no_times
    is_traced: bool = False  # Whether its events may be pictured.
