"""Give a key's rows to a monitor, under the names and with the kind of time that it knows."""

import re
from datetime import UTC, timedelta, timezone, tzinfo
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from .._columns._times import Clock
from .._estimators._base import BaseMonitor
from .._incidents import DriftEvent
from .._series import Name
from ._rows import Source

_MICROSECONDS_A_TICK = {"timestamp": 1, "timestamp_ntz": 1, "date": 86_400 * 10**6}
_MOST_MICROSECONDS = 9_200_000_000 * 10**6  # A monitor's times span the years 1678 to 2261.
_OFFSET = re.compile(r"(?:UTC?|GMT|Z)?(?:([+-])(\d\d?):?(\d\d)?)?")


def look_for_time(monitor: BaseMonitor) -> None:
    """Have a monitor that has run without times take them, as it does only in its first rows."""
    if monitor._stream and not monitor._stream.reader.clock:
        monitor._stream.reader._timeline.n_rows = 0


def learned_types(monitor: BaseMonitor) -> dict[Name, str | None]:
    """Return the type of each column that a monitor has seen, as `status` does at more cost."""
    reader = monitor._stream.reader if monitor._stream else None
    return {name: reader.type_of(name) for name in reader.names} if reader else {}


def match_features(monitor: BaseMonitor, features: list[str]) -> dict[Name, str]:
    """Return the feature behind each of a monitor's names or positions, or raise a ValueError."""
    types = learned_types(monitor)
    watched = [name for name, each in types.items() if each not in ("time", "ignore")]
    if not types or set(watched) <= set(features) <= set(types):
        return {name: name for name in features}
    for names in list(types), watched:
        if list(types) == list(range(len(types))) and len(names) == len(features):
            return dict(zip(names, features, strict=True))
    raise ValueError(
        f"The monitor learned the features {watched}, not {features}. Pass those columns, or an "
        "unfitted monitor."
    )


def as_input(monitor: BaseMonitor, rows: pd.DataFrame, source: Source) -> pd.DataFrame:
    """Return rows as a monitor takes them, with the time in its column or else in the index."""
    types, index = learned_types(monitor), pd.RangeIndex(len(rows))
    clock = monitor._stream.reader.clock if monitor._stream else None
    params, times = monitor.get_params(deep=False), rows.index.to_numpy()
    columns: dict[Name, Any] = dict.fromkeys(types, np.nan)
    if not types and (params["feature_types"] or {}).get(source.time) == "time":
        types = {source.time: "time"}
    time_name = next((name for name, each in types.items() if each == "time"), None)
    if source.time_type not in _MICROSECONDS_A_TICK:
        if time_name is not None and (clock is None or clock.form == "seconds"):
            columns[time_name] = times.astype(float)
    elif time_name is not None:
        columns[time_name] = _dates(times, source, clock)
    elif clock or params.get("period") or params.get("volume"):  # Else they would only take room.
        index = _dates(times, source, clock)
    for name, feature in match_features(monitor, list(source.features)).items():
        is_boolean = source.features[feature] == "boolean"
        columns[name] = (rows[feature].astype("boolean") if is_boolean else rows[feature]).array
    return pd.DataFrame(columns, index)


def feed(monitor: BaseMonitor, frame: pd.DataFrame) -> tuple[list[DriftEvent], dict[int, str]]:
    """Consume the rows that a monitor takes. Return the events, and the error for each other row.

    A batch with a bad row consumes nothing, so its halves can be tried in turn.
    """
    events, errors = [], _refused_as_missing(monitor, frame)
    parts = [np.delete(np.arange(len(frame)), list(errors))]
    while parts:
        part = parts.pop()
        try:
            events += monitor.update_many(frame.iloc[part])
        except (TypeError, ValueError) as error:
            if monitor._stream and monitor._stream._batch:  # It has accepted the rows.
                raise
            if len(part) > 1:
                parts += reversed(np.array_split(part, 2))
            else:
                errors[int(part[0])] = str(error)
    return events, errors


def _refused_as_missing(monitor: BaseMonitor, frame: pd.DataFrame) -> dict[int, str]:
    """Try one row for all that lack the same values, since those may be too many to halve."""
    errors: dict[int, str] = {}
    if monitor.get_params(deep=False)["missing"] == "raise":
        for rows in frame.isna().groupby(list(frame.columns)).indices.values():
            try:
                monitor.predict_one(frame.iloc[rows[:1]])
            except (TypeError, ValueError) as error:
                if 'missing="raise"' in str(error):
                    errors |= dict.fromkeys(rows.tolist(), str(error))
    return errors


def _dates(times: np.ndarray, source: Source, clock: Clock | None) -> pd.DatetimeIndex:
    """Return times as dates, which have a zone only if the monitor's earlier ones had."""
    tick = _MICROSECONDS_A_TICK[source.time_type]
    most = _MOST_MICROSECONDS // tick
    index = pd.DatetimeIndex((times.clip(-most, most) * tick).view("datetime64[us]"))
    if clock and clock.zone:
        zone = UTC if source.zone else clock.zone
        return index.tz_localize(zone, np.zeros(len(index), bool), "shift_forward")
    if source.zone is None or (clock and clock.form == "seconds"):
        return index
    local = index.tz_localize(UTC).tz_convert(_time_zone(source.zone))
    return local.tz_localize(None) if clock else local


def _time_zone(name: str) -> tzinfo:
    """Return the zone of a region, or of an offset such as "GMT+8" or "-03:30"."""
    if offset := _OFFSET.fullmatch(name):
        size = timedelta(hours=int(offset[2] or 0), minutes=int(offset[3] or 0))
        return timezone(-size if offset[1] == "-" else size)
    try:
        return ZoneInfo(name)
    except KeyError:
        raise ValueError(
            f"Python does not know the time zone {name!r}. Set spark.sql.session.timeZone to a "
            "region such as 'America/Los_Angeles', and install tzdata if it is one."
        ) from None
