"""From a learning sample to the probes and guards that watch the stream."""

from ._assignments import (
    Assignment,
    Scope,
    assign_features,
    choose_groups,
    lone_assignment,
    needs_relations,
    relation_assignment,
    volume_assignment,
)
from ._build import begin_window_test
from ._categories import MAX_LEVELS, Vocabulary
from ._guards import Guard, channels_of, relearning_guards, sample_guards
from ._plans import marks_of
from ._probe import WINDOW, Probe, next_estimate
from ._reference import SKETCH_ROWS, Reference, sketch_of
from ._shares import METHOD_SHARES, SEGMENTS_SHARE, VOLUME_SHARE
from ._steps import Change, step_guard_after, step_levels, value_counts_for
from ._summands import Layout, Summands
from ._tests import evidence_levels, p_value
from ._view import View
from ._whitening import Covariances, is_robust

__all__ = [
    "MAX_LEVELS",
    "METHOD_SHARES",
    "SEGMENTS_SHARE",
    "SKETCH_ROWS",
    "VOLUME_SHARE",
    "WINDOW",
    "Assignment",
    "Change",
    "Covariances",
    "Guard",
    "Layout",
    "Probe",
    "Reference",
    "Scope",
    "Summands",
    "View",
    "Vocabulary",
    "assign_features",
    "begin_window_test",
    "channels_of",
    "choose_groups",
    "evidence_levels",
    "is_robust",
    "lone_assignment",
    "marks_of",
    "needs_relations",
    "next_estimate",
    "p_value",
    "relation_assignment",
    "relearning_guards",
    "sample_guards",
    "sketch_of",
    "step_guard_after",
    "step_levels",
    "value_counts_for",
    "volume_assignment",
]
