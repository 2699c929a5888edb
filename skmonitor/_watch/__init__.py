"""A watch learns one feature or group, tests it, and restarts after a change."""

from ._anchors import Anchor, Anchors, slight_columns
from ._baseline import LATEST_ROWS, Baseline
from ._baselines import Baselines
from ._failures import Contained, failure_warning, features_text
from ._shuffling import Shuffling
from ._state import Times, no_times
from ._step_guards import StepGuards, share_records
from ._steps import is_left_to_season
from ._watch import Watch
from ._watches import WatchedFeature, Watches

__all__ = [
    "LATEST_ROWS",
    "Anchor",
    "Anchors",
    "Baseline",
    "Baselines",
    "Contained",
    "Shuffling",
    "StepGuards",
    "Times",
    "Watch",
    "WatchedFeature",
    "Watches",
    "failure_warning",
    "features_text",
    "is_left_to_season",
    "no_times",
    "share_records",
    "slight_columns",
]
