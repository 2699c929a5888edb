"""The warnings that a stream gives, by topic. Each topic is told once in a stream's life."""

import numpy as np

from .._common import Floats, Name, feature_text
from .._input import RAGGED_ROW, TIME, Encoded, Schema
from .._regime import Fault, Phase, fault_warning
from .._segments import MOST_SEGMENTS, Segments
from .._settings import Settings
from .._watch import Watch, Watches
from ._health import counter_warning, counters_among, health_warning
from ._order import NOT_THE_TIME, are_in_no_order

Notices = dict[str, str | None]


def on_sample(
    encoded: Encoded, rows: Floats, watches: Watches, faults: dict[Name, Fault], settings: Settings
) -> Notices:
    """For `fit`, which took the encoded `rows` in this order."""
    schema, counters = encoded.schema, counters_among(watches)
    faults = {name: fault for name, fault in faults.items() if name not in counters}
    # The faults of the sample cover a series that is too slow.
    health = [fault_warning(faults, settings), health_warning(watches, weak_too=False)]
    if (
        faults
        and not settings.paper
        and schema.clock
        and are_in_no_order(schema.instants(encoded.rows))
    ):
        health.append(
            f"The rows were first sorted by {_time_text(schema).rstrip(',')}. {_if_no_time(schema)}"
        )
    return {
        "text": " ".join(encoded.doubts or encoded.new_forms.values()),
        "names": _on_names(schema.names),
        "order": on_order(schema.instants(rows), schema) if schema.clock else None,
        "counter": counter_warning(counters),
        "health": " ".join(filter(None, health)),
    }


def on_rows(encoded: Encoded, known: Schema) -> Notices:
    notices: Notices = {f"form {column}": text for column, text in encoded.new_forms.items()}
    notices["names"] = _on_names(encoded.schema.names[len(known.names) :])
    if None in encoded.ignored_keys:
        notices["keys"] = f"Ignoring the key None. {RAGGED_ROW}"
    elif encoded.ignored_keys:
        notices["keys"] = (
            f"Ignoring the keys {encoded.ignored_keys[:5]}, and any others that were not in the "
            "learning sample. Fit again to watch them."
        )
    return notices


def on_watches(
    stopped: list[Watch], learners: list[Watch], settings: Settings, told: set[str]
) -> Notices:
    """After a row at which these stopped. The `learners` were learning before it."""
    notices: Notices = {}
    learned = [watch for watch in learners if watch.progress.phase is Phase.WATCHING]
    if learned and "health" not in told:
        notices["health"] = health_warning(learned, weak_too=not settings.paper)
    if "counter" not in told:
        notices["counter"] = counter_warning(
            counters_among(w for w in stopped if w.progress.resting)
        )
    if any(watch.progress.horizon_passed for watch in stopped):
        notices["horizon"] = (
            f"The stream has passed horizon={settings.horizon} rows, so alpha no longer "
            "bounds the chance of a false alarm. Fit again, or use horizon=None."
        )
    return notices


def on_segments(segments: Segments | None) -> Notices:
    if not (segments and segments.is_overfull):
        return {}
    return {
        "segments": f"The by column has more than {MOST_SEGMENTS} segments. No more than that are "
        "watched alone, and the others are pooled. Group them, or give each a monitor of its own."
    }


def on_order(instants: Floats, schema: Schema) -> str | None:
    steps_back = np.count_nonzero(np.diff(instants[~np.isnan(instants)]) < 0)
    if not steps_back:
        return None
    if are_in_no_order(instants):
        return (
            f"The rows are not in time order: {_time_text(schema)} comes in no order at all. "
            f"{_if_no_time(schema)} Otherwise sort the rows by it."
        )
    return (
        f"The rows are not in time order: {_time_text(schema)} steps back {steps_back} time(s). "
        "The monitor takes them as they come. Sort them by time or, if clocks were put back, "
        f"give a time zone. {_if_no_time(schema)}"
    )


def _time_text(schema: Schema) -> str:
    column = schema.kinds.find(TIME)
    return "their index" if column < 0 else f"their time, {feature_text(schema.names[column])},"


def _if_no_time(schema: Schema) -> str:
    return NOT_THE_TIME if TIME in schema.kinds else "If that is not when they came, reset it."


def untold(notices: Notices, told: set[str]) -> dict[str, str]:
    return {topic: text for topic, text in notices.items() if text and topic not in told}


def _on_names(names: tuple[Name, ...]) -> str | None:
    name = next((str(name) for name in names if str(name).startswith("sep=")), None)
    return name and (
        f"A feature is named {name!r}, so the file's first line was taken for its header, and "
        "columns may have been lost. Skip that line, as with skiprows=1."
    )
