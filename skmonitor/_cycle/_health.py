"""Whether a feature is watched at all, and well enough."""

from collections.abc import Callable, Iterable
from functools import cache
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .._common import Floats, first_few
from .._input import CATEGORY, IGNORED, TIME
from .._learning import FEWEST_EFFECTIVE_ROWS, Guard, Probe, Series
from ._events import feature_text

if TYPE_CHECKING:
    from ._stream import Stream

_DEPENDENT = 3  # A dispersion above this may make a feature weak.
_ID_SHARE = 0.9  # Of a category's values that are distinct.
# The errors of a model that is still learning stay below this dispersion, and give no warning.
_PLAINLY_SLOW = 20

_TIME = "It holds times. To watch their pace, add the seconds between rows."
_LEFT_OUT = "It is in no group, or is ignored. See groups and feature_types."
_ID = "Nearly every value is new, as with an id. Drop it, or group its values."
_EMPTY = (
    "The learning sample has too few values of it, or too few complete rows of its group. "
    "Learn from rows that have it, or use smaller groups."
)
_SLOW = (
    "It moves too slowly for the rows learned so far, so only large jumps will be found. "
    "Learn from more rows, set period if it has a season, or monitor its differences."
)


class Health(NamedTuple):
    state: str  # "learning", "watching", "weak" or "unwatched"
    reason: str | None = None
    surprising: bool = False  # Whether the user should be told without asking.


def health_of_columns(stream: "Stream", columns: Iterable[int]) -> list[Health]:
    cycle, watchers = stream.cycle, stream.watchers_by_column()

    @cache
    def rows_learned() -> Floats:
        return stream.recent.since(
            cycle.earlier_starts[-1] if cycle.alarmed else cycle.regime_start
        )

    return [_health(stream, column, watchers[column], rows_learned) for column in columns]


def _health(
    stream: "Stream", column: int, watchers: list[Probe | Guard], rows_learned: Callable[[], Floats]
) -> Health:
    kind = stream.schema.kinds[column]
    if kind == TIME:
        return Health("unwatched", _TIME)
    if not stream.settings.may_watch(stream.schema.names[column], column) or kind == IGNORED:
        return Health("unwatched", _LEFT_OUT)
    if not stream.cycle.has_probes:
        return Health("learning")
    probes = [each for each in watchers if isinstance(each, Probe) and each.view.kind != "missing"]
    if not probes:
        return Health("unwatched", _EMPTY, surprising=True)
    dependent = max(probe.largest_dispersion for probe in probes) > _DEPENDENT
    if kind != CATEGORY and not dependent:
        return Health("watching")

    series = Series.of_column(column, stream.schema)
    values = series.values(rows_learned())
    distinct = len(np.unique(values))
    if kind == CATEGORY and distinct > max(_ID_SHARE * len(values), 20):
        return Health("unwatched", _ID, surprising=True)
    dispersion = series.dispersion([values]) if dependent else 1
    effective_rows = max(probe.sums.count for probe in probes) / dispersion
    if dispersion > _DEPENDENT and effective_rows < FEWEST_EFFECTIVE_ROWS:
        return Health("weak", _SLOW, surprising=distinct > 2 and dispersion > _PLAINLY_SLOW)
    return Health("watching")


def health_warning(stream: "Stream", *, weak_too: bool) -> str | None:
    """One message for all the features that the user would expect to be watched."""
    columns = stream.regime().columns
    troubles: dict[Health, list[str]] = {}
    for column, health in zip(columns, health_of_columns(stream, columns), strict=True):
        if health.surprising and (weak_too or health.state != "weak"):
            troubles.setdefault(health, []).append(feature_text(stream.schema.names[column]))
    sentences = []
    for health, names in troubles.items():
        how = "only weakly watched" if health.state == "weak" else "not watched"
        sentences.append(f"The values of {first_few(names)} are {how}. {health.reason}")
    return " ".join([*sentences, "See status()."]) if sentences else None
