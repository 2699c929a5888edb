"""Divide a table's features, and alpha, among watches."""

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from enum import StrEnum
from itertools import chain
from typing import Any

from .._common import Floats, Immutable, Name
from .._input import CATEGORY, Schema
from .._settings import BY_FEATURE, VOLUME, LeastChange, Settings
from .._statistics import count_unusual
from ._shares import RELATIONS_SHARE, SEGMENTS_SHARE, VOLUME_SHARE, WEIGHTS

Groups = tuple[tuple[int, ...], ...]  # Column positions.

# The watches of a table are reviewed on this many successive rows, so that no one row waits long.
_STAGGERED_ROWS = 16


class Scope(StrEnum):
    GROUP = "group"  # A lone feature, or a group with each of its features.
    JOINT = "joint"  # A group whose features also have watches of their own,
    MEMBER = "member"  # and one of those.
    TABLE = "table"  # All the groups, chosen anew from each sample. The paper restarts as one.


@dataclass(frozen=True)
class Assignment(Immutable):
    """What one watch answers for. It counts its columns from 0, in the order of `columns`."""

    scope: Scope
    columns: tuple[int, ...]  # In the stream's rows.
    directions: tuple[str, ...]  # For each column, that of the changes which the user minds.
    probe_part: float  # Of the alpha that all probes have.
    feature_part: float  # For each column, of the alpha that the other tests have.
    lag: int  # The rows by which its first review is put off.
    may_idle: tuple[int, ...] = ()  # Its columns that may turn out to be counters or ids.
    min_effects: tuple[float, ...] = ()  # These two are by column. A derived series has none.
    min_changes: tuple[float | str, ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "scope", Scope(self.scope))  # A checkpoint holds its text.

    @property
    def owns_features(self) -> bool:
        """Whether it is the one to watch each of its features alone, and to speak for it."""
        return self.scope is not Scope.JOINT

    def min_effect_of(self, columns: Iterable[int]) -> float:
        """For a test of these together, which must pass over what any of them would."""
        return max(self.min_effects[column] for column in columns) if self.min_effects else 0.0

    def groups(self, rows: Floats, schema: Schema, settings: Settings) -> Groups:
        if self.scope is Scope.TABLE:
            return choose_groups(rows, schema, settings)
        return (tuple(range(len(self.columns))),)


def assign_features(groups: Groups, schema: Schema, settings: Settings) -> list[Assignment]:
    """Those of the groups, in their order, and then those of the members."""
    if settings.paper:
        jobs = [(Scope.TABLE, tuple(range(len(schema.names))), 1.0)]
    else:
        jobs = _weighted_jobs(groups, settings)
    of_features = 1 - RELATIONS_SHARE * needs_relations(groups, settings)
    of_features -= SEGMENTS_SHARE * (settings.by is not None) + VOLUME_SHARE * bool(settings.volume)
    total_weight = sum(weight for *_, weight in jobs)
    n_owned = sum(len(columns) for scope, columns, _ in jobs if scope is not Scope.JOINT)
    return [
        Assignment(
            scope=scope,
            columns=columns,
            **_what_matters(columns, schema.names, settings),
            probe_part=of_features * weight / total_weight,
            feature_part=of_features / n_owned,
            lag=number % _STAGGERED_ROWS if settings.reviews_regimes else 0,
            may_idle=_may_idle(scope, columns, schema, settings),
        )
        for number, (scope, columns, weight) in enumerate(jobs)
    ]


def needs_relations(groups: Groups, settings: Settings) -> bool:
    return settings.seeks_relations and sum(map(len, groups)) > 1


def relation_assignment(column: int, n_series: int) -> Assignment:
    part = RELATIONS_SHARE / n_series
    return Assignment(Scope.GROUP, (column,), ("both",), part, part, lag=0)


def lone_assignment(column: int, n_features: int, schema: Schema, settings: Settings) -> Assignment:
    """For one of some features that have no groups as yet."""
    return Assignment(
        scope=Scope.GROUP,
        columns=(column,),
        **_what_matters((column,), schema.names, settings),
        probe_part=1 / n_features,
        feature_part=1 / n_features,
        lag=0,
        may_idle=_may_idle(Scope.GROUP, (column,), schema, settings),
    )


def volume_assignment(settings: Settings) -> Assignment:
    """What is set for all the features is meant for their values, and leaves the volume alone."""
    part = VOLUME_SHARE / 2  # A silence has the rest.
    by_name: dict[str, Any] = {
        setting: {VOLUME: values[VOLUME]} if isinstance(values, dict) and VOLUME in values else {}
        for setting in BY_FEATURE
        for values in [getattr(settings, setting)]
    }
    what_matters = _what_matters((0,), (VOLUME,), replace(settings, **by_name))
    (least,) = map(LeastChange.of, what_matters["min_changes"])
    what_matters["min_changes"] = (math.log1p(least.part),)  # Its values are logs.
    return Assignment(Scope.GROUP, (0,), probe_part=part, feature_part=part, lag=0, **what_matters)


def _what_matters(
    columns: tuple[int, ...], names: tuple[Name, ...], settings: Settings
) -> dict[str, Any]:
    return {
        "directions": tuple(settings.direction_of(column, names) for column in columns),
        "min_effects": tuple(settings.min_effect_of(column, names) for column in columns),
        "min_changes": tuple(settings.min_change_of(column, names) for column in columns),
    }


def _may_idle(
    scope: Scope, columns: tuple[int, ...], schema: Schema, settings: Settings
) -> tuple[int, ...]:
    """Not a lone series, nor one that the user calls a number, nor if others would go unwatched."""
    if settings.paper or len(schema.watchable) < 2 or (len(columns) > 1 and scope is Scope.GROUP):
        return ()
    types = (settings.type_of(column, schema.names) for column in columns)
    return tuple(own for own, declared in enumerate(types) if declared != "number")


def _weighted_jobs(
    groups: Groups, settings: Settings
) -> list[tuple[Scope, tuple[int, ...], float]]:
    jobs, lone = [], set(chain(*(group for group in groups if len(group) == 1)))
    members: Counter[int] = Counter()
    for group in groups:
        shared_out = len(group) > 1 and settings.watches_margins
        jobs.append((Scope.JOINT if shared_out else Scope.GROUP, group, WEIGHTS["group"]))
        if shared_out:
            weight = WEIGHTS["margins"] / len(group)
            members.update({column: weight for column in group if column not in lone})
    return jobs + [(Scope.MEMBER, (column,), weight) for column, weight in members.items()]


def choose_groups(rows: Floats, schema: Schema, settings: Settings) -> Groups:
    """From a learning sample, which is checked first."""
    if len(rows) < settings.min_rows:
        raise ValueError(
            f"The learning sample is too short: {len(rows)} sample(s), where at least "
            f"{settings.min_rows} rows are needed. Pass more; several hundred work well."
        )
    if isinstance(settings.groups, str):
        groups = _automatic_groups(rows, schema, settings)
    else:
        groups = _named_groups(settings.groups, schema)
    if not schema.watchable:
        raise ValueError(
            "The learning sample has no features to watch. Pass rows with at least one value."
        )
    settings.check_names(schema.names)
    return groups


def _named_groups(named: tuple[tuple[Name, ...], ...], schema: Schema) -> Groups:
    groups = tuple(tuple(schema.column_of(name, "groups") for name in group) for group in named)
    if unwatchable := set(chain(*groups)) - set(schema.watchable):
        raise ValueError(
            f"groups names {schema.names[min(unwatchable)]!r}, which is ignored or is the "
            "time. Leave it out."
        )
    return groups


def _automatic_groups(rows: Floats, schema: Schema, settings: Settings) -> Groups:
    everything = schema.watchable
    joint = settings.groups == "joint" or (
        settings.n_groups_among(len(everything)) is None
        and all(_is_continuous(rows[:, c], schema.kinds[c]) for c in everything)
    )
    return (everything,) if joint else tuple((c,) for c in everything)


def _is_continuous(column: Floats, kind: str) -> bool:
    """Whether no value, the missing one included, takes more than a tenth of the rows."""
    commonest = len(column) - count_unusual(column)
    return bool(kind != CATEGORY and commonest <= max(1, 0.1 * len(column)))
