"""Series derived from the features, with an ordinary watch for each."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from .._common import Floats
from .._engine import Circuit, Deriver
from .._findings import Finding
from .._input import NUMBER, USUAL, Schema
from .._noise import NoiseModel
from .._reference import relation_assignment
from .._settings import Settings
from .._watch import Watch, no_times

# So many rows are enough for a derived series' reference.
REFERENCE_ROWS = 200


class Alarm(NamedTuple):
    finding: Finding
    p_value: float  # Its watch's, which the restart forgets.


@dataclass
class Derivation:
    deriver: Deriver
    watches: list[Watch]

    @classmethod
    def after(cls, deriver: Deriver, rows: Floats, position: int, settings: Settings) -> Self:
        """From the rows of its reference, which end at `position`. Call `fit` or `begin` next."""
        values = deriver.run(np.ascontiguousarray(rows), position - len(rows))
        table, n_series = series_table(deriver, settings), len(deriver.series)
        assignments = (relation_assignment(column, n_series) for column in range(n_series))
        return cls(
            deriver,
            [Watch.after(values, position, assignment, *table) for assignment in assignments],
        )

    @property
    def circuits(self) -> list[Circuit]:
        return [watch.circuit for watch in self.watches]

    @property
    def noise_models(self) -> dict[str, NoiseModel]:
        """By the name of each series."""
        return {str(watch.schema.names[0]): watch.noise for watch in self.watches}

    def p_value(self) -> float:
        return min(watch.p_value() for watch in self.watches)

    def fit(self) -> None:
        """Take the reference as normal, whatever it holds."""
        for watch in self.watches:
            watch.fit()

    def begin(self, noise_models: dict[str, NoiseModel]) -> Alarm | None:
        """Go on from what earlier series of these names have shown, and review the reference."""
        for watch in self.watches:
            if earlier := noise_models.get(str(watch.schema.names[0])):
                watch.inherit(earlier)
        return self.attend()

    def attend(self) -> Alarm | None:
        """Look into the latest row. A watch that finds a change restarts at once."""
        alarms = []
        for watch in self.stopped():
            if finding := watch.attend(no_times).finding:
                alarms.append(Alarm(finding, watch.p_value()))
                watch.pass_over(finding.regime_start)
            watch.settle(no_times)
        return max(alarms, key=lambda alarm: alarm.finding.ratio, default=None)

    def prepare(self) -> None:
        for watch in self.stopped():
            watch.prepare(no_times)

    def stopped(self) -> list[Watch]:
        return [watch for watch in self.watches if watch.circuit.is_stopped_at(watch.position)]


def series_table(deriver: Deriver, settings: Settings) -> tuple[Schema, Settings]:
    """The derived series as the features of a table, and the settings to watch them with."""
    names = tuple(type(series).__name__.lower() for series in deriver.series)
    return Schema(names, NUMBER * len(names), USUAL * len(names)), _settings_of_series(settings)


def _settings_of_series(settings: Settings) -> Settings:
    """What the user has said of the features is applied when an alarm is traced to them."""
    return replace(
        settings,
        r=None,
        detector="combined",
        covariance=None,
        groups="per_feature",
        lags=0,
        missing="omit",
        warm_up=REFERENCE_ROWS,
        on_drift="restart",
        period=None,
        feature_types={},
    )
