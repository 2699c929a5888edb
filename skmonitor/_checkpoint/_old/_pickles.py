"""Stand in for the classes that old pickles name, in modules that are gone.

Each module in `modules.zip` only imports the `__getattr__` below. A pickled monitor holds a
checkpoint, but a scan holds its stream as objects, which are here given the shape of a checkpoint.
"""

from typing import Any, Self

import numpy as np

from ... import _estimators, _incidents
from ..._estimators._results import GroupReference
from ..._relations._terms import Term
from ..._series import NO_TIME
from ..._typing import Floats
from ...pipeline._repeats import Repeats
from .._rebuild import rebuild
from .._record import Record
from . import _earlier
from ._features import OldFeature, instants
from ._format4 import as_record

# These classes were pickled as the arguments of their constructors. The names are by format.
_ARGUMENTS = {
    2: {"Stream": "settings memory cycle schema reference guards pristine p_values level_names"},
    3: {
        "Stream": "settings log schema watches scouts relations ledger level_names",
        "Watch": "duty settings schema memory cycle reference baselines variation",
        "Scouts": "changes",
    },
    4: {
        "Stream": "settings log schema watches warm_up_tests relations queue level_names events "
        "warned_of segments volume is_paused paused_features chronicle",
        "Watch": "assignment settings schema memory progress reference baselines noise shuffling "
        "guards step_guards pristine p_values anchors",
        "WarmUpTests": "changes",
        "Segments": "column pool by_key",
        "Segment": "name weight positions watches",
    },
}


class Stored:
    """An object of any other old class, as the arguments and the state that were pickled."""

    arguments: tuple[Any, ...]
    state: Any = None

    def __new__(cls, *arguments: Any) -> Self:
        stored = super().__new__(cls)
        stored.arguments = arguments
        return stored

    def __setstate__(self, state: Any) -> None:
        self.state = state


class OldScan:
    """The result of an old scan. It turns into a `MonitoringResult` as it is loaded."""

    def __setstate__(self, state: Record) -> None:
        details = (state.get("_scan") or state["_details"]).state
        version = 4 if "_scan" in state else 3 if "first_seasons" in details else 2
        old = _stream_of(details["final_state"], state["events"], version)
        old["level_names"] = details["level_names"] | old["level_names"]
        rows, schema = details["rows"], _plain(details["schema"], version)
        lines: dict[Any, Floats] = {}
        for column, values in enumerate(rows.T[: len(schema["names"])]):
            feature = OldFeature(old | {"schema": schema}, column, values)
            lines |= {(feature.name, role): each for role, each in feature.lines(values).items()}
        vars(self).update(
            {name: state[name] for name in ("statistic", "threshold", "events")},
            _positions=details["start"] + np.arange(len(rows)),
            _ratios={test: each for test, each in details["ratios"].items() if test != "cusum"},
            _index=details["index"],
            _lines=lines,
            _times=instants(rows[:, -2:]) if schema["clock"] else np.full(len(rows), NO_TIME),
            _stream=rebuild(as_record(old)),
        )
        self.__class__ = _estimators.MonitoringResult  # type: ignore[assignment]


def _plain(value: Any, version: int) -> Any:
    """Turn stored objects into dicts of their fields, each with the `type` that it had."""
    kind = type(value).__name__
    if isinstance(value, dict):
        return {key: _plain(item, version) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return type(value)(_plain(item, version) for item in value)
    if not isinstance(value, Stored):
        return vars(value) if isinstance(value, Term) else value  # Its module lives on.
    if kind in ("Phase", "Watches"):  # A string and a tuple.
        return _plain(value.arguments[0], version)
    if kind == "rebuild":  # This function made the compiled objects.
        kind, fields = value.arguments[0].__name__, value.arguments[1]
    elif names := _ARGUMENTS[version].get(kind):
        fields = dict(zip(names.split(), value.arguments, strict=False))
    else:
        fields = value.state or {}
    return _plain(fields, version) | {"type": kind.lower()}


def _stream_of(stored: Stored, events: list[Any], version: int) -> Record:
    """Return a scan's stream in the shape of format 4, less the events that the scan holds."""
    old = _plain(stored, version) | {"events": [*map(vars, events)]}
    if version < 4:
        old = _earlier.format_3_as_4(_earlier.format_2_as_3(old) if version == 2 else old)
    else:
        old = _format_4(old)
    pending = {"bad_input": {}, "episodes": [], "alarmed": False}
    return old | {"events": [], "popped": [], "n_popped": 0, "pending": pending}


def _format_4(old: Record) -> Record:
    relations, segments, volume = old["relations"], old["segments"], old["volume"]
    if relations:
        relations["broken_links"] = [{"link": link} for link, _ in relations["broken"]["kept"]]
        relations["alarm"] = None
    if segments:
        own = [*segments["by_key"].values(), segments["pool"]]
        segments["segments"] = [each | {"watches": [*map(_watch, each["watches"])]} for each in own]
    if volume:
        series = volume["series"]
        volume |= volume["arrivals"] | (series or {})
        volume["watch"] = series and _watch(series["watch"])
    return old | {
        "clock": old["schema"]["clock"],
        "rows": old["log"]["recent"],
        "skips": old["log"]["skips"],
        "sample": old["chronicle"]["sample"],
        "warm_up_changes": old["warm_up_tests"]["changes"],
        "watches": [*map(_watch, old["watches"])],
    }


def _watch(old: Record) -> Record:
    return _earlier.watch_parts(old) | {
        "columns": old["assignment"]["columns"],
        "progress": old["progress"],
        "anchors": old["anchors"]["by_column"],
        "noise": old["noise"]["ladders"],
    }


_SUCCESSORS = {
    "CDFChangeMonitor": _estimators.CDFChangeMonitor,
    "MeanChangeMonitor": _estimators.MeanChangeMonitor,
    "Status": _estimators.Status,
    "FeatureStatus": _estimators.FeatureStatus,
    "DriftEvent": _incidents.DriftEvent,
    "FeatureChange": _incidents.FeatureChange,
    "Group": GroupReference,
    "MonitoringResult": OldScan,
    "Repeats": Repeats,
}


def __getattr__(name: str) -> Any:
    """Return the class that takes the place of an old one."""
    if name.startswith("__"):
        raise AttributeError(name)
    return _SUCCESSORS.get(name) or type(name, (Stored,), {})
