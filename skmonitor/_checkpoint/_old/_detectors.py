"""Convert what format 4 had learned: the paper's sums, the noise, seasons and the volume."""

from datetime import datetime, timedelta
from typing import Any

import numpy as np

from ..._arrivals._sample import spans_of
from ..._columns._times import Clock
from ..._paper._long_run import whitening
from ..._periodic._cycles import FOLDS
from ..._series import NO_TIME
from ..._typing import Floats
from .._record import Record
from ._features import OldFeature

_FINEST_SCALE = 2  # The noise was given from blocks of 1 on, and is now from blocks of 4.
_FLUID = 0.05  # As a season has it.
_LEAST_SHARE = 1e-9


def group_states(old: Record, features: list[OldFeature]) -> list[Record] | None:
    """Return the groups of the paper's detector where it stands alone. Others are chosen anew."""
    settings, groups = old["settings"], []
    if settings["detector"] != "cusum" and settings["selector"] is None:
        return None
    for watch in old["watches"]:
        phase = watch["progress"]["phase"]
        is_current = phase in ("watching", "holding") or settings["calibration"] == "paper"
        probes = {each["view"]["columns"][0]: each for each in watch["probes"] if _is_cusum(each)}
        for group in watch["groups"]:
            probe = next((probes[own] for own in group if own in probes), None)
            columns = probe["view"]["columns"] if probe else group
            members = [features[watch["columns"][own]] for own in columns]
            state = _state(probe, members, phase == "watching") if probe and is_current else None
            groups.append({"features": [each.name for each in members], "state": state})
    return groups


def _is_cusum(probe: Record) -> bool:
    return probe["role"] == "group" and probe["cusum"] is not None


def _state(probe: Record, members: list[OldFeature], is_quiet: bool) -> Record:
    """Return the state of a `PaperDetector`, less its rows.

    The old sums took the points in lexicographic order, and were whitened by another matrix.
    """
    sums, cusum, long_run = probe["sums"], probe["cusum"], probe["covariances"]["long_run"]
    p, of_mean = len(long_run), probe["view"]["kind"] == "mean"
    points = np.empty((0, p)) if of_mean else probe["points"]
    places = np.arange(p) if of_mean else np.lexsort(points.T[::-1]).argsort()
    totals = np.linalg.solve(sums["whitening"].T, probe["history"]["sums"].T).T[:, places]
    cell_counts = np.insert(sums["counts"], sums["base_cell"], sums["count"] - sum(sums["counts"]))
    peak = cusum["peak"] / cusum["alarm_level"]
    state = {
        "position": sums["count"],
        "stop": sums["count"],  # It then works out what is next due.
        "points": points,
        "columns": np.arange(p if of_mean else 0),
        "centre": sums["centre"][places],
        "long_run": long_run,
        "ordinary": probe["covariances"]["ordinary"],
        "n_estimated": probe["rows_estimated"],
        "estimated_at": probe["estimated_at"],
        "categories": _categories(probe["view"], members),
        "counts": probe["history"]["counts"],
        "sums": totals @ whitening(long_run).T,
        "cell_counts": cell_counts.astype(np.int64),
        "threshold": cusum["alarm_level"],
        "peak": min(peak, 1.0) if is_quiet else peak,
    }
    return {name: np.array(value) for name, value in state.items()}


def _categories(view: Record, members: list[OldFeature]) -> Floats:
    """Return the codes of each coordinate's categories, in the order of their ranks."""
    width = max(len(each["keys"]) if each else 0 for each in view["vocabularies"])
    table = np.full((len(members), width), np.nan)
    for row, old, feature in zip(table, view["vocabularies"], members, strict=True):
        if old:
            row[old["codes"].astype(int)] = feature.codes(old["keys"])
    return np.tile(table, (view["lags"] + 1, 1))


def noise_of(
    watch: Record, column: int, of_missing: bool, n_rows: int
) -> tuple[Floats, int] | None:
    """Return a series' `noise_profile`, and the number of values that it rests on."""
    for each in watch["noise"]:
        if (each["column"], each["of_gaps"]) == (column, of_missing):
            inflations = np.maximum(each["noise"]["dispersions"], each["noise"]["least"])
            return inflations.T[_FINEST_SCALE:], min(each["count"], n_rows)
    return None


def season_of(old: Record, feature: OldFeature, values: Floats, offset: int) -> Record:
    """Return the record of a season. One table stands for those of all the folds."""

    def tiled(table: Floats) -> Floats:
        return np.repeat(table[..., None, :], FOLDS + 1, axis=-2)

    profile: Record
    if "levels" in old:
        n_knots = len(old["levels"])
        profile = {"levels": tiled(old["levels"]), "scales": tiled(old["scales"])}
        profile |= {"weights": np.ones(n_knots), "reach": np.zeros(n_knots), "shrinkage": 1.0}
        profile |= {"centre": old["centre"], "dither": old["dither"]}
    else:
        n_knots, codes = len(old["shares"]), feature.lines(old["values"])["value"]
        # Its shares were cumulative, and the last may have stood for all other values.
        order = np.argsort(codes[: len(codes) - old["pools"]])
        shares = np.diff(np.vstack([old["shares"], old["overall"]])).T[order] + _LEAST_SHARE
        shares /= shares.sum(axis=0)
        profile = {
            "values": codes[order],
            "shares": tiled(shares[:, :-1]),
            "overall": shares[:, -1],
        }
    return {
        "feature": feature.name,
        "period": timedelta(microseconds=old["period"]) if old["timed"] else old["period"],
        "dial": (old["period"], old["origin"] + (0 if old["timed"] else offset), n_knots),
        "profile": profile,
        "is_fluid": bool(np.mean(np.diff(values) == 0) < _FLUID),
        "since": 0,
        "line": None,
    }


def volume_of(old: Record, clock: Clock | None) -> Record:
    """Return the `summary` of a volume. It counted microseconds of local time, and not instants."""
    volume, watch = old["volume"], old["volume"]["watch"]
    is_open = watch is None and old["settings"]["volume"] is True  # Its width may yet be chosen.
    counts = volume["quarters" if is_open else "intervals"]
    width, zone = int(counts["width"]) * 1000, clock.zone if clock else None

    def instant(local: float) -> int:
        offset = (datetime(1970, 1, 1, tzinfo=zone) + timedelta(microseconds=local)).utcoffset()
        return (int(local) - (offset or timedelta()) // timedelta(microseconds=1)) * 1000

    def number(local: float) -> int:
        is_by_day = not counts["width"] % 86_400e6  # Days follow the local calendar in both.
        return int(local // counts["width"]) if is_by_day else instant(local) // width

    has_rows = volume["clock"] > -np.inf
    now = number(volume["clock"]) if has_rows else NO_TIME
    rows: dict[int, Any] = {
        number(place * counts["width"]): int(each)
        for place, each in enumerate(counts["values"].tolist(), counts["first"])
    }
    spans = spans_of({each: count for each, count in rows.items() if each < now})[1:]
    level = None
    if watch:
        stretches, n_latest = volume["stretches"]["rows"], watch["rows"]["position"]
        n_latest -= watch["progress"]["regime_start"]
        since = number(stretches[-min(n_latest, len(stretches)), 0]) if n_latest else now
        level = {"since": since, "is_drifted": any(each["shift"] for each in watch["baselines"])}
    waiting = np.fmax(volume["unconfirmed"], volume["clock"]).tolist()
    times = [volume["clock"]] * 3 + waiting if has_rows else []
    return {
        "width": width if has_rows else None,
        "spans": np.array(spans, np.int64).reshape(-1, 3),
        "under_way": (spans[-1][1] + 1 if spans else now + 1, now, rows.get(now, 0)),
        "times": np.array([*map(instant, times)], np.int64),
        "level": level,
        "is_silent": volume["silent_from"] is not None,
        "is_paused": volume["is_paused"],
        "awaits_time": volume["awaits_time"] or not has_rows,
    }
