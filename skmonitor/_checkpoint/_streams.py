"""A stream as two parts of plain data: the durable one, and the method's working state."""

from collections.abc import Iterator
from dataclasses import fields

from .._common import Skips
from .._engine import RecentRows, RowSample
from .._input import Clock, Schema
from .._reference import Scope, assign_features
from .._settings import VOLUME, Settings
from .._stream import Chronicle, Log, Stream, WarmUpTests
from .._watch import Watches
from ._estimators import load_params, save_params
from ._events import load_event, load_pending, save_event, save_pending
from ._plain import Plain, fields_of, made, picked
from ._relations import load_relations, rebuild_relations, save_relations, save_working_relations
from ._segments import load_segments, save_segments, save_working_segments
from ._volume import load_volume, save_volume, save_working_volume
from ._watches import load_watch, rebuild_watch, save_watch, save_working

# Raise it whenever the working part changes in shape or in meaning. That of any other version is
# passed over, and rebuilt from the durable part.
WORKING_VERSION = 4


def save_stream(stream: Stream, replaced_settings: Plain) -> Plain:
    """Its watches are read one at a time, as the result is written."""
    if stream.torn_by:
        raise RuntimeError(
            f"The monitor cannot be saved or copied, since {stream.torn_by} stopped it in the "
            "middle of a row. Load its last checkpoint, or fit it again."
        )
    schema, relations, chronicle = stream.schema, stream.relations, stream.chronicle
    settings = {each.name: getattr(stream.settings, each.name) for each in fields(Settings)}
    durable = {
        "settings": save_params(settings | replaced_settings),
        "schema": fields_of(schema, "names kinds text_rules"),
        "clock": schema.clock and fields_of(schema.clock, "form zone offset"),
        "rows": stream.log.recent.state(),
        **fields_of(stream.log, "old_stamps old_positions"),
        "skips": fields_of(stream.log.skips, "positions totals"),
        "is_paused": stream.is_paused,
        "paused_features": [
            name for name in (*schema.names, VOLUME) if name in stream.paused_features
        ],
        "level_names": stream.common_names(),
        "warned_of": sorted(stream.warned_of),
        "events": map(save_event, stream.events),
        "popped": map(save_event, chronicle.popped),
        "n_popped": chronicle.n_popped,
        "sample": chronicle.sample and chronicle.sample.state(),
        "pending": save_pending(stream.queue),
        "warm_up_changes": stream.warm_up_tests.changes,
        "watches": map(save_watch, stream.watches),
        "relations": relations and save_relations(relations),
        "segments": stream.segments and save_segments(stream.segments),
        "volume": stream.volume and save_volume(stream.volume),
    }
    working = {
        "version": WORKING_VERSION,
        "watches": map(save_working, stream.watches),
        "relations": relations and save_working_relations(relations),
        "segments": stream.segments and save_working_segments(stream.segments),
        "volume": stream.volume and save_working_volume(stream.volume),
    }
    return {"durable": durable, "working": working}


def load_stream(saved: Plain, working: Plain | None) -> Stream:
    settings = Settings(**load_params(saved["settings"]))
    schema = Schema(**saved["schema"], clock=saved["clock"] and Clock(**saved["clock"]))
    relations = saved["relations"]
    if working and working["version"] == WORKING_VERSION:
        pairs = zip(_drained(saved["watches"]), _drained(working["watches"]), strict=True)
        watches = Watches([load_watch(*pair, schema, settings) for pair in pairs])
        relations = relations and load_relations(relations, working["relations"], settings)
    else:
        working = {"segments": None, "volume": None}
        watches = _rebuilt_watches(saved["watches"], schema, settings)
        relations = relations and rebuild_relations(relations, watches, schema, settings)
    segments, volume = saved["segments"], saved["volume"]
    return Stream(
        settings=settings,
        log=made(
            Log,
            picked(saved, "old_stamps old_positions"),
            recent=RecentRows(**saved["rows"]),
            skips=Skips(**saved["skips"]),
        ),
        schema=schema,
        watches=watches,
        warm_up_tests=WarmUpTests(saved["warm_up_changes"]),
        relations=relations,
        queue=load_pending(saved["pending"]),
        level_names=saved["level_names"],
        events=list(map(load_event, saved["events"])),
        warned_of=set(saved["warned_of"]),
        chronicle=Chronicle(
            saved["sample"] and RowSample(**saved["sample"]),
            list(map(load_event, saved["popped"])),
            saved["n_popped"],
        ),
        is_paused=saved["is_paused"],
        paused_features=set(saved["paused_features"]),
        segments=segments
        and load_segments(segments, working["segments"], watches, schema, settings),
        volume=volume and load_volume(volume, working["volume"], settings),
    )


def _drained(items: list[Plain]) -> Iterator[Plain]:
    """Each is freed once it has been used, so that a wide table is not held twice."""
    items.reverse()
    while items:
        yield items.pop()


def _rebuilt_watches(saved: list[Plain], schema: Schema, settings: Settings) -> Watches:
    groups = tuple(each["columns"] for each in saved if each["scope"] != Scope.MEMBER)
    pairs = zip(saved, assign_features(groups, schema, settings) if saved else [], strict=True)
    return Watches([rebuild_watch(*pair, schema, settings) for pair in pairs])
