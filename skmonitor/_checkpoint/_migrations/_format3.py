"""Format 3, which release 0.3.0 wrote, has a record for each object of that release's code.

What is durable in them is kept. Of the tests other than the cusum, that is their p-values.
"""

import math

import numpy as np

from ._records import NEVER, Record, picked, without_type

_PROGRESS = (
    "phase next_review sample_rows last_review regime_start earlier_starts last_alarm "
    "horizon_end horizon_passed"
)
_BASELINE = "view ordered counts_gaps sample first end changed_at figure shift rows_needed"
# Of an allowance: its figures, its first scale, and the squared deviations that it stood for.
_OF_VALUES, _OF_GAPS = slice(3), slice(5, 6)
_FIRST_SCALE, _USUAL_THRESHOLD = 6, 35


def as_format_4(old: Record) -> Record:
    ledger = old["ledger"]
    return {
        **picked(old, "settings level_names"),
        "events": [_event(each) for each in old["events"]],
        "schema": picked(old["schema"], "names kinds text_rules"),
        "clock": old["schema"]["clock"],
        "rows": old["log"]["recent"],
        **picked(old["log"], "old_stamps old_positions"),
        "warned_of": sorted(old["warned_of"]),
        "pending": ledger
        | {"standing": (), "bad_input": {}}
        | {"episodes": [_episode(each) for each in ledger["episodes"]]},
        "warm_up_changes": old["scouts"]["changes"],
        "watches": [_watch(each) for each in old["watches"]],
        "relations": old["relations"] and _relations(old["relations"]),
        "segments": None,
        "volume": None,
        "skips": {"positions": (), "totals": ()},
        "sample": None,
        "popped": [],
        "n_popped": 0,
        "is_paused": False,
        "paused_features": [],
    }


def _episode(old: Record) -> Record:
    onset = old["onset"]
    place = picked(onset, "change_point change_time edge") | onset["span"]
    held = [entry | {"change": _change(entry["change"])} for entry in old["held"]]
    return (
        picked(old, "due first_event") | place | {"held": held, "is_breakage": False, "part": None}
    )


def _event(old: Record) -> Record:
    """Its rows were never asked about breakage."""
    return old | {"severity": "drift", "changes": [_change(each) for each in old["changes"]]}


def _change(old: Record) -> Record:
    return old | {
        "segment": None,
        "subject": "",
        "place": "",
        "by": None,
        "words": "",
        "are_days": False,
        "bounds": (),
        "is_breakage": False,
    }


def _watch(old: Record) -> Record:
    memory, reference = old["memory"], old["reference"]
    return {
        **picked(old["duty"], "scope columns"),
        "progress": picked(old["cycle"], _PROGRESS),
        "rows": memory["raw"],
        "adjusted_rows": memory["adjusted"]["rows"] if memory["seasons"] else None,
        "seasons": [
            {"kind": each["type"].removesuffix("_season"), "profile": without_type(each)}
            for each in memory["seasons"]
        ],
        **picked(memory, "searches_paid_at archive"),
        **picked(reference, "groups sketch"),
        "probes": [_probe(each) for each in reference["probes"]],
        "first_probes": [_probe(each) for each in old["pristine"] if each["type"] == "probe"],
        "baselines": [
            picked(each, _BASELINE) | {"breakage": None} for each in old["baselines"]["kept"]
        ],
        "anchors": {},
        "next_look": NEVER,
        "noise": _noise(old["variation"]),
        "order_is_unknown": old["shuffling"]["doubted"],
        "p_values": _p_values(old),
    }


def _probe(old: Record) -> Record:
    sums = dict(old["sums"])
    history, sums["counts"] = sums.pop("history"), sums.pop("cell_counts")
    cusum = next((test for test in old["tests"] if test["type"] == "cusum"), None)
    return {
        **picked(old, "role points first_row rows_estimated estimated_at view covariances"),
        "sums": sums,
        "history": history,
        "share": sum(test["share"] for test in old["tests"]),
        "cusum": cusum
        and picked(cusum, "share alarm_level warning_level peak warning horizon_ratio"),
    }


def _noise(variation: Record) -> list[Record]:
    """Ladders with no cells, which the kept rows will fill. What was allowed for slow variation
    becomes their least dispersions."""
    return [
        {
            "column": column,
            "ordered": True,
            "of_gaps": of_gaps,
            "marks": [0.5] if of_gaps else [],
            "noise": {"least": _dispersions(allowance, figures)},
        }
        for column, allowance in variation["allowances"].items()
        for of_gaps, figures in ((False, _OF_VALUES), (True, _OF_GAPS))
    ]


def _dispersions(allowance: Record, figures: slice) -> np.ndarray:
    """For blocks of 1, 2, 4, ... rows. An allowance has the variances of blocks of 64 and more."""
    allowed = (allowance["variances"] * allowance["multiples"])[figures].max(axis=0)
    of_blocks = np.append(np.full(_FIRST_SCALE, allowed[0]), allowed[:-_FIRST_SCALE])
    return 1 + 2.0 ** np.arange(len(of_blocks)) * of_blocks / _USUAL_THRESHOLD


def _p_values(watch: Record) -> dict[int, float]:
    """By column, the lowest among the tests that are left behind."""
    lookouts, p_values = watch["lookouts"], dict(watch["split_p_values"])
    watchers = [*watch["guards"], *lookouts["on_raw"], *lookouts["on_adjusted"]]
    if watch["cycle"]["phase"] in ("watching", "alarmed", "holding"):
        watchers += watch["reference"]["probes"]
    for watcher in watchers:
        tests = (test for test in watcher["tests"] if test["type"] != "cusum")
        lowest = min((math.exp(-test["peak"]) / test["share"] for test in tests), default=1.0)
        for column in watcher["view"]["columns"] if lowest < 1 - 1e-9 else ():
            p_values[column] = min(lowest, p_values.get(column, 1.0))
    return p_values


def _relations(old: Record) -> Record:
    derivation, variations, p_values = old["derivation"], dict(old["variations"]), [1.0]
    model = derivation["deriver"] if derivation else old["model"]
    for watch in derivation["watches"] if derivation else ():
        variations[watch["schema"]["names"][0]] = watch["variation"]
        p_values += _p_values(watch).values()
    return {
        **picked(old, "start due learned_at"),
        "columns": list(old["footings"]),
        "is_watched": derivation is not None,
        "scores": model and model["scores"],
        "predictions": model and model["predictions"],
        "noise": {name: _noise(variation) for name, variation in variations.items()},
        "p_value": min(p_values),
        "alarm": old["suspicion"],
        "broken_links": [
            {"link": link, "change_point": at} for link, at in old["breaches"]["kept"]
        ],
    }
