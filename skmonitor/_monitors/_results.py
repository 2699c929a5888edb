"""What a monitor reports."""

import os
from dataclasses import dataclass, field
from typing import Any, overload

import numpy as np

from .._common import Floats, Name, plain
from .._events import DriftEvent
from .._report import Scan, Timeline, frame_of_page, page_of, write_page
from .._status import frame_of, status_of


@dataclass(frozen=True, eq=False)
class Group:
    """Features that are watched together, with their points and long-run covariance."""

    features: tuple[Name, ...]
    points_: Floats
    covariance_: Floats


@dataclass(frozen=True, eq=False)
class MonitoringResult:
    """The outcome of `scan`. A notebook shows it as the page of `to_html`.

    Attributes
    ----------
    statistic : ndarray of shape (n_rows,)
        The paper's scaled detector, for the group nearest its threshold; NaN while learning.
    threshold : ndarray of shape (n_rows,)
        That group's threshold. Another test may raise an alarm before it is reached.
    events : list of DriftEvent
        The alarms in these rows.
    """

    statistic: Floats
    threshold: Floats
    events: list[DriftEvent]
    _scan: Scan = field(repr=False)

    def __str__(self) -> str:
        return "\n".join([self._scan.summary, *map(str, self.events)])

    def _timeline(self) -> Timeline:
        return Timeline(self._scan, status_of(self._scan.final_state))

    def _repr_html_(self) -> str:
        return frame_of_page(self._timeline())

    def plot(self, ax: Any = None, *, times: Any = None) -> Any:
        """Draw the features' courses, each with its own alarms, above the tests.

        Parameters
        ----------
        ax : matplotlib Axes, or two of them, optional
            One Axes is split into two panels.
        times : array-like of shape (n_rows,), optional
            The horizontal axis: dates, ISO text, numbers or labels. By default the stream's own
            time, or else row positions.

        Returns
        -------
        ndarray of two Axes
            The data's panel and the tests' panel.
        """
        from .._figures import plot_timeline  # It needs matplotlib.

        return plot_timeline(self._timeline(), ax, times)

    @overload
    def to_html(self, path: None = None) -> str: ...
    @overload
    def to_html(self, path: str | os.PathLike[str]) -> None: ...
    def to_html(self, path: str | os.PathLike[str] | None = None) -> str | None:
        """One page: what differs from the baseline now, the features' courses, and each event.

        It holds no script and loads nothing, and making it does not need matplotlib.

        Parameters
        ----------
        path : str or path, optional
            The file to write, in UTF-8. Without one, the page is returned as a string.
        """
        page = page_of(self._timeline())
        return page if path is None else write_page(page, path)

    def to_dict(self) -> dict[str, Any]:
        """The number of `rows`, the `events`, and the lists `statistic` and `threshold`.

        It is ready for `json.dumps`.
        """
        events = [event.to_dict() for event in self.events]
        figures = plain({"statistic": self.statistic, "threshold": self.threshold})
        return {"rows": len(self.statistic), "events": events, **figures}

    def to_frame(self) -> Any:
        """A pandas frame, on the input's index if it had one; a polars one if pandas is absent.

        Its columns are `row` (the position), `statistic`, `threshold`, `alarm`, `change_point`
        (whether an event names this row as such) and, for each other test that runs, its statistic
        over its threshold: `multiscale_ratio`, `onsets_ratio`, `fence_ratio`, `steps_ratio`,
        `breakage_ratio`, `split_ratio` and `relations_ratio`. At their alarms, `segments_ratio` and
        `volume_ratio`.
        """
        scan, positions = self._scan, self._scan.positions
        columns: dict[str, Any] = {
            "row": positions,
            "statistic": self.statistic,
            "threshold": self.threshold,
            "alarm": np.isin(positions, [event.index for event in self.events]),
            "change_point": np.isin(positions, [event.change_point for event in self.events]),
        }
        columns |= {f"{name}_ratio": r for name, r in scan.ratios.items() if name != "cusum"}
        return frame_of(columns, scan.index)
