"""Bring formats 1 to 3 to the shape of format 4, as far as `_format4.py` reads that.

These formats hold a *watch* for each group of features, or one for the whole table: its rows, its
phase and its *probes*, each of which is the paper's sums with some tests on them.
"""

import math

import numpy as np

from .._record import Record

NEVER = 2**62  # A position that is never reached.
# Format 3 allowed for slow variation by the variances of blocks of 64, 128, ... rows, for five
# figures of the values and one of the missing ones. They were set against this threshold.
_FIRST_SCALE, _THRESHOLD = 6, 35


def format_1_as_2(old: Record, params: Record) -> Record:
    """Convert release 0.1.0's stream, which had no phases, times or seasons."""
    later: Record = {"period": None, "direction": "both", "min_effect": 0, "feature_types": {}}
    settings, engine = old["settings"] | later, old["engine"]
    if params.get("detector") == "auto" and settings["detector"] == "combined":
        settings["detector"] = "auto"  # It held what "auto" then meant.
    rows = {"rows": engine["recent"], "position": engine["position"]}
    probes = [*map(_probe_of_format_1, old["probes"])]
    start = min((each["first_row"] for each in probes), default=engine["position"])
    sample = engine["recent"][start - engine["position"] :][: settings["warm_up"]]
    cycle = {"phase": "watching", "regime_start": start, "horizon_end": engine["stop"]}
    if old["learning"]:
        start = max(engine["stop"] - settings["warm_up"], start)
        cycle = {"phase": "relearning", "regime_start": start, "horizon_end": NEVER}
    elif engine["alarmed"]:
        cycle["phase"] = "holding" if settings["on_drift"] == "continue" else "alarmed"
        cycle["regime_start"] = max(old["restart_from"], start)
    reference = {"groups": old["groups"], "probes": probes, "sketch": sample}
    return {
        "settings": settings,
        "schema": old["schema"] | {"text_rules": "-" * len(old["schema"]["kinds"]), "clock": None},
        "memory": {"raw": rows, "adjusted": rows, "seasons": ()},
        "cycle": cycle,
        "reference": reference if old["groups"] else None,
        "level_names": {},
        "events": old["events"],
    }


def _probe_of_format_1(old: Record) -> Record:
    channel, cusum = old["channel"], old["channel"]["cusum"]
    history = {"counts": cusum["history"][:, 0], "sums": cusum["history"][:, 2:]}
    return old | {
        "sums": channel | {"cell_counts": channel["counts"], "history": history},
        "tests": [cusum | {"alarm_level": cusum["threshold"]}] if channel["reported"] else [],
        "covariances": dict(zip(("long_run", "ordinary"), old["covariances"], strict=True)),
    }


def format_2_as_3(old: Record) -> Record:
    """Convert release 0.2.0's stream, which had one phase and one reference for the whole table."""
    memory, cycle, schema, reference = (old[k] for k in ("memory", "cycle", "schema", "reference"))
    seasons = [each | {"timed": each["time_column"] >= 0} for each in memory["seasons"]]
    watch = reference and {
        "duty": {"columns": range(len(schema["names"]))},
        "memory": memory | {"seasons": seasons, "archive": None},
        "cycle": cycle,
        "reference": reference,
        "baselines": {"kept": _baselines_of_format_2(old)},
        "variation": {"allowances": {}},
    }
    is_alarmed = cycle["phase"] in ("alarmed", "alarmed again", "holding")
    return old | {
        "settings": old["settings"] | {"relations": False},  # Its features had all of alpha.
        "log": {"recent": memory["raw"]},
        "watches": [watch] if watch else [],
        "scouts": {"changes": {}},
        "relations": None,
        "ledger": {"episodes": [], "alarmed": is_alarmed},
    }


def _baselines_of_format_2(old: Record) -> list[Record]:
    """Let the saved reference stand in for the first. It may be from before the last event."""
    last = old["events"][-1] if old["events"] and old["cycle"]["phase"] != "watching" else None
    moved = dict.fromkeys(last["features"], last["change_point"]) if last else {}
    return [
        {
            "view": {"columns": (column,), "lags": 0},
            "sample": old["reference"]["sketch"][:, [column]],
            "first": -NEVER,
            "changed_at": moved.get(name),
            "shift": 0.0,
        }
        for column, name in enumerate(old["schema"]["names"])
    ]


def format_3_as_4(old: Record) -> Record:
    """Convert release 0.3.0's stream, which had no pauses, segments or volume."""
    episodes = [
        each | each["onset"] | each["onset"]["span"] | {"is_breakage": False}
        for each in old["ledger"]["episodes"]
    ]
    return old | {
        "clock": old["schema"]["clock"],
        "rows": old["log"]["recent"],
        "pending": old["ledger"] | {"bad_input": {}, "episodes": episodes},
        "warm_up_changes": old["scouts"]["changes"],
        "watches": [*map(_watch_of_format_3, old["watches"])],
        "relations": old["relations"] and _relations_of_format_3(old["relations"]),
        "segments": None,
        "volume": None,
        "skips": {"positions": (), "totals": ()},
        "sample": None,
        "popped": [],
        "n_popped": 0,
        "is_paused": False,
        "paused_features": [],
    }


def _relations_of_format_3(old: Record) -> Record:
    links = [{"link": link} for link, _ in old["breaches"]["kept"]]
    return old | {"broken_links": links, "alarm": old["suspicion"]}


def watch_parts(old: Record) -> Record:
    """Return the fields that format 4 took from a watch's memory, reference and baselines."""
    memory = old["memory"]
    return {
        "rows": memory["raw"],
        "adjusted_rows": memory["adjusted"]["rows"],
        "seasons": [{"profile": each} for each in memory["seasons"]],
        "archive": memory["archive"],
        "groups": old["reference"]["groups"],
        "probes": [*map(_probe_of_format_3, old["reference"]["probes"])],
        "baselines": old["baselines"]["kept"],
    }


def _watch_of_format_3(old: Record) -> Record:
    allowances = old["variation"]["allowances"]
    return watch_parts(old) | {
        "columns": old["duty"]["columns"],
        "progress": old["cycle"] | {"paused_at": None, "is_outdated": False, "resumed_at": -NEVER},
        "anchors": {},
        "noise": [
            {
                "column": column,
                "of_gaps": of_gaps,
                "count": math.inf,
                "noise": _noise(each, figures),
            }
            for column, each in allowances.items()
            for of_gaps, figures in ((False, slice(3)), (True, slice(5, 6)))
        ],
    }


def _probe_of_format_3(old: Record) -> Record:
    sums = old["sums"]
    return old | {
        "sums": {"counts": sums.get("cell_counts")} | sums,  # A pickle has the later name.
        "history": sums["history"],
        "cusum": next((each for each in old["tests"] if each["type"] == "cusum"), None),
    }


def _noise(allowance: Record, figures: slice) -> Record:
    """Return the variance inflations, for blocks of 1, 2, 4, ... rows, that were allowed for."""
    allowed = (allowance["variances"] * allowance["multiples"])[figures].max(axis=0)
    variances = np.append(np.full(_FIRST_SCALE, allowed[0]), allowed[:-_FIRST_SCALE])
    least = 1 + 2.0 ** np.arange(len(variances)) * variances / _THRESHOLD
    return {"dispersions": np.ones((3, len(least))), "least": least}
