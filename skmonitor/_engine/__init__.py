"""The compiled hot loop: rows of numbers in, test outcomes out."""

try:
    from ._core import (
        FENCE_TAIL,
        READING,
        CellSequence,
        Channel,
        CountedIndicators,
        Cusum,
        Engine,
        Fence,
        History,
        Intake,
        LevelSeason,
        Multiscale,
        Onsets,
        RecentRows,
        RowReader,
        Season,
        ShareSeason,
        Source,
        Stateful,
        Sums,
        Test,
        andrews_curvature,
        autocovariances,
        autocovariances_along,
        autoregressive_variance,
        cells_between,
        corrected_ratios,
        path_peaks,
        rank_scores,
        solved,
        tall_peaks,
    )
except ModuleNotFoundError as error:
    if error.name != f"{__name__}._core":
        raise
    raise ImportError(
        "skmonitor was imported from a source folder whose extension is not built. "
        "Run `pip install -e .` there, or start Python from another folder."
    ) from error

__all__ = [
    "FENCE_TAIL",
    "READING",
    "CellSequence",
    "Channel",
    "CountedIndicators",
    "Cusum",
    "Engine",
    "Fence",
    "History",
    "Intake",
    "LevelSeason",
    "Multiscale",
    "Onsets",
    "RecentRows",
    "RowReader",
    "Season",
    "ShareSeason",
    "Source",
    "Stateful",
    "Sums",
    "Test",
    "andrews_curvature",
    "autocovariances",
    "autocovariances_along",
    "autoregressive_variance",
    "cells_between",
    "corrected_ratios",
    "path_peaks",
    "rank_scores",
    "solved",
    "tall_peaks",
]
