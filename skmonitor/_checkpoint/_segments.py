"""Segments. Each has ordinary watches, with their durable and their working parts."""

from .._engine import RecentRows, Stuck
from .._input import Schema
from .._segments import (
    Segment,
    Segments,
    assignments_for,
    outage_test,
    settings_of_segments,
)
from .._settings import Settings
from .._watch import Watches
from ._plain import Plain, fields_of
from ._watches import load_watch, rebuild_watch, save_watch, save_working


def save_segments(segments: Segments) -> Plain:
    saved = [
        {
            **fields_of(each, "name weight"),
            "positions": each.positions.state(),
            "watches": list(map(save_watch, each.watches)),
        }
        for each in segments.all
    ]
    keys = sorted(segments.by_key)
    return {
        **fields_of(segments, "column is_overfull own_changes"),
        "keys": keys,
        "segments": saved,
    }


def save_working_segments(segments: Segments) -> list[Plain]:
    return [
        {
            "watches": list(map(save_working, each.watches)),
            "outages": [test.state() for test in each.outages],
        }
        for each in segments.all
    ]


def load_segments(
    saved: Plain,
    working: list[Plain] | None,
    of_all_rows: Watches,
    schema: Schema,
    settings: Settings,
) -> Segments:
    """Exactly as they were or, with no `working` part, from the durable one alone."""
    table, segments = (schema, settings_of_segments(settings)), []
    for number, each in enumerate(saved["segments"]):
        if working is None:
            assignments = assignments_for(of_all_rows, each["weight"])
            pairs = zip(each["watches"], assignments, strict=True)
            watches = [rebuild_watch(own, assignment, *table) for own, assignment in pairs]
            outages = list(map(outage_test, watches))
        else:
            parts = zip(each["watches"], working[number]["watches"], strict=True)
            watches = [load_watch(own, its_working, *table) for own, its_working in parts]
            outages = [Stuck(**state) for state in working[number]["outages"]]
        positions = RecentRows(**each["positions"])
        segments.append(Segment(each["name"], each["weight"], positions, Watches(watches), outages))
    *alone, pool = segments
    by_key = dict(zip(saved["keys"], alone, strict=True))
    return Segments(saved["column"], pool, by_key, saved["is_overfull"], saved["own_changes"])
