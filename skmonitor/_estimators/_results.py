"""Define what a monitor returns from `scan`, and shows of its groups."""

from dataclasses import dataclass, field, replace
from os import PathLike
from typing import Any, Self, overload

import narwhals.stable.v2 as nw
import numpy as np

from .._checkpoint import pack, unpack
from .._frames import frame_of
from .._incidents import DriftEvent, for_json
from .._loop import Group, Stream
from .._report import TESTS, Record, alarms_text, deliver, for_notebook, report_of
from .._series import NO_TIME, Name
from .._typing import Floats, Integers
from ._health import status_of
from ._progress import ProgressBar

_TESTS = {
    "cusum": [],
    "multiscale": ["multiscale", "run"],
    "combined": ["multiscale", "run"],
    "auto": ["multiscale", "steps", "run"],
}


@dataclass(frozen=True, eq=False)
class GroupReference:
    """A group of features that the cusum tests jointly, with its points and covariance."""

    features: tuple[Name, ...]
    points_: Floats
    covariance_: Floats

    @classmethod
    def of(cls, group: Group) -> Self:
        """Return a copy of a group's latest reference, which is empty if it has had none."""
        features, learned = tuple(each.feature for each in group.series), group.detector.reference
        return cls(features, learned.points.copy(), learned.long_run.copy())


@dataclass(frozen=True, eq=False)
class MonitoringResult:
    """The outcome of `scan`. A notebook shows it as the page of `to_html`.

    Attributes
    ----------
    statistic : ndarray of shape (n_rows,)
        The cusum's statistic, for the group nearest its threshold; NaN while it is learning.
    threshold : ndarray of shape (n_rows,)
        That group's threshold. Another test may raise an alarm before it is reached.
    events : list of DriftEvent
        The alarms in these rows.
    """

    statistic: Floats
    threshold: Floats
    events: list[DriftEvent]
    _positions: Integers = field(repr=False)
    _ratios: dict[str, Floats] = field(repr=False)  # Each other test's statistic over threshold.
    _index: Any = field(repr=False)
    _lines: dict[tuple[Name, str], Floats] = field(repr=False)  # The rows, by feature and role.
    _times: Integers = field(repr=False)
    _stream: Stream = field(repr=False)  # After the last row.

    def __getstate__(self) -> dict[str, Any]:
        # As a checkpoint, the stream opens in later releases too.
        apart = self._stream.settings.selector, self._stream.settings.covariance
        return vars(self) | {"_stream": (pack(None, self._stream, apart), *apart)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        data, *apart = state["_stream"]
        vars(self).update(state, _stream=unpack(data, apart)[1])

    def __str__(self) -> str:
        return "\n".join([self._summary(), *map(str, self.events)])

    def _summary(self) -> str:
        return f"Scanned {len(self.statistic)} rows and raised {alarms_text(len(self.events))}."

    def _record(self) -> Record:
        """Return what the report and the plot show."""
        stream, blank = self._stream, np.full(len(self._positions), np.nan)
        matrix = np.array([self._lines.get(key, blank) for key in stream.reader._layout.lines])
        ratios = {test: each for test, each in self._ratios.items() if test in TESTS}
        ratios["cusum"] = self.statistic / self.threshold
        ratios = {test: each for test, each in ratios.items() if not np.isnan(each).all()}
        rows = self._positions, matrix, self._times
        return Record(stream, status_of(stream), self.events, *rows, ratios)

    def _repr_html_(self) -> str:
        return for_notebook(self.to_html())

    @overload
    def to_html(self, path: None = None) -> str: ...
    @overload
    def to_html(self, path: str | PathLike[str]) -> None: ...
    def to_html(self, path: str | PathLike[str] | None = None) -> str | None:
        """Make an HTML report of what differs from the baseline, the features and the events.

        The page is self-contained, has no scripts, and does not need matplotlib.

        Parameters
        ----------
        path : str or path, optional
            The file to write, in UTF-8. Without one, the page is returned as a string.
        """
        return deliver(report_of(self._record(), self._summary()), path)

    def plot(self, ax: Any = None, *, times: Any = None) -> Any:
        """Draw the features over time with their alarms, above the tests' statistics.

        Parameters
        ----------
        ax : matplotlib Axes, or two of them, optional
            One Axes is split into two panels.
        times : array-like of shape (n_rows,), optional
            The horizontal axis: dates, ISO text, numbers or labels. By default it is the stream's
            own time, or else the rows' positions.

        Returns
        -------
        ndarray of two Axes
            The panel of the data, and that of the tests.
        """
        from ..plotting._timeline import plot_timeline  # It needs matplotlib.

        return plot_timeline(self._record(), ax, times)

    def largest_ratio(self) -> Floats:
        """Return each row's largest ratio of statistic to threshold, above 1 only at an event."""
        ratios = [np.nan_to_num(self.statistic / self.threshold), *self._ratios.values()]
        largest = np.minimum(np.max(ratios, axis=0), 1)
        for event in self.events:
            largest[event.index - self._positions[0]] = event.statistic / event.threshold
        return largest

    def to_dict(self) -> dict[str, Any]:
        """Return the number of `rows`, the `events`, `statistic` and `threshold`, for JSON."""
        events = [event.to_dict() for event in self.events]
        figures = for_json({"statistic": self.statistic, "threshold": self.threshold})
        return {"rows": len(self.statistic), "events": events, **figures}

    def to_frame(self) -> Any:
        """Return a pandas frame, on the input's index if it had one, or else a polars one.

        Its columns are `row` (the position), `statistic`, `threshold`, `alarm`, `change_point`
        (whether an event names this row as such) and, for each other test that runs, its statistic
        over its threshold: `multiscale_ratio`, `steps_ratio` and `run_ratio`. Such a ratio is 0
        while the test is far from an alarm.
        """
        columns: dict[str, Any] = {
            "row": self._positions,
            "statistic": self.statistic,
            "threshold": self.threshold,
            "alarm": np.isin(self._positions, [event.index for event in self.events]),
            "change_point": np.isin(self._positions, [event.change_point for event in self.events]),
        }
        columns |= {f"{name}_ratio": ratios for name, ratios in self._ratios.items()}
        return frame_of(columns, self._index)


def scan_of(stream: Stream, X: Any, bar: ProgressBar) -> MonitoringResult:
    """Feed some rows to a stream that has no events, and return what they give."""
    start, stream.incidents.keeps_samples = stream.n_rows, True
    block = stream.read(X)
    n_rows = block.values.shape[1] or stream.n_rows - start
    traces = np.tile([np.nan, np.nan, 0, 0, 0], (n_rows, 1))
    bar.expect(n_rows)
    stream.feed(traces, bar.advance)
    statistic, threshold, *ratios = traces.T
    is_pandas = nw.dependencies.is_pandas_dataframe(X) or nw.dependencies.is_pandas_series(X)
    return MonitoringResult(
        statistic,
        threshold,
        [replace(event, _scan_start=start, _scan_rows=n_rows) for event in stream.events],
        start + np.arange(n_rows),
        {name: ratios[_TESTS["auto"].index(name)] for name in _TESTS[stream.settings.detector]},
        X.index if is_pandas else None,
        dict(zip(stream.reader._layout.lines, block.values, strict=False)),
        np.full(n_rows, NO_TIME) if block.times is None else block.times,
        stream,
    )
