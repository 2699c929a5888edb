"""Define the status of a monitor and of each feature, and print it as a table."""

import textwrap
from dataclasses import dataclass, fields
from datetime import timedelta
from typing import Any

from .._arrivals import VOLUME
from .._frames import frame_of
from .._incidents import for_json
from .._series import Name
from .._warnings import first_few

_HEADINGS = "feature type state drifted period p-value effect variation delay"
_LEGEND = (
    "p-value: the smallest alpha that would have raised an alarm. effect: how far the latest rows "
    "are from the baseline, from 0 to 1. variation: how far days ordinarily differ, in standard "
    "deviations. delay: about how many rows it takes to find a shift of one standard deviation, or "
    "of a rate by 0.2."
)


@dataclass(frozen=True)
class FeatureStatus:
    """The status of one feature, as an entry of `status().features`.

    Attributes
    ----------
    type : {"number", "category", "text", "tags", "time", "ignore"} or None
        None until the type has been inferred.
    state : {"learning", "watching", "weak", "unwatched", "paused"}
        "learning" for the first `warm_up` rows if there was no `fit`, and for as many after a
        change. "weak" if only large changes will be found in good time.
    reason : str or None
        The cause of any state but "watching", with its remedy. With `by`, it also names the
        segments in which the feature has drifted.
    period : float, timedelta or None
        The period of the season that is being removed.
    p_value : float or None
        The smallest `alpha` at which the feature would have raised an alarm since its latest one.
    effect : float or None
        The distance of the latest rows from the baseline, from 0 to 1, as in `FeatureChange`. If
        the feature has drifted further in its missing rate or in a segment, it is that distance.
    expected_delay : int or None
        A rough estimate of the rows needed to find a shift of one standard deviation, or a change
        of 0.2 in a rate. None for the volume, for a feature that is not "watching" or "weak", and
        if no number of rows would be enough.
    drifted : bool
        Whether a change has left the feature away from its baseline: in its distribution, in any
        segment, or in its relations with other features.
    variation : float or None
        How much long stretches, such as days, ordinarily differ beyond chance, in standard
        deviations of one row. A change must be several times as large, or last, to be found.
    """

    type: str | None
    state: str
    reason: str | None = None
    period: float | timedelta | None = None
    p_value: float | None = None
    effect: float | None = None
    expected_delay: int | None = None
    drifted: bool = False
    variation: float | None = None


@dataclass(frozen=True)
class Status:
    """The outcome of `status`. It prints as a table.

    Attributes
    ----------
    rows : int
        The rows consumed since `fit`, or since construction if there was no `fit`.
    learning : bool
        Whether any feature but the volume is learning.
    features : dict of FeatureStatus
        By name, or by position for unnamed input. With `volume`, the last is "(volume)".
    relations : {"learning", "watching", "unwatched", "paused"}
        Whether the relations between features are being monitored.
    relations_reason : str or None
        Why they are unwatched, or which features are left out.
    paused : bool
        Whether the whole monitor is paused.
    """

    rows: int
    learning: bool
    features: dict[Name, FeatureStatus]
    relations: str = "unwatched"
    relations_reason: str | None = None
    paused: bool = False

    def __str__(self) -> str:
        state = "Paused" if self.paused else "Learning" if self.learning else "Watching"
        summary = f"{state}, after {self.rows:,} rows."
        if not self.features:
            return summary
        if drifted := [name for name, each in self.features.items() if each.drifted]:
            summary += f" Away from the baseline: {first_few(drifted)}."
        lines = self._cells()
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        table = ["  ".join(map(str.ljust, line, widths)).rstrip() for line in lines]
        notes = [*self._reasons(), *self._on_relations(), textwrap.fill(self._legend(), 100)]
        return "\n".join([summary, *table, *notes])

    def __repr__(self) -> str:
        return str(self)

    def _legend(self) -> str:
        return _LEGEND

    def _reasons(self) -> list[str]:
        """Return a line for each reason, with the features that share it."""
        names: dict[str, list[str]] = {}
        for name, each in self.features.items():
            if each.reason:
                names.setdefault(each.reason, []).append(str(name))
        return [f"{_few(sharing)}: {reason}" for reason, sharing in names.items()]

    def _on_relations(self) -> list[str]:
        """Return a line on the relations, if there are at least two features."""
        columns = (each for name, each in self.features.items() if name != VOLUME)
        if sum(each.type not in ("time", "ignore") for each in columns) < 2:
            return []
        return [f"Relations: {self.relations}. {self.relations_reason or ''}".rstrip()]

    def _cells(self) -> list[list[str]]:
        """Return the table as text, header first."""
        lines = [_HEADINGS.split()]
        for name, each in self.features.items():
            figures = [
                (each.p_value, ".2g"),
                (each.effect, ".2f"),
                (each.variation, ".2f"),
                (each.expected_delay, ","),
            ]
            period = f"{each.period:g}" if isinstance(each.period, float) else each.period
            texts = [name, each.type, each.state, "yes" if each.drifted else "no", period]
            texts += [None if value is None else format(value, form) for value, form in figures]
            lines.append(["-" if text is None else str(text) for text in texts])
        return lines

    def to_dict(self) -> dict[str, Any]:
        """Return the fields in a form that `json.dumps` takes."""
        features = {name: vars(each) for name, each in self.features.items()}
        return for_json(vars(self) | {"features": features})

    def to_frame(self) -> Any:
        """Return a pandas frame with a row for each feature, or a polars one without pandas."""
        entries = self.features.values()
        columns = {
            f.name: [getattr(each, f.name) for each in entries] for f in fields(FeatureStatus)
        }
        return frame_of({"feature": list(self.features), **columns})


def _few(names: list[str]) -> str:
    return ", ".join(names if len(names) <= 5 else [*names[:5], "..."])
