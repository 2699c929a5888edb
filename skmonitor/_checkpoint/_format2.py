"""Read a checkpoint of format 2, which release 0.2.0 wrote.

It has one phase, one reference and one store of rows for the whole table. Those records are read
as plain namespaces, and dealt out to today's watches. The others are as they are now.
"""

import copy
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from types import SimpleNamespace as Old
from typing import Any, TypeVar

import numpy as np

from .._common import NEVER, Floats
from .._cycle import Cycle, Ledger, Log, Memory, Phase, Stream, Watch, Watches
from .._engine import LevelSeason, RecentRows, Season, ShareSeason
from .._input import Schema
from .._learning import Duty, Guard, Probe, Reference, Scope, assign_duties
from ._codec import BUILDERS, Builders, decode

Watcher = TypeVar("Watcher", bound=Probe | Guard)


def migrate(
    document: dict[str, Any], values: Floats, builders: Builders
) -> tuple[Any, Stream | None]:
    changed: Builders = {
        "stream": Old,
        "settings": partial(builders["settings"], relations=False),
        "memory": Old,
        "cycle": _cycle,
        "event": partial(BUILDERS["event"], follows=None, n_drifted=0, is_joint=False),
        "change": partial(
            BUILDERS["change"],
            recovered=False,
            partners=(),
            pair="",
            remark="",
            is_expected=False,
            rows=(),
        ),
        "clock": partial(BUILDERS["clock"], offset=None),
        "level_season": partial(_season, LevelSeason),
        "share_season": partial(_season, ShareSeason),
    }
    monitor, old = decode(document, values, {**builders, **changed})
    return monitor, old and stream_of(old)


def _cycle(*, seasonless: set[int], **fields: Any) -> Cycle:
    return Cycle(**fields)


def _season(cls: Callable[..., Season], *, time_column: int, **fields: Any) -> Season:
    return cls(seed=fields["column"], timed=time_column >= 0, **fields)


def _with_offset(schema: Schema, rows: Floats) -> Schema:
    """A clock with no named zone gets the offset of the latest time."""
    if not (schema.clock and schema.clock.zone == ""):
        return schema
    offsets = rows[~np.isnan(rows[:, -1]), -1] // 1000
    offset = int(offsets[-1]) if len(offsets) else None
    return replace(schema, clock=replace(schema.clock, offset=offset))


def stream_of(old: Old) -> Stream:
    """From a namespace with the fields of that format's `stream`."""
    raw, watches = old.memory.raw, Watches(_watches(old) if old.reference else [])
    rows = old.schema.stamps(raw.latest(raw.size)) if watches else raw.latest(raw.size)
    recent = RecentRows(rows=rows, window=raw.window, position=raw.position)
    return Stream(
        settings=old.settings,
        log=Log(recent, old.memory.old_stamps, old.memory.old_positions),
        schema=_with_offset(old.schema, rows),
        watches=watches,
        ledger=Ledger(alarmed=old.cycle.alarmed),
        level_names=old.level_names,
        events=old.events,
        warned_of=old.warned_of | ({"horizon"} if old.cycle.horizon_passed else set()),
    )


def _watches(old: Old) -> list[Watch]:
    duties = assign_duties(old.reference.groups, old.schema, old.settings)
    probes, guards, pristine = (
        _dealt(watchers, duties) for watchers in (old.reference.probes, old.guards, old.pristine)
    )
    raw, adjusted = (ring.latest(ring.size) for ring in (old.memory.raw, old.memory.adjusted))
    watches = []
    for number, duty in enumerate(duties):
        columns = duty.columns
        groups = old.reference.groups if duty.scope is Scope.TABLE else (_all_of(columns),)
        p_values = {columns.index(c): p for c, p in old.split_p_values.items() if c in columns}
        watch = Watch(
            duty=duty,
            settings=old.settings,
            schema=old.schema.of_columns(columns),
            memory=_memory(old.memory, raw, adjusted, columns),
            cycle=copy.copy(old.cycle),
            reference=Reference(groups, probes[number], old.reference.sketch[:, columns]),
            guards=guards[number],
            pristine=pristine[number],
            split_p_values=p_values if duty.owns_features else {},
        )
        _give_baselines(watch, old)
        watch.begin_tallies()
        watches.append(watch)
    return watches


def _give_baselines(watch: Watch, old: Old) -> None:
    """The saved reference stands in for the first one. It may be from before the last event."""
    sample = watch.reference.sketch
    watch.baselines.complete(watch.regime(), sample)
    last = old.events[-1] if old.events and watch.cycle.phase is not Phase.WATCHING else None
    moved = dict.fromkeys(last.features, last.change_point) if last else {}
    watch.baselines.kept = [
        replace(
            each,
            first=-NEVER,
            end=-NEVER,
            changed_at=moved.get(watch.schema.names[each.view.columns[0]]),
        )
        for each in watch.baselines.kept
        if not each.is_joint  # Order statistics say nothing of dependence.
    ]


def _all_of(columns: tuple[int, ...]) -> tuple[int, ...]:
    return tuple(range(len(columns)))


def _memory(old: Old, raw: Floats, adjusted: Floats, columns: tuple[int, ...]) -> Memory:
    memory = Memory.of(raw[:, columns], old.raw.position, old.raw.window)
    seasons = tuple(
        type(season)(**season.state() | {"column": columns.index(season.column)})
        for season in old.seasons
        if season.column in columns
    )
    if not seasons:
        return memory
    recent = RecentRows(rows=adjusted[:, columns], window=old.raw.window, position=memory.position)
    return Memory(memory.raw, recent, seasons)


def _dealt(watchers: Sequence[Watcher], duties: list[Duty]) -> list[list[Watcher]]:
    """For each duty, the probes or guards that fall to it, with their columns counted its way."""
    by_column = defaultdict(list)
    for number, duty in enumerate(duties):
        for column in duty.columns:
            by_column[column].append(number)
    hands: list[list[Watcher]] = [[] for _ in duties]
    for watcher in watchers:
        seen = watcher.view.columns
        able = [number for number in by_column[seen[0]] if set(seen) <= set(duties[number].columns)]
        if _is_of_group(watcher):  # Each group has one, and they come in the groups' order.
            vacant = (number for number in able if not any(map(_is_of_group, hands[number])))
            number = next(vacant, able[0])
        else:
            number = next(number for number in able if duties[number].owns_features)
        columns = tuple(map(duties[number].columns.index, seen))
        hands[number].append(replace(watcher, view=replace(watcher.view, columns=columns)))
    return hands


def _is_of_group(watcher: Probe | Guard) -> bool:
    return isinstance(watcher, Probe) and watcher.role == "group"
