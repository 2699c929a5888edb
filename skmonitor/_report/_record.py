"""Hold the rows and the events that a report or a plot shows."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Self

import numpy as np

from .._incidents import DriftEvent, FeatureChange
from .._loop import Stream
from .._periodic._clock import local_ticks, usual_pace
from .._segments import POOL
from .._series import KEPT_ROWS, NO_TIME, Name, Series
from .._typing import Booleans, Floats, Integers

if TYPE_CHECKING:
    from .._estimators._status import Status

Changes = list[tuple[DriftEvent, FeatureChange]]
HIGHEST_RATIO = 2  # The tests' curves are cut here, or one huge jump would flatten them.
# Each test's name for users, its colour, and what it looks for.
TESTS = {
    "multiscale": ("recent rows", "#e69f00", "Recent windows of every length, against the past."),
    "cusum": ("slow drift", "#0072b2", "A small difference that adds up over many rows."),
    "steps": ("steps", "#882255", "A step far larger than any before."),
    "run": ("stuck values", "#009e73", "One value that repeats for longer than it ever has."),
}
_HOUR = 3600e6  # In microseconds.


@dataclass(eq=False)
class Record:
    """All the rows of a scan, or those that a running monitor still has, with their events.

    Attributes
    ----------
    stream, status
        As they are after the last row.
    positions : ndarray of shape (n_rows,)
        Each row's position, as events count them.
    matrix : ndarray of shape (n_lines, n_rows)
    instants : ndarray of shape (n_rows,)
    ratios : dict
        For a scan, each test's statistic over its threshold at each row.
    n_earlier : int
        The number of events before these, which are no longer known.
    local_times : ndarray of shape (n_rows,)
        In microseconds, or NaN if the stream has no time.
    axis_times : ndarray of shape (n_rows,), or None
        The same, if they are in good enough order to serve as an axis.
    changes : dict
        The changes of each feature that an event names, in their order.
    numbers : dict
        The number of each event on the page, by its `id`.
    """

    stream: Stream
    status: "Status"
    events: list[DriftEvent]
    positions: Integers
    matrix: Floats
    instants: Integers
    ratios: dict[str, Floats] = field(default_factory=dict)
    n_earlier: int = 0

    def __post_init__(self) -> None:
        zone = self.stream.reader.clock.zone if self.stream.reader.clock else None
        self.local_times = local_ticks(self.instants, zone, np.nan, usual_pace(self.instants))
        is_timed = np.count_nonzero(self.instants != NO_TIME) >= max(len(self.instants) / 2, 2)
        self.axis_times = _in_order(self.local_times) if is_timed else None
        self.numbers = {id(event): n for n, event in enumerate(self.events, self.n_earlier + 1)}
        self.changes: dict[Name, Changes] = {}
        for event in self.events:
            for change in event.changes:
                self.changes.setdefault(change.feature, []).append((event, change))

    @classmethod
    def of_running(cls, stream: Stream, status: "Status") -> Self:
        """Take a stream's latest rows, and its sample of the older ones."""
        history, older, end = stream.history, stream.history.older, stream.position
        positions = np.append(older.positions, np.arange(history.start, end))
        matrix = np.full((len(history.matrix), len(positions)), np.nan)
        matrix[: len(older.matrix), : len(older.positions)] = older.matrix
        matrix[:, len(older.positions) :] = history.matrix[:, : end - history.start]
        instants = np.append(older.times, history.times(history.start, end))
        # How many more rows are kept depends on the chunks, and the page must not.
        rows = [
            row
            for row, at in enumerate(positions.tolist())
            if at >= older.origin and (at >= end - KEPT_ROWS or older.nearest(at, end) == at)
        ]
        return cls(
            stream,
            status,
            [*stream.popped, *stream.events],
            positions[rows] - stream.incidents.offset,
            matrix[:, rows],
            instants[rows],
            n_earlier=stream.n_popped - len(stream.popped),
        )

    def row_of(self, position: int) -> int:
        """Return the first of its rows from a position on, or else its last."""
        return min(int(self.positions.searchsorted(position)), len(self.positions) - 1)

    def series_of(self, name: Name, *roles: str) -> Series | None:
        """Return a feature's series that has the first of these roles that any has."""
        own = {each.role: each for each in self.stream.roster.series if each.feature == name}
        return next((own[role] for role in roles if role in own), None)

    def values(self, series: Series) -> Floats:
        """Return a series' values as they came. They are NaN where it was paused."""
        values = self.matrix[series.source.line]
        values = np.isnan(values).astype(float) if series.role == "missing" else values.copy()
        positions = self.positions + self.stream.incidents.offset
        for first, last in self.stream.history.pauses.get(series.feature, ()):
            values[(first <= positions) & (positions < last)] = np.nan
        return values

    def is_inside(self, change: FeatureChange) -> Booleans:
        """Tell which rows are in the segment of a change. All are, if it has none."""
        segments = self.stream.roster.segments
        if not (change._place and segments and segments.pool):
            return np.ones(len(self.positions), bool)
        codes, watched = self.matrix[segments.pool.by.line], segments.watched
        own = [code for code, each in watched.items() if each.segment.name == change.segment]
        return (
            np.isin(codes, list(watched), invert=True)
            if change.segment == POOL
            else np.isin(codes, own)
        )

    def alarm_rows(self, test: str) -> list[int]:
        """Return the rows at which a test passed its threshold and an event came."""
        rows = (self.row_of(event.index) for event in self.events)
        return [row for row in rows if self.ratios[test][row] > 1]


def _in_order(times: Floats) -> Floats | None:
    """Return times with any leading NaN filled in, unless they step far back."""
    times = np.nan_to_num(times, nan=np.nanmin(times))
    span, setback = times[-1] - times[0], (np.maximum.accumulate(times) - times).max()
    # Clocks go back an hour, and rows come a little late. Shuffled times would be a scribble.
    return times if span > 0 and setback <= max(min(_HOUR, span / 4), span / 50) else None
