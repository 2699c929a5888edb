"""Whether a feature is watched at all, and well enough."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .._input import CATEGORY, IGNORED, TIME
from .._learning import Series
from ._events import feature_text
from ._regime import Regime

if TYPE_CHECKING:
    from ._stream import Stream

_FEWEST_EFFECTIVE_ROWS = 25
_ID_SHARE = 0.9  # Of a category's values that are distinct.
# The errors of a model that is still learning stay below this dispersion, and give no warning.
_PLAINLY_SLOW = 20
_MOST_NAMED = 5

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


def health_of(stream: "Stream", regime: Regime, column: int) -> Health:
    kind = stream.schema.kinds[column]
    if kind == TIME:
        return Health(
            "unwatched", "It holds times. To watch their pace, add the seconds between rows."
        )
    if not stream.settings.may_watch(stream.schema.names[column], column) or kind == IGNORED:
        return Health(
            "unwatched", "It is in no group, or is ignored. See groups and feature_types."
        )
    if not stream.cycle.has_probes:
        return Health("learning")
    probes = [p for p in stream.probes if column in p.view.columns and p.view.kind != "missing"]
    if not probes:
        return Health("unwatched", _EMPTY, surprising=True)
    dependent = max(probe.dispersion.max() for probe in probes) > 3
    if kind != CATEGORY and not dependent:
        return Health("watching")

    series = Series(column, kind != CATEGORY)
    rows = (
        stream.recent.since(stream.cycle.earlier_starts[-1])
        if stream.cycle.alarmed
        else regime.rows
    )
    values = series.values(rows)
    distinct = len(np.unique(values))
    if kind == CATEGORY and distinct > max(_ID_SHARE * len(values), 20):
        return Health("unwatched", _ID, surprising=True)
    dispersion = series.dispersion([values]) if dependent else 1
    if (
        dispersion > 3
        and max(probe.sums.count for probe in probes) < _FEWEST_EFFECTIVE_ROWS * dispersion
    ):
        return Health("weak", _SLOW, surprising=distinct > 2 and dispersion > _PLAINLY_SLOW)
    return Health("watching")


def health_warning(stream: "Stream", *, weak_too: bool) -> str | None:
    """One message for all the features that the user would expect to be watched."""
    regime = stream.regime()
    troubles: dict[Health, list[str]] = {}
    for column in regime.columns:
        health = health_of(stream, regime, column)
        if health.surprising and (weak_too or health.state != "weak"):
            troubles.setdefault(health, []).append(feature_text(stream.schema.names[column]))
    sentences = []
    for health, names in troubles.items():
        listed = ", ".join(names[:_MOST_NAMED]) + ", ..." * (len(names) > _MOST_NAMED)
        how = "only weakly watched" if health.state == "weak" else "not watched"
        sentences.append(f"The values of {listed} are {how}. {health.reason}")
    return " ".join([*sentences, "See status()."]) if sentences else None
