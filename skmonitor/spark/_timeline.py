"""The times of one key's rows: which rows may go to the monitor, and when each one was."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ._leaps import WITNESSES, count_refuted, count_remote, count_unconfirmed, has_usual_step
from ._output import Result, report
from ._rows import Rows, in_time_order

_AHEAD = "The time is far ahead of this key's other rows"
_DROPPED = f"{_AHEAD}, which went on from before it. Check the source's clock."
_TAKEN_BACK = (
    f"{_AHEAD}, which went on from before it. These rows were consumed, but no longer make "
    "others late. Check the source's clock."
)
_UNDECIDED = (
    f"{_AHEAD}, and too few rows follow to tell a stray time from a pause. These rows were "
    "consumed. If the time is wrong, filter them out."
)


@dataclass
class Timeline:
    # Of the consumed rows that may yet be named as a change point, and of the last. Both ascend.
    positions: np.ndarray
    times: np.ndarray
    first_position: int  # A fitted monitor has seen the rows before it elsewhere.
    n_admitted: int = 0
    n_late: int = 0  # Since the last row that was admitted.
    # Rows beyond a leap, which wait for later ones to show whether it was a pause; and for each,
    # how many rows that came after it have been admitted before it.
    held: Rows | None = None
    overtakers: list[int] = field(default_factory=list)

    def admit(self, rows: Rows, seed: int, *, last: bool) -> tuple[Rows, list[Result]]:
        """The rows to consume now, in order, and reports. If these are the `last`, none is held."""
        rows, reports = self._without_late(rows)
        if self.held:
            rows = Rows.joined([self.held, rows])
        rows = in_time_order(rows, seed, self.n_admitted)
        if last:
            n_ready = len(rows)
            if n_remote := min(count_remote(np.append(self.recent(), rows.times)), len(rows)):
                reports.append(report("warning", n_remote, _UNDECIDED))
        else:
            n_ready = len(rows) - count_unconfirmed(self.recent(), rows.times)
        reports += self._hold(rows, n_ready)
        if n_ready:
            self.n_admitted, self.n_late = self.n_admitted + n_ready, 0
        return rows[:n_ready], reports

    def record(self, first_position: int, times: np.ndarray) -> None:
        self.positions = np.append(self.positions, first_position + np.arange(len(times)))
        self.times = np.append(self.times, times)

    def time_of(self, position: int) -> Any:
        """None for a row that the monitor saw before it came to Spark."""
        if position < self.first_position:
            return None
        # Release 0.1.0 kept fewer times, so the next one may have to stand in.
        return self.times.item(int(np.searchsorted(self.positions, position)))

    def keep_only(self, positions: np.ndarray) -> None:
        keep = np.isin(self.positions, positions.astype(np.int64))
        keep[-1:] = True
        self.positions, self.times = self.positions[keep], self.times[keep]

    def recent(self) -> np.ndarray:
        """The latest times with no row left out between them."""
        (breaks,) = np.nonzero(np.diff(self.positions) > 1)
        return self.times[breaks[-1] + 1 :] if len(breaks) else self.times

    def _without_late(self, rows: Rows) -> tuple[Rows, list[Result]]:
        if not len(self.times) or (rows.times >= self.times[-1]).all():
            return rows, []
        reports, new = [], np.sort(rows.times)
        if n_stray := count_refuted(self.recent(), new, self.n_admitted, self.n_late):
            # They take the last good time, which is a better label and keeps the times in order.
            earlier = self.times[:-n_stray]
            good = earlier[earlier <= new[new < self.times[-1]][-1]]
            self.times = np.minimum(self.times, good[-1] if len(good) else new[0])
            reports.append(report("warning", n_stray, _TAKEN_BACK))
        late = rows.times < self.times[-1]
        if n_late := int(late.sum()):
            self.n_late += n_late
            reports.append(report("late", n_late, "Older than rows already consumed."))
        return rows[~late], reports

    def _hold(self, rows: Rows, n_ready: int) -> list[Result]:
        """Keep the rows that are not ready, but for those that enough others have overtaken."""
        waiting = rows[n_ready:]
        earlier = dict(zip(self.held.times, self.overtakers, strict=True)) if self.held else {}
        overtakers = np.array(
            [earlier[time] + n_ready if time in earlier else 0 for time in waiting.times], int
        )
        stray = overtakers >= WITNESSES
        if stray.any():
            stray &= has_usual_step(np.append(self.recent(), rows.times))
        self.held, self.overtakers = waiting[~stray], overtakers[~stray].tolist()
        return [report("bad", int(stray.sum()), _DROPPED)] if stray.any() else []
