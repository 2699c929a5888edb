"""What the account of a change may ask of its stream."""

from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

from .._findings import Finding
from .._input import Schema
from .._watch import Times, Watch, Watches, no_times


class Sieve(Protocol):
    """Holds back a finding that is not of all the segments."""

    def lets_through(self, watch: Watch, finding: Finding) -> bool:
        """For an alarm. If not, the sieve has answered it."""

    def bears_out(self, watch: Watch, finding: Finding) -> bool:
        """For mere evidence of another watch's change."""


class EventContext(NamedTuple):
    """The stream, after the row that is being dealt with."""

    position: int
    schema: Schema
    watches: Watches
    level_names: dict[float, str]
    times_of: Callable[[list[int]], list[Any]]
    local_times: Times = no_times
    is_traced: bool = False  # Whether its events may be pictured.
    sieve: Sieve | None = None
    # From the watches' positions to the rows as events count them.
    row_number: Callable[[int], int] = int
    label_of: Callable[[float], Any] = float  # From a local time to the form that the rows' have.
