"""Format 2, which release 0.2.0 wrote, has one phase, one reference and one store of rows for the
whole table. They are dealt out to a watch for each group.
"""

from collections import defaultdict
from itertools import chain

import numpy as np

from ._records import NEVER, Record, picked

Job = tuple[str, tuple[int, ...]]  # A watch's scope, and its columns.

_LATER_IN_EVENT = {"follows": None, "n_drifted": 0, "is_joint": False}
_LATER_IN_CHANGE = {
    "recovered": False,
    "partners": (),
    "pair": "",
    "remark": "",
    "is_expected": False,
    "rows": (),
}


def as_format_3(old: Record) -> Record:
    memory, cycle, raw = old["memory"], old["cycle"], old["memory"]["raw"]
    watches = _watches(old) if old["reference"] else []
    rows = raw["rows"][:, len(old["schema"]["names"]) :] if watches else raw["rows"]
    return {
        "settings": old["settings"] | {"relations": False},  # Its features hold all of alpha.
        "log": picked(memory, "old_stamps old_positions") | {"recent": raw | {"rows": rows}},
        "schema": old["schema"] | {"clock": _clock(old["schema"]["clock"], rows)},
        "watches": watches,
        "scouts": {"changes": {}},
        "relations": None,
        "ledger": {
            "episodes": [],
            "alarmed": cycle["phase"] in ("alarmed", "alarmed again", "holding"),
            "p_value": 1.0,
        },
        "level_names": old["level_names"],
        "events": [
            event | _LATER_IN_EVENT | {"changes": [c | _LATER_IN_CHANGE for c in event["changes"]]}
            for event in old["events"]
        ],
        "warned_of": old["warned_of"] | ({"horizon"} if cycle["horizon_passed"] else set()),
    }


def _clock(old: Record | None, rows: np.ndarray) -> Record | None:
    """One with no named zone gets the offset of the latest time."""
    if old is None:
        return None
    offsets = rows[~np.isnan(rows[:, -1]), -1] // 1000
    return old | {"offset": int(offsets[-1]) if old["zone"] == "" and len(offsets) else None}


def _jobs(old: Record) -> list[Job]:
    """One for each group, and then for each feature of a joint group that is also watched alone."""
    settings, groups = old["settings"], old["reference"]["groups"]
    if settings["calibration"] == "paper":
        return [("table", tuple(range(len(old["schema"]["names"]))))]
    has_members = settings["detector"] != "cusum" and settings["selector"] is None
    jobs = [("joint" if has_members and len(group) > 1 else "group", group) for group in groups]
    in_joint = dict.fromkeys(chain(*(group for scope, group in jobs if scope == "joint")))
    return jobs + [("member", (column,)) for column in in_joint if (column,) not in groups]


def _watches(old: Record) -> list[Record]:
    jobs, reference, watches = _jobs(old), old["reference"], []
    hands = (_dealt(each, jobs) for each in (reference["probes"], old["guards"], old["pristine"]))
    for (scope, columns), probes, guards, pristine in zip(jobs, *hands, strict=True):
        groups = reference["groups"] if scope == "table" else (tuple(range(len(columns))),)
        alone = [] if scope == "joint" else sorted(set(chain(*groups)))
        p_values = old["split_p_values"]
        watches.append(
            {
                "duty": {"scope": scope, "columns": columns},
                "memory": _memory(old["memory"], columns),
                "cycle": old["cycle"],
                "reference": {
                    "groups": groups,
                    "probes": probes,
                    "sketch": reference["sketch"][:, columns],
                },
                "baselines": {"kept": _baselines(old, {own: columns[own] for own in alone})},
                "variation": {"tallies": [], "allowances": {}, "vouched": False, "due": NEVER},
                "shuffling": {"doubted": False},
                "guards": guards,
                "lookouts": {"on_raw": [], "on_adjusted": []},
                "pristine": pristine,
                "split_p_values": {own: p_values.get(columns[own], 1.0) for own in alone},
            }
        )
    return watches


def _baselines(old: Record, columns: dict[int, int]) -> list[Record]:
    """The saved reference stands in for the first one. It may be from before the last event.

    `columns` maps the watch's own to the stream's.
    """
    schema, counts_gaps, baselines = old["schema"], old["settings"]["missing"] == "category", []
    last = old["events"][-1] if old["events"] and old["cycle"]["phase"] != "watching" else None
    moved = dict.fromkeys(last["features"], last["change_point"]) if last else {}
    for own, column in columns.items():
        sample = old["reference"]["sketch"][:, [column]]
        if counts_gaps or not np.isnan(sample[0, 0]):
            baselines.append(
                {
                    "view": {"kind": "cdf", "columns": (own,), "vocabularies": (None,), "lags": 0},
                    "ordered": schema["kinds"][column] != "c",
                    "counts_gaps": counts_gaps,
                    "sample": sample,
                    "first": -NEVER,
                    "end": -NEVER,
                    "changed_at": moved.get(schema["names"][column]),
                    "figure": 0,
                    "shift": 0.0,
                    "dispersion": 1.0,
                    "rows_needed": 0,
                }
            )
    return baselines


def _memory(old: Record, columns: tuple[int, ...]) -> Record:
    raw, adjusted = (
        old[key] | {"rows": old[key]["rows"][:, columns]} for key in ("raw", "adjusted")
    )
    seasons = [_season(each, columns) for each in old["seasons"] if each["column"] in columns]
    unsearched = {"archive": None, "searches_paid_at": 0}
    return {"raw": raw, "adjusted": adjusted, "seasons": seasons, **unsearched}


def _season(old: Record, columns: tuple[int, ...]) -> Record:
    season = old | {"column": columns.index(old["column"]), "seed": old["column"]}
    season["timed"] = season.pop("time_column") >= 0
    return season


def _dealt(watchers: list[Record], jobs: list[Job]) -> list[list[Record]]:
    """For each job, the probes or guards that fall to it, with their columns counted its way."""
    by_column = defaultdict(list)
    for number, (_, columns) in enumerate(jobs):
        for column in columns:
            by_column[column].append(number)
    hands: list[list[Record]] = [[] for _ in jobs]
    for watcher in watchers:
        seen = watcher["view"]["columns"]
        able = [number for number in by_column[seen[0]] if set(seen) <= set(jobs[number][1])]
        if _is_of_group(watcher):  # Each group has one, and they come in the groups' order.
            vacant = (number for number in able if not any(map(_is_of_group, hands[number])))
            number = next(vacant, able[0])
        else:
            number = next(number for number in able if jobs[number][0] != "joint")
        view = watcher["view"] | {"columns": tuple(map(jobs[number][1].index, seen))}
        hands[number].append(watcher | {"view": view})
    return hands


def _is_of_group(watcher: Record) -> bool:
    return watcher.get("role") == "group"
