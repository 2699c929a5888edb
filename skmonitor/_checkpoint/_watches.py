"""A watch: what it has learned, which is durable, and the working state of its tests."""

from typing import Any

from .._engine import Ladder, LevelSeason, Noise, RecentRows, Season, ShareSeason
from .._findings import Breakage, Sign
from .._input import Schema
from .._noise import NoiseModel
from .._reference import Assignment, Guard, Probe, Reference, begin_window_test
from .._regime import Memory, Progress
from .._seasons import Archive
from .._settings import Settings
from .._watch import Anchor, Anchors, Baseline, Baselines, Shuffling, StepGuards, Watch
from ._plain import Plain, fields_of, made, picked
from ._probes import (
    load_guards,
    load_probe,
    load_view,
    save_guards,
    save_other_tests,
    save_probe,
    save_view,
)

_PROGRESS = (
    "phase next_review sample_rows last_review regime_start earlier_starts last_alarm "
    "horizon_end horizon_passed paused_at is_outdated resumed_at"
)
_BASELINE = "ordered counts_gaps sample first end changed_at figure shift rows_needed"
_SEASONS = {"level": LevelSeason, "share": ShareSeason}


def save_watch(watch: Watch) -> Plain:
    memory, reference, archive = watch.memory, watch.reference, watch.memory.archive
    return {
        **fields_of(watch.assignment, "scope columns"),
        "progress": fields_of(watch.progress, _PROGRESS),
        "rows": memory.raw.state(),
        "adjusted_rows": memory.adjusted.state()["rows"] if memory.seasons else None,
        "seasons": [_save_season(season) for season in memory.seasons],
        "searches_paid_at": memory.searches_paid_at,
        "archive": archive and fields_of(archive, "rows times stride end searched_at"),
        **fields_of(reference, "groups sketch"),
        "probes": [save_probe(probe) for probe in reference.probes],
        "first_probes": [save_probe(each) for each in watch.pristine if isinstance(each, Probe)],
        "baselines": [_save_baseline(each) for each in watch.baselines.kept],
        "anchors": {column: vars(each) for column, each in watch.anchors.by_column.items()},
        "next_look": watch.anchors.next_look,
        "noise": save_noise(watch.noise),
        "order_is_unknown": watch.shuffling.doubted,
        "p_values": {column: watch.p_value(column) for column in reference.columns},
    }


def save_working(watch: Watch) -> Plain:
    first_probes = [each for each in watch.pristine if isinstance(each, Probe)]
    return {
        "assignment": vars(watch.assignment),
        "probes": [save_other_tests(probe) for probe in watch.reference.probes],
        "first_probes": [save_other_tests(probe) for probe in first_probes],
        "guards": save_guards(watch.guards),
        "first_guards": save_guards([each for each in watch.pristine if isinstance(each, Guard)]),
        "on_raw": save_guards(watch.step_guards.on_raw),
        "on_adjusted": save_guards(watch.step_guards.on_adjusted),
        "shuffling": vars(watch.shuffling),
        "split_p_values": watch.split_p_values,
    }


def load_watch(saved: Plain, working: Plain, schema: Schema, settings: Settings) -> Watch:
    """Exactly as it was. `schema` is the stream's."""
    probes, first_probes = (
        [load_probe(*pair, settings) for pair in zip(saved[key], working[key], strict=True)]
        for key in ("probes", "first_probes")
    )
    return _watch(
        saved,
        Assignment(**working["assignment"]),
        schema,
        settings,
        probes,
        pristine=[*first_probes, *load_guards(working["first_guards"])],
        guards=load_guards(working["guards"]),
        step_guards=StepGuards(load_guards(working["on_raw"]), load_guards(working["on_adjusted"])),
        shuffling=Shuffling(**working["shuffling"]),
        split_p_values=working["split_p_values"],
    )


def rebuild_watch(
    saved: Plain, assignment: Assignment, schema: Schema, settings: Settings
) -> Watch:
    """From the durable part alone."""
    rows_left = saved["progress"]["horizon_end"] - saved["rows"]["position"]

    def rebuilt(each: Plain) -> Probe:
        probe = load_probe(each, [], settings)
        begin_window_test(probe, each["share"], rows_left, settings)
        return probe

    if assignment.columns != saved["columns"] or assignment.scope != saved["scope"]:
        raise ValueError("the watches do not match their groups")
    watch = _watch(
        saved,
        assignment,
        schema,
        settings,
        list(map(rebuilt, saved["probes"])),
        pristine=list(map(rebuilt, saved["first_probes"])),
        shuffling=Shuffling(doubted=saved["order_is_unknown"]),
        split_p_values={column: p for column, p in saved["p_values"].items() if p < 1},
    )
    watch.rebuild_from_rows()
    return watch


def save_noise(model: NoiseModel) -> list[Plain]:
    return [each.state() | {"noise": each.noise.state()} for each in model.ladders]


def load_noise(saved: list[Plain]) -> NoiseModel:
    return NoiseModel([made(Ladder, each, noise=made(Noise, each["noise"])) for each in saved])


def _watch(
    saved: Plain,
    assignment: Assignment,
    schema: Schema,
    settings: Settings,
    probes: list[Probe],
    **rest: Any,
) -> Watch:
    return Watch(
        assignment=assignment,
        settings=settings,
        schema=schema.of_columns(assignment.columns),
        memory=_load_memory(saved),
        progress=Progress(**saved["progress"]),
        reference=made(Reference, picked(saved, "groups sketch"), probes=probes),
        baselines=Baselines([_load_baseline(each) for each in saved["baselines"]]),
        anchors=Anchors(
            {column: made(Anchor, each) for column, each in saved["anchors"].items()},
            saved["next_look"],
        ),
        noise=load_noise(saved["noise"]),
        **rest,
    )


def _save_baseline(baseline: Baseline) -> Plain:
    breakage = baseline.breakage
    return {
        **fields_of(baseline, _BASELINE),
        "view": save_view(baseline.view),
        "breakage": breakage and vars(breakage) | {"sign": breakage.sign.value},
    }


def _load_baseline(saved: Plain) -> Baseline:
    breakage = saved["breakage"]
    breakage = breakage and made(Breakage, breakage, sign=Sign(breakage["sign"]))
    return made(Baseline, saved, view=load_view(saved["view"]), breakage=breakage)


def _load_memory(saved: Plain) -> Memory:
    raw = adjusted = RecentRows(**saved["rows"])
    if saved["seasons"]:
        adjusted = RecentRows(**saved["rows"] | {"rows": saved["adjusted_rows"]})
    seasons = tuple(_SEASONS[each["kind"]](**each["profile"]) for each in saved["seasons"])
    archive = saved["archive"] and made(Archive, saved["archive"])
    return Memory(raw, adjusted, seasons, archive, saved["searches_paid_at"])


def _save_season(season: Season) -> Plain:
    kind = next(kind for kind, cls in _SEASONS.items() if isinstance(season, cls))
    return {"kind": kind, "profile": season.state()}
