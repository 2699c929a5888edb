"""The current format: each kind of record, its fields, and what they are in the code.

The names in strings are the format, and docs/checkpoints.md defines them. The code may rename what
it likes: `attributes` then maps a field to its new name.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import sklearn.covariance

from .. import covariance, selection
from .._cycle import (
    Baseline,
    Baselines,
    Breaches,
    Cause,
    Cycle,
    Derivation,
    DriftEvent,
    Entry,
    Episode,
    FeatureChange,
    Ledger,
    Log,
    Lookouts,
    Memory,
    Onset,
    Relations,
    Scouts,
    Shuffling,
    Span,
    Stream,
    Suspicion,
    Variation,
    Watch,
)
from .._engine import (
    Cusum,
    Deriver,
    Fence,
    Heading,
    History,
    LevelSeason,
    Mismatch,
    Multiscale,
    Onsets,
    Predictions,
    Products,
    RecentRows,
    Scores,
    ShareSeason,
    Stateful,
    Steps,
    Stuck,
    Sums,
    Tally,
)
from .._input import Clock, Schema
from .._learning import Allowance, Covariances, Duty, Guard, Probe, Reference, View, Vocabulary
from .._relations import Link, Term
from .._seasons import Archive
from .._settings import Settings

# The record of an estimator holds its parameters, which are public and so keep their names.
COMPONENTS: dict[str, Any] = {
    **{name: getattr(selection, name) for name in selection.__all__},
    **{name: getattr(covariance, name) for name in covariance.__all__},
    **{
        f"sklearn.{name}": getattr(sklearn.covariance, name)
        for name in ("EmpiricalCovariance", "LedoitWolf", "OAS", "ShrunkCovariance")
    },
}


@dataclass(frozen=True)
class Recipe:
    """A monitor without its stream: the name of its class, and its parameters."""

    name: str
    params: dict[str, Any]

    @classmethod
    def of(cls, name: str, /, **params: Any) -> "Recipe":
        return cls(name, params)


ESTIMATORS = COMPONENTS | {
    name: partial(Recipe.of, name) for name in ("CDFChangeMonitor", "MeanChangeMonitor")
}


@dataclass(frozen=True)
class Record:
    cls: Callable[..., Any]
    fields: str  # Separated by spaces.
    attributes: Mapping[str, str] = field(default_factory=dict)

    def read_from(self, value: Any) -> dict[str, Any]:
        state = value.state() if isinstance(value, Stateful) else vars(value)
        return {name: state[self.attributes.get(name, name)] for name in self.fields.split()}

    def build(self, /, **fields: Any) -> Any:
        if set(fields) != set(self.fields.split()):
            raise ValueError(f"a record has the fields {sorted(fields)}")
        return self.cls(**{self.attributes.get(name, name): fields[name] for name in fields})


_SEASON = "column seed timed period origin pace cycles learned_at"
_TEST = "share alarm_level warning_level peak warning"
_SERIES = "memories count means averages"
RECORDS = {
    "stream": Record(
        Stream, "settings log schema watches scouts relations ledger level_names events warned_of"
    ),
    "settings": Record(
        Settings,
        "kind r kappa alpha horizon calibration detector eta gamma warning_alpha selector "
        "covariance groups lags missing warm_up on_drift max_history period direction "
        "min_effect feature_types relations",
    ),
    "log": Record(Log, "recent old_stamps old_positions"),
    "ledger": Record(Ledger, "episodes alarmed p_value"),
    "episode": Record(Episode, "onset due first_event held"),
    "onset": Record(Onset, "change_point change_time edge span"),
    "span": Record(Span, "earliest latest"),
    "entry": Record(Entry, "change drifted cause p_value since first end"),
    "cause": Record(Cause, "test statistic threshold tail_side is_joint"),
    "watch": Record(
        Watch,
        "duty settings schema memory cycle reference baselines variation "
        "shuffling guards lookouts pristine split_p_values",
    ),
    "duty": Record(Duty, "scope columns directions probe_part feature_part lag may_idle"),
    "baselines": Record(Baselines, "kept"),
    "baseline": Record(
        Baseline,
        "view ordered counts_gaps sample first end changed_at figure shift dispersion rows_needed",
    ),
    "variation": Record(Variation, "tallies allowances vouched due"),
    "tally": Record(
        Tally, "column ordered marks totals filling usual_distance latest chained steps n_steps"
    ),
    "allowance": Record(Allowance, "variances multiples degrees by_chance shares most_dispersion"),
    "shuffling": Record(Shuffling, "doubted shown settled suspect"),
    "memory": Record(Memory, "raw adjusted seasons archive searches_paid_at"),
    "archive": Record(Archive, "rows times stride end searched_at"),
    "recent": Record(RecentRows, "rows window position"),
    "schema": Record(Schema, "names kinds text_rules clock"),
    "clock": Record(Clock, "form zone offset"),
    "level_season": Record(LevelSeason, f"{_SEASON} levels scales centre dither"),
    "share_season": Record(ShareSeason, f"{_SEASON} values shares overall pools"),
    "cycle": Record(
        Cycle,
        "phase next_review sample_rows last_review regime_start earlier_starts "
        "last_alarm horizon_end horizon_passed",
    ),
    "event": Record(
        DriftEvent,
        "index change_point features statistic threshold time change_time changes follows "
        "since n_drifted is_joint",
        {"since": "_since", "n_drifted": "_n_drifted", "is_joint": "_is_joint"},
    ),
    "change": Record(
        FeatureChange,
        "feature kind effect before after p_value recovered partners pair remark is_expected rows",
        {
            "partners": "_partners",
            "pair": "_pair",
            "remark": "_remark",
            "is_expected": "_is_expected",
            "rows": "_rows",
        },
    ),
    "reference": Record(Reference, "groups probes sketch"),
    "probe": Record(
        Probe, "view role points sums tests first_row covariances rows_estimated estimated_at"
    ),
    "guard": Record(Guard, "view tests"),
    "view": Record(View, "kind columns vocabularies lags"),
    "vocabulary": Record(Vocabulary, "keys codes rows_spent"),
    "covariances": Record(Covariances, "long_run ordinary"),
    "sums": Record(
        Sums,
        "points centre whitening totals cell_counts base_cell count dormant due "
        "least_effect unordered history",
        {"cell_counts": "counts"},
    ),
    "history": Record(History, "counts positions sums limit"),
    "cusum": Record(Cusum, f"{_TEST} history eta gamma horizon_ratio"),
    "multiscale": Record(
        Multiscale,
        f"{_TEST} start origin snapshots dispersion directions weights horizon_ratio "
        "warn_until plain",
    ),
    "fence": Record(Fence, f"{_TEST} bounds scales"),
    "onsets": Record(Onsets, f"{_TEST} cut side gap prior_extra bursts"),
    "scouts": Record(Scouts, "changes"),
    "lookouts": Record(Lookouts, "on_raw on_adjusted"),
    "steps": Record(Steps, f"{_TEST} kept"),
    "stuck": Record(Stuck, f"{_TEST} value run longest n_runs reported"),
    "relations": Record(
        Relations,
        "start due derivation model footings variations learned_at spacing suspicion breaches "
        "n_unexplained",
    ),
    "derivation": Record(Derivation, "deriver watches"),
    "suspicion": Record(Suspicion, "change cause p_value due end"),
    "breaches": Record(Breaches, "kept"),
    "link": Record(Link, "own other before after evidence partners"),
    "term": Record(Term, "column kind level"),
    "deriver": Record(Deriver, "scores predictions series"),
    "scores": Record(Scores, "columns kinds knots centres scales"),
    "predictions": Record(Predictions, "partners weights spreads"),
    "mismatch": Record(Mismatch, f"{_SERIES} slots knots"),
    "products": Record(Products, f"{_SERIES} n_terms pairs"),
    "heading": Record(Heading, f"{_SERIES} n_terms terms axes axis_gains gain stride ways"),
}
