"""Each test's curve in a picture, and what its legend says."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._common import Floats
from ._scan import Scan


class Meaning(NamedTuple):
    label: str
    colour: str
    sentence: str


_TESTS = {
    "multiscale": Meaning(
        "recent rows", "#e69f00", "Recent windows of every length, against all the rows before."
    ),
    "cusum": Meaning(
        "slow drift", "#0072b2", "A small difference that has added up since the last change."
    ),
    "steps": Meaning("steps", "#882255", "A step far larger than any before, or a stuck value."),
    "fence": Meaning(
        "new extremes", "#cc79a7", "A level beyond all those seen so far, that lasts."
    ),
    "onsets": Meaning(
        "rare values", "#8c6d31", "Extremes, gaps or new levels that come too often."
    ),
    "breakage": Meaning(
        "breakage", "#d55e00", "Outliers, one value that floods in, or a level that comes or goes."
    ),
    "split": Meaning(
        "look back", "#56b4e9", "Now and then, a search of the rows so far for a missed change."
    ),
    "relations": Meaning(
        "features together", "#009e73", "Features that part ways, or many that move at once."
    ),
    "segments": Meaning("segments", "#332288", "A change in one segment. Only alarms are shown."),
    "volume": Meaning("volume", "#44aa99", "More or fewer rows than usual. Only alarms are shown."),
}


@dataclass(frozen=True)
class Readings:
    name: str
    meaning: Meaning
    ratio: Floats  # Its statistic over its threshold, capped.
    alarms: np.ndarray  # The rows, counted from the scan's first, at which it raised one.
    at_intervals: bool


def readings_of(scan: Scan, highest_ratio: float) -> list[Readings]:
    ratios = scan.ratios
    alarms = np.array([scan.row_of(event.index) for event in scan.events], dtype=int)
    return [
        Readings(
            name,
            meaning,
            np.minimum(ratios[name], highest_ratio),
            alarms[ratios[name][alarms] > 1],
            at_intervals=name in ("split", "segments", "volume"),
        )
        for name, meaning in _TESTS.items()
        if name in ratios and not np.isnan(ratios[name]).all()
    ]
