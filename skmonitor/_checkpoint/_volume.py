"""The volume. All is durable but the working part of its watch."""

from .._engine import RecentRows
from .._settings import Settings
from .._volume import Arrivals, Counts, Expectation, RatioSeries, Volume, series_table
from ._plain import Plain, fields_of, made, picked
from ._watches import load_watch, rebuild_watch, save_watch, save_working

_VOLUME = "position learning_due stretch_start stretch_position silent_from is_paused awaits_time"


def save_volume(volume: Volume) -> Plain:
    arrivals, expectation, series = volume.arrivals, volume.expectation, volume.series
    return {
        **fields_of(volume, _VOLUME),
        **fields_of(arrivals, "clock unconfirmed"),
        "intervals": vars(arrivals.intervals),
        "quarters": vars(arrivals.quarters),
        "expectation": expectation and fields_of(expectation, "origin slot rows"),
        "stretches": series and series.stretches.state(),
        "watch": series and save_watch(series.watch),
    }


def save_working_volume(volume: Volume) -> Plain | None:
    return save_working(volume.series.watch) if volume.series else None


def load_volume(saved: Plain, working: Plain | None, settings: Settings) -> Volume:
    """Exactly as it was or, with no `working` part, from the durable one alone."""
    counts = {name: made(Counts, saved[name]) for name in ("intervals", "quarters")}
    series, (assignment, schema, own_settings) = None, series_table(settings)
    if saved["watch"]:
        watch = (
            load_watch(saved["watch"], working, schema, own_settings)
            if working
            else rebuild_watch(saved["watch"], assignment, schema, own_settings)
        )
        series = RatioSeries(watch, RecentRows(**saved["stretches"]))
    return Volume(
        **picked(saved, _VOLUME),
        arrivals=made(Arrivals, picked(saved, "clock unconfirmed"), **counts),
        expectation=saved["expectation"] and made(Expectation, saved["expectation"]),
        series=series,
    )
