"""What a monitor is watching, and how keenly."""

from dataclasses import dataclass, fields
from datetime import timedelta
from typing import Any

from .._common import Floats, Name, plain
from .._cycle import Comparison, Stream, health_of_columns
from .._engine import Season
from .._input import CATEGORY, IGNORED, MICROSECOND, NUMBER, TIME
from .._learning import p_value
from ._delay import Trial
from ._frames import frame_of

_TYPES = {NUMBER: "number", CATEGORY: "category", TIME: "time", IGNORED: "ignore"}
_LATEST_ROWS = 200
_TRIAL_ROWS = 2000


@dataclass(frozen=True)
class FeatureStatus:
    """One feature's entry in `status().features`.

    Attributes
    ----------
    type : {"number", "category", "time", "ignore"} or None
        None until that is decided.
    state : {"learning", "watching", "weak", "unwatched"}
    reason : str or None
        Why it is weak or unwatched, and the remedy.
    period : float, timedelta or None
        Of the season that is being taken out.
    p_value : float or None
        The smallest `alpha` at which it would have raised an alarm since the last restart.
    effect : float or None
        Of the latest 200 rows against the reference, as in `FeatureChange`.
    expected_delay : int or None
        The rows that it would now take to find a shift of one standard deviation, or of a rate by
        0.2. It is a rough figure. None while learning, and if no number of rows would do.
    """

    type: str | None
    state: str
    reason: str | None = None
    period: float | timedelta | None = None
    p_value: float | None = None
    effect: float | None = None
    expected_delay: int | None = None


@dataclass(frozen=True)
class Status:
    """The outcome of `status`. It prints as a table.

    Attributes
    ----------
    rows : int
        The rows consumed since `fit`, or since construction if there was no `fit`.
    learning : bool
        Whether a reference is being learned.
    features : dict of FeatureStatus
        By name, or by position for unnamed input.
    """

    rows: int
    learning: bool
    features: dict[Name, FeatureStatus]

    def __str__(self) -> str:
        summary = f"{'Learning' if self.learning else 'Watching'}, after {self.rows:,} rows."
        if not self.features:
            return summary
        lines = [line[:-1] for line in self._cells()]
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        table = ["  ".join(map(str.ljust, line, widths)).rstrip() for line in lines]
        reasons = [f"{name}: {each.reason}" for name, each in self.features.items() if each.reason]
        return "\n".join([summary, *table, *reasons])

    def __repr__(self) -> str:
        return str(self)

    def _cells(self) -> list[list[str]]:
        """The table as text, header first and reasons last."""
        lines = [["feature", "type", "state", "period", "p-value", "effect", "delay", "reason"]]
        for name, each in self.features.items():
            figures = [(each.p_value, ".2g"), (each.effect, ".2f"), (each.expected_delay, ",")]
            period = f"{each.period:g}" if isinstance(each.period, float) else each.period
            texts = [name, each.type, each.state, period]
            texts += [None if value is None else format(value, form) for value, form in figures]
            lines.append(
                ["-" if text is None else str(text) for text in texts] + [each.reason or ""]
            )
        return lines

    def to_dict(self) -> dict[str, Any]:
        """Ready for `json.dumps`."""
        features = {name: vars(each) for name, each in self.features.items()}
        return plain({"rows": self.rows, "learning": self.learning, "features": features})

    def to_frame(self) -> Any:
        """A pandas frame with a row for each feature; a polars one if pandas is absent."""
        entries = self.features.values()
        columns = {
            f.name: [getattr(each, f.name) for each in entries] for f in fields(FeatureStatus)
        }
        return frame_of({"feature": list(self.features), **columns})


def status_of(stream: Stream) -> Status:
    schema, watchers = stream.schema, stream.watchers_by_column()
    latest, trial = stream.recent.latest(_LATEST_ROWS), Trial(_trial_rows(stream), stream.settings)
    healths, features = health_of_columns(stream, range(len(schema.names))), {}
    for column, (state, reason, _) in enumerate(healths):
        figures: dict[str, Any] = {}
        if state != "unwatched":
            tests = tuple(test for each in watchers[column] for test in each.tests)
            figures["period"] = _period(stream.memory.seasons_by_column.get(column))
            figures["p_value"] = min(p_value(tests), stream.split_p_values.get(column, 1.0))
        if state in ("watching", "weak"):
            figures["effect"] = _effect(stream, column, latest)
            figures["expected_delay"] = trial.delay(column, watchers[column], schema)
        kind = _TYPES.get(schema.kinds[column])
        features[schema.names[column]] = FeatureStatus(kind, state, reason, **figures)
    return Status(stream.position, stream.cycle.learning, features)


def _trial_rows(stream: Stream) -> Floats:
    first_row = min((probe.first_row for probe in stream.probes), default=0)
    rows = stream.recent.latest(min(stream.position - first_row, _TRIAL_ROWS))
    return stream.reference.sketch if len(rows) < _LATEST_ROWS and stream.reference else rows


def _period(season: Season | None) -> float | timedelta | None:
    if season is None:
        return None
    return round(season.period, 3) if season.time_column < 0 else round(season.period) * MICROSECOND


def _effect(stream: Stream, column: int, latest: Floats) -> float:
    assert stream.reference is not None
    watches_gaps = stream.settings.missing == "category"
    return Comparison(column, stream.reference.sketch, latest, stream.schema, watches_gaps).effect
