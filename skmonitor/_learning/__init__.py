"""From a learning sample to the probes that watch the stream."""

from ._allowance import Allowance, Figure, against_variation
from ._build import begin_window_test
from ._categories import Vocabulary
from ._diagnostics import (
    FEWEST_EFFECTIVE_ROWS,
    Fault,
    fault_of,
    fault_warning,
    flaws_of_sample,
    flaws_shown_by,
)
from ._duties import (
    Duty,
    Groups,
    Scope,
    assign_duties,
    choose_groups,
    lone_duty,
    needs_relations,
    relation_duty,
)
from ._guards import Guard, channels_of, relearning_guards, sample_guards
from ._leeway import Allowances, allow, tables_for
from ._lookouts import Change, lookout_after, lookout_levels
from ._plans import marks_of
from ._probe import WINDOW, Probe, next_estimate
from ._reference import SKETCH_ROWS, Reference, sketch_of
from ._scales import Inquiry, allowance_of
from ._splits import SHORTEST_REGIME, Series, Split, find_splits, series_in, spent_by, tail_between
from ._summands import Layout, Summands
from ._tests import p_value
from ._view import View
from ._whitening import Covariances

__all__ = [
    "FEWEST_EFFECTIVE_ROWS",
    "SHORTEST_REGIME",
    "SKETCH_ROWS",
    "WINDOW",
    "Allowance",
    "Allowances",
    "Change",
    "Covariances",
    "Duty",
    "Fault",
    "Figure",
    "Groups",
    "Guard",
    "Inquiry",
    "Layout",
    "Probe",
    "Reference",
    "Scope",
    "Series",
    "Split",
    "Summands",
    "View",
    "Vocabulary",
    "against_variation",
    "allow",
    "allowance_of",
    "assign_duties",
    "begin_window_test",
    "channels_of",
    "choose_groups",
    "fault_of",
    "fault_warning",
    "find_splits",
    "flaws_of_sample",
    "flaws_shown_by",
    "lone_duty",
    "lookout_after",
    "lookout_levels",
    "marks_of",
    "needs_relations",
    "next_estimate",
    "p_value",
    "relation_duty",
    "relearning_guards",
    "sample_guards",
    "series_in",
    "sketch_of",
    "spent_by",
    "tables_for",
    "tail_between",
]
