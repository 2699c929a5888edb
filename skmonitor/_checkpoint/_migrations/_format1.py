"""Format 1, which release 0.1.0 wrote, has one engine for the whole table and no phases."""

import numpy as np

from ._records import NEVER, Record, picked

_SKETCH_ROWS = 500
_NO_TIMES = {"time": None, "change_time": None, "changes": (), "since": None}


def as_format_2(old: Record, params: Record) -> Record:
    # Its reference has no season taken out, so none may be found later.
    later: Record = {"period": None, "direction": "both", "min_effect": 0, "feature_types": {}}
    settings, engine, kinds = old["settings"] | later, old["engine"], old["schema"]["kinds"]
    if params.get("detector") == "auto" and settings["detector"] == "combined":
        settings["detector"] = "auto"  # Format 1 held what "auto" then meant.
    rows = {"rows": engine["recent"], **picked(engine, "window position")}
    probes = [_probe(each) for each in old["probes"]]
    sample_start = min((probe["first_row"] for probe in probes), default=engine["position"])
    sample = engine["recent"][sample_start - engine["position"] :][: settings["warm_up"]]
    reference = {"groups": old["groups"], "probes": probes, "sketch": _sketch(sample)}
    # Its keys are those of each spelling, so "3" must not come to mean 3.
    text_rules = "".join("v" if kind == "c" else "-" for kind in kinds)
    return {
        "settings": settings,
        "schema": picked(old["schema"], "names kinds") | {"text_rules": text_rules, "clock": None},
        "memory": {
            "raw": rows,
            "adjusted": rows,
            "seasons": (),
            "old_stamps": np.empty((0, 2)),
            "old_positions": np.empty(0),
        },
        "cycle": _cycle(old, settings, sample_start),
        "reference": reference if old["groups"] else None,
        "guards": [],
        "pristine": [],
        "split_p_values": {},
        "level_names": {},
        "events": [_NO_TIMES | event for event in old["events"]],
        "warned_of": {"keys"} if old["warned_of_keys"] else set(),
    }


def _sketch(rows: np.ndarray) -> np.ndarray:
    """Evenly spaced order statistics of each column."""
    n_kept = min(len(rows), _SKETCH_ROWS)
    return np.sort(rows, axis=0)[((np.arange(n_kept) + 0.5) * len(rows) / n_kept).astype(int)]


def _cycle(old: Record, settings: Record, sample_start: int) -> Record:
    engine, warm_up = old["engine"], settings["warm_up"]
    position, has_reviews = engine["position"], settings["detector"] in ("auto", "combined")
    cycle = {
        "phase": "watching",
        "next_review": position + warm_up // 2 if has_reviews else NEVER,
        "sample_rows": warm_up,
        "last_review": position,
        "regime_start": sample_start,
        "earlier_starts": (),
        "last_alarm": 0,
        "horizon_end": engine["stop"],
        "horizon_passed": old["warned_of_horizon"],
    }
    if not old["groups"]:
        return cycle | {"phase": "warming up"}
    if not (old["learning"] or engine["alarmed"]):
        return cycle
    cycle |= {"last_alarm": old["events"][-1]["index"], "earlier_starts": (sample_start,)}
    if not old["learning"]:
        phase = "holding" if settings["on_drift"] == "continue" else "alarmed"
        start = max(old["restart_from"], sample_start)
        return cycle | {"phase": phase, "regime_start": start, "next_review": NEVER}
    start = max(engine["stop"] - warm_up, sample_start)
    return cycle | {
        "phase": "relearning",
        "next_review": position + 1 if has_reviews else start + warm_up,
        "last_review": start,
        "regime_start": start,
        "horizon_end": NEVER,
    }


def _probe(old: Record) -> Record:
    channel, cusum = old["channel"], old["channel"]["cusum"]
    entries = cusum["history"]
    history = {
        "counts": entries[:, 0],
        "positions": entries[:, 1],
        "sums": entries[:, 2:],
        "limit": cusum["limit"],
    }
    sums = picked(channel, "centre whitening totals base_cell count dormant due") | {
        "points": None if channel["kind"] == "mean" else channel["points"],
        "cell_counts": channel["counts"],
        "least_effect": 0,
        "unordered": False,
        "history": history,
    }
    return picked(old, "type view role points first_row rows_estimated estimated_at") | {
        "sums": sums,
        "tests": _tests(old),
        "covariances": dict(zip(("long_run", "ordinary"), old["covariances"], strict=True)),
    }


def _tests(probe: Record) -> list[Record]:
    channel, cusum, tests = probe["channel"], probe["channel"]["cusum"], []
    if channel["reported"]:
        tests.append(
            picked(cusum, "type warning_level peak")
            | {
                "share": probe["share"] if channel["tests_cusum"] else 0,
                "alarm_level": cusum["threshold"],
                "warning": channel["warning"],
                "horizon_ratio": probe["horizon_ratio"],
            }
        )
    if channel["multiscale"] is not None:
        tests.append(channel["multiscale"] | {"share": probe["share"]})
    return tests
