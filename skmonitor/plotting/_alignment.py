"""Tell which of a stream's rows a user has passed with an event."""

from numbers import Integral

import numpy as np

from .._common import Floats
from .._events import DriftEvent
from .._figures import times_of
from .._input import Table, stamp_of

_SAY_START = "or give the position of its first row as `start`."


def first_position(event: DriftEvent, table: Table, start: int | None) -> int:
    """The stream position of the table's first row. The table is sure to hold the alarm."""
    if start is None:
        start = _inferred(event, table)
    elif not isinstance(start, Integral):
        raise TypeError(f"start must be the position of X's first row, an integer; got {start!r}.")
    if start > event.index:
        raise ValueError(
            f"X starts at row {start}, after the alarm at row {event.index}. Pass earlier rows."
        )
    if start + table.n_rows <= event.index:
        raise ValueError(
            f"X ends before the alarm at row {event.index}. Pass all rows since fit, {_SAY_START}"
        )
    return start


def _inferred(event: DriftEvent, table: Table) -> int:
    by_length = _by_length(event, table.n_rows)
    times = times_of(table) if stamp_of(event.time) else None
    if times is None:
        if by_length is None:
            raise ValueError(
                f"X has {table.n_rows} rows, so it is neither the scanned rows nor all rows since "
                f"fit. Pass one of those, {_SAY_START}"
            )
        return by_length
    starts = _by_time(event, times)
    if len(starts) == 1:
        return starts[0]
    if by_length is not None and by_length in starts:
        return by_length
    count = "Several rows of X have" if starts else "No row of X has"
    raise ValueError(
        f"{count} the alarm's time, {event.time}. Pass the rows as the monitor got them, "
        + _SAY_START
    )


def _by_length(event: DriftEvent, n_rows: int) -> int | None:
    scan_start, scan_rows = event._scan_start, event._scan_rows
    if n_rows == scan_rows:
        return scan_start
    since_fit = not scan_start or n_rows >= scan_start + scan_rows or n_rows == event.index + 1
    return 0 if since_fit else None


def _by_time(event: DriftEvent, times: Floats) -> list[int]:
    """The starts that give the alarm its time, and the change too if it is among the rows."""
    alarm, change = stamp_of(event.time), stamp_of(event.change_time)
    assert alarm is not None
    (rows,) = np.nonzero(times == alarm[0])
    if change and len(rows) > 1:
        changed = rows - (event.index - event.change_point)
        rows = rows[(changed < 0) | (times[np.maximum(changed, 0)] == change[0])]
    return (event.index - rows).tolist()
