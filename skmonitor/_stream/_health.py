"""Whether a feature is watched at all, and well enough."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from .._common import Name, feature_text, first_few
from .._engine import YOUNGEST
from .._input import CATEGORY, IGNORED, TIME, Schema, are_ids
from .._regime import FEWEST_EFFECTIVE_ROWS, Idleness, Phase, Series
from .._relations import Relations
from .._settings import MIN_CYCLES, Settings
from .._statistics import own_dispersion
from .._watch import Times, Watch, WatchedFeature

_DEPENDENT = 3  # A dispersion above this may make a feature weak.
# The errors of a model that is still learning stay below this dispersion, and give no warning.
_PLAINLY_SLOW = 20


_TIME = "It holds times. To watch their pace, set volume=True."
_LEFT_OUT = "It is in no group, or is ignored. See groups and feature_types."
_ID = (
    'Nearly every value is new, as with an id. Give it the type "text" in feature_types, drop it, '
    "or group its values."
)
_COUNTER = (
    "It only rises, so it is taken for a counter, and raises nothing while it goes on rising. Drop "
    'it, watch its differences, or give it the type "number" in feature_types. If the rows are '
    "sorted by it, pass them in the order in which they came."
)
_DROPPED = "It was an id or a counter, and has been dropped."
_NEVER_TOGETHER = (
    "The learning sample has too few rows with all of them. Learn from more, or use smaller groups."
)
_EMPTY = (
    "The learning sample has too few values of it, or too few complete rows of its group. "
    "Learn from rows that have it, or use smaller groups."
)
_SLOW = (
    "It moves too slowly for the rows learned so far, so only large jumps will be found. "
    "Learn from more rows, {}or monitor its differences."
)
_SLIGHT = "It has moved by less than min_change. Further changes will add to that."

_TOO_YOUNG = f"Nothing can be found in the first {YOUNGEST} rows."
_AWAITING = "It is waiting for {} cycles of the period. Little or nothing can be found until then."
_PLAIN_ONLY = "For about {:,} more rows, only changes that are plain to see will be found."
_BLIND = "It will be watched after about {:,} more rows."

_TURNED_OFF = "They need relations=True, and a new fit if an earlier release saved this monitor."
_NOT_BY_DEFAULT = "They need the default calibration, detector, groups and selector."
_ALONE = "They need two features or more."
_NOTHING_TO_DERIVE = "The learning sample shows too few features that vary, or that go together."


class Health(NamedTuple):
    state: str  # "learning", "watching", "weak" or "unwatched"
    reason: str | None = None
    surprising: bool = False  # Whether the user should be told without asking.


def health_of(kind: str, watched: WatchedFeature | None, *, may_watch: bool = True) -> Health:
    """For a feature of this kind. Its `watched` is None until the watches begin."""
    if kind == TIME:
        return Health("unwatched", _TIME)
    if kind == IGNORED or not may_watch:
        return Health("unwatched", _LEFT_OUT)
    idleness = (
        watched.watch.idleness() if watched and watched.watch.assignment.owns_features else None
    )
    if idleness in (Idleness.COUNTER, Idleness.DROPPED):
        return Health("unwatched", _COUNTER if idleness is Idleness.COUNTER else _DROPPED)
    if watched and watched.watch.anchors and not watched.watch.progress.has_probes:
        return Health("watching", _SLIGHT)
    if watched is None or not watched.watch.progress.has_probes:
        return Health("learning")
    watch, column = watched
    probes = [p for p in watch.probes if column in p.view.columns and p.view.kind != "missing"]
    if not probes:
        return Health("unwatched", _EMPTY, surprising=True)
    dependent = max(probe.largest_dispersion for probe in probes) > _DEPENDENT
    if kind != CATEGORY and not dependent:
        return Health("watching")

    series, progress = Series.of_column(column, watch.schema), watch.progress
    first_learned = progress.earlier_starts[-1] if progress.alarmed else progress.regime_start
    values = series.values(watch.recent.since(first_learned))
    distinct = len(np.unique(values))
    if kind == CATEGORY and are_ids(values):
        return Health("unwatched", _ID, surprising=True)
    dispersion = own_dispersion(values, ordered=series.ordered) if dependent else 1
    effective_rows = max(probe.sums.count for probe in probes) / dispersion
    if dispersion > _DEPENDENT and effective_rows < FEWEST_EFFECTIVE_ROWS:
        has_period = watched.season or watch.settings.period not in (None, "auto")
        reason = _SLOW.format("" if has_period else "set period if it has a season, ")
        return Health("weak", reason, surprising=distinct > 2 and dispersion > _PLAINLY_SLOW)
    return Health("watching")


def sight_while_learning(
    watched: WatchedFeature | None, rows_left: int, settings: Settings, times: Times
) -> str:
    """What can be found in a feature that is learning. The first warm-up has `rows_left`."""
    progress = watched.watch.progress if watched else None
    has_period = settings.period not in (None, "auto")
    if watched and watched.watch.progress.phase is Phase.AWAITING:
        if has_period:
            return watched.watch.reason_for_waiting(times)
        return _BLIND.format(watched.watch.progress.next_review - watched.watch.position)
    if has_period and not progress:
        return _AWAITING.format(MIN_CYCLES)
    if watched and progress:
        rows_left = max(progress.regime_start + progress.sample_rows - watched.watch.position, 1)
    elif settings.watches_plainly and settings.warm_up - rows_left < YOUNGEST:
        return _TOO_YOUNG
    is_watched = settings.reviews_regimes if watched else settings.watches_plainly
    return (_PLAIN_ONLY if is_watched else _BLIND).format(rows_left)


def health_of_relations(
    relations: Relations | None, settings: Settings, schema: Schema, unwatched: set[Name]
) -> Health:
    if schema.names and len(schema.watchable) < 2:
        return Health("unwatched", _ALONE)
    if not settings.seeks_relations:
        return Health("unwatched", _NOT_BY_DEFAULT if settings.relations else _TURNED_OFF)
    if relations and relations.found_nothing_to_derive:
        return Health("unwatched", _NOTHING_TO_DERIVE)
    if not (relations and relations.derivation):
        return Health("learning")
    left_out = [schema.names[c] for c in schema.watchable if c not in relations.regime_keys]
    left_out = [name for name in left_out if name not in unwatched]
    if not left_out:
        return Health("watching")
    names = first_few([feature_text(name) for name in left_out])
    return Health("watching", f"Left out for now, after a recent change or a pause: {names}.")


def counters_among(watches: Iterable[Watch]) -> list[Name]:
    owners = (watch for watch in watches if watch.assignment.owns_features)
    return [watch.schema.names[0] for watch in owners if watch.idleness() is Idleness.COUNTER]


def counter_warning(names: list[Name]) -> str | None:
    listed = first_few([feature_text(name) for name in names])
    return f"The values of {listed} are not watched. {_COUNTER}" if names else None


def health_warning(watches: Iterable[Watch], *, weak_too: bool) -> str | None:
    """One message for all their features that the user would expect to be watched."""
    troubles: dict[Health, list[str]] = {}
    sentences = []
    for watch in watches:
        if not (watch.assignment.owns_features or watch.probes):
            group = first_few([feature_text(name) for name in watch.schema.names])
            sentences.append(f"{group} are not watched together. {_NEVER_TOGETHER}")
        for column in watch.regime().single_columns:
            health = health_of(watch.schema.kinds[column], WatchedFeature(watch, column))
            if health.surprising and (weak_too or health.state != "weak"):
                troubles.setdefault(health, []).append(feature_text(watch.schema.names[column]))
    for health, names in troubles.items():
        how = "only weakly watched" if health.state == "weak" else "not watched"
        sentences.append(f"The values of {first_few(names)} are {how}. {health.reason}")
    return " ".join([*sentences, "See status()."]) if sentences else None
