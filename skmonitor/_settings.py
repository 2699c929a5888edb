"""A monitor's parameters, checked and frozen when its stream starts."""

import math
import sys
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import timedelta
from functools import partial
from itertools import chain
from numbers import Integral, Real
from typing import Any, NamedTuple, Self, TypeVar

import numpy as np
from sklearn.base import clone

from ._common import Immutable, Name, cached_property, check_choice, check_integer, check_number
from ._statistics import DEFAULT_ETA, check_alpha, check_exponents, check_grid, grid_side
from .selection import QuantileGrid
from .thresholds import paper_critical_value

MIN_ROWS = 10
MIN_CYCLES = 3
MOST_JOINT_DIMENSIONS = 3  # Under groups="auto".
MAX_PERIOD_ROWS = 100_000
MAX_PERIOD_TIME = timedelta(days=366)
VOLUME = "(volume)"  # The name of that feature.
BY_FEATURE = "direction", "min_effect", "min_change"  # Each is for all features, or a dict.
_SHORTEST_INTERVAL, _LONGEST_INTERVAL = timedelta(seconds=1), timedelta(weeks=1)
_TYPES = ["number", "category", "text", "tags", "time", "ignore"]
Period = str | float | timedelta | None
Groups = str | tuple[tuple[Name, ...], ...]
Value = TypeVar("Value")


class LeastChange(NamedTuple):
    """A feature's `min_change`. One of the two figures is 0."""

    units: float
    part: float

    @classmethod
    def of(cls, given: float | str) -> Self:
        if isinstance(given, str):
            return cls(0.0, float(given.removesuffix("%")) / 100)
        return cls(given, 0.0)

    def at(self, values: Any, level: float) -> Any:
        """A part is of the feature's level, or of a value that is larger."""
        size = np.maximum(np.abs(values), abs(level))
        return self.units + self.part * np.minimum(size, sys.float_info.max)  # It may be infinite.


@dataclass(frozen=True)
class Settings(Immutable):
    kind: str  # "cdf" or "mean"
    r: int | None
    kappa: float
    alpha: float
    horizon: int | None
    calibration: str
    detector: str
    eta: float
    gamma: float
    warning_alpha: float
    selector: Any
    covariance: Any
    groups: Groups
    lags: int
    missing: str
    warm_up: int
    on_drift: str
    max_history: int | None
    period: Period
    direction: str | dict[Name, str]
    min_effect: float | dict[Name, float]
    feature_types: dict[Name, str]
    relations: bool
    on_bad_input: str = "raise"
    by: Name | None = None
    volume: bool | timedelta = False
    min_change: float | str | dict[Name, float | str] = 0.0
    # No parameter. Watches that have it keep only so many rows, and are those of a segment.
    segment_window: int | None = None

    @classmethod
    def from_params(cls, kind: str, params: dict[str, Any]) -> Self:
        calibration = check_choice("calibration", params["calibration"], ["robust", "paper"])
        detector = check_choice(
            "detector", params["detector"], ["auto", "cusum", "multiscale", "combined"]
        )
        if detector == "auto" and calibration == "paper":
            detector = "cusum"
        selector = _component("selector", params["selector"], "QuantileGrid()")
        r, kappa = check_grid(params["r"], params["kappa"])
        if type(selector) is QuantileGrid:
            r, kappa = check_grid(selector.r, selector.kappa)
            selector = None
        eta, gamma = check_exponents(params["eta"], params["gamma"])
        settings = cls(
            kind=kind,
            r=r,
            kappa=kappa,
            alpha=check_alpha("alpha", params["alpha"]),
            horizon=_optional_integer("horizon", params["horizon"], 1),
            calibration=calibration,
            detector=detector,
            eta=eta,
            gamma=gamma,
            warning_alpha=check_alpha("warning_alpha", params["warning_alpha"]),
            selector=selector,
            covariance=_component("covariance", params["covariance"], "RobustLongRunCovariance()"),
            groups=_check_groups(params["groups"]),
            lags=check_integer("lags", params["lags"], 0, 100),
            missing=check_choice("missing", params["missing"], ["category", "omit", "raise"]),
            warm_up=check_integer("warm_up", params["warm_up"], MIN_ROWS, 10**8),
            on_drift=check_choice("on_drift", params["on_drift"], ["restart", "continue"]),
            max_history=_check_history(params["max_history"], detector),
            period=_check_period(params["period"]),
            direction=_one_or_by_feature("direction", params["direction"], _check_direction),
            feature_types=_check_types(params["feature_types"] or {}),
            min_effect=_one_or_by_feature("min_effect", params["min_effect"], _check_effect),
            relations=_check_flag("relations", params["relations"]),
            on_bad_input=check_choice("on_bad_input", params["on_bad_input"], ["raise", "report"]),
            by=_check_by(params["by"]),
            volume=_check_volume(params["volume"]),
            min_change=_one_or_by_feature("min_change", params["min_change"], _check_change),
        )
        if settings.period == "auto" and (settings.paper or selector is not None):
            settings = replace(settings, period=None)
        settings._check_together()
        return settings

    @property
    def paper(self) -> bool:
        return self.calibration == "paper"

    @property
    def reports_bad_input(self) -> bool:
        return self.on_bad_input == "report"

    @property
    def reviews_regimes(self) -> bool:
        """Whether the split test runs."""
        return self.detector in ("auto", "combined")

    @property
    def watches_plainly(self) -> bool:
        """Whether it watches from the first rows on, and for steps and stuck values."""
        return self.detector == "auto"

    @property
    def tells_breakage(self) -> bool:
        """Whether an alarm is dated and told as the breakage that its rows show."""
        return self.watches_plainly or self.segment_window is not None

    @property
    def counts_onsets(self) -> bool:
        """Whether rare values are watched. A user's selector has said which values matter."""
        return self.reviews_regimes and self.selector is None

    @property
    def watches_margins(self) -> bool:
        """Whether the features of a joint group are also watched one by one."""
        return self.detector != "cusum" and self.selector is None

    @property
    def seeks_relations(self) -> bool:
        """Groups and a selector are the user's own say in which features matter together."""
        by_default = self.detector == "auto" and self.groups == "auto" and self.selector is None
        return self.relations and by_default

    @property
    def spreads_learning(self) -> bool:
        """Whether the features of a wide table may end their warm-up at different rows.

        Not if an error in the user's own component must refuse the warm-up's last row.
        """
        is_own = self.selector is not None or self.covariance is not None
        by_default = self.detector == "auto" and self.groups == "auto"
        return by_default and not is_own and self.period in (None, "auto")

    @property
    def min_rows(self) -> int:
        """The shortest learning sample."""
        return max(MIN_ROWS, 2 * (self.r or 0)) + self.lags

    def direction_of(self, column: int, names: tuple[Name, ...]) -> str:
        return _look_up(self.direction, column, names) or "both"

    def min_effect_of(self, column: int, names: tuple[Name, ...]) -> float:
        return _look_up(self.min_effect, column, names) or 0.0

    def min_change_of(self, column: int, names: tuple[Name, ...]) -> float | str:
        return _look_up(self.min_change, column, names) or 0.0

    def type_of(self, column: int, names: tuple[Name, ...]) -> str | None:
        return _look_up(self.feature_types, column, names)

    def by_column(self, names: tuple[Name, ...]) -> int | None:
        """None if there is no such column."""
        if self.by is None or self.by in names:
            return None if self.by is None else names.index(self.by)
        return self.by if isinstance(self.by, int) and 0 <= self.by < len(names) else None

    @cached_property
    def _grouped(self) -> frozenset[Name] | None:
        return None if isinstance(self.groups, str) else frozenset(chain(*self.groups))

    def may_watch(self, name: Name, position: int | None) -> bool:
        if self.feature_types.get(name) == "ignore":
            return False
        return self._grouped is None or name in self._grouped or position in self._grouped

    def check_names(self, names: tuple[Name, ...]) -> None:
        """Refuse settings for a feature that is not there. One to be ignored need not be."""
        typed = [name for name, kind in self.feature_types.items() if kind != "ignore"]
        named = {"feature_types": typed}
        for setting in BY_FEATURE:
            if isinstance(values := getattr(self, setting), dict):
                named[setting] = [name for name in values if not (self.volume and name == VOLUME)]
        for setting, its_names in named.items():
            for name in its_names:
                if name not in names and name not in range(len(names)):
                    raise ValueError(
                        f"{setting} names {name!r}, which is not a feature. "
                        f"Use one of {list(names)}."
                    )

    def check_type_of_by(self, declared: str | None) -> None:
        if declared not in (None, "category"):
            raise ValueError(
                f"by={self.by!r} is always a category. Leave it out of feature_types, or choose "
                "another column."
            )

    def check_group_size(self, n_features: int) -> None:
        if self.kind == "cdf" and self.selector is None:
            grid_side(self.r, n_features * (self.lags + 1))

    def has_paper_threshold(self, n_groups: int) -> bool:
        try:
            paper_critical_value(1, self.alpha / n_groups)
        except ValueError:
            return False
        return True

    def no_paper_threshold(self, n_groups: int) -> str:
        return (
            f"The paper has no threshold for alpha={self.alpha:g} shared among {n_groups} "
            'groups of features. Use groups="joint", or calibration="robust".'
        )

    def n_groups_among(self, n_features: int) -> int | None:
        """None if that depends on their values."""
        if not isinstance(self.groups, str):
            return len(self.groups)
        if self.groups == "auto" and 1 < n_features <= MOST_JOINT_DIMENSIONS // (self.lags + 1):
            return None
        return 1 if self.groups == "joint" else n_features

    def _check_together(self) -> None:
        self.check_group_size(1 if isinstance(self.groups, str) else max(map(len, self.groups)))
        if list(self.feature_types.values()).count("time") > 1:
            raise ValueError('A stream has one time. In feature_types, make the others "ignore".')
        if self.warm_up < self.min_rows:
            raise ValueError(
                f"warm_up={self.warm_up} is too short for these r and lags. "
                f"Raise it to at least {self.min_rows}."
            )
        if self.by is not None or self.volume:
            self._check_further_series()
        if self.paper:
            paper_critical_value(1, self.alpha)
            published = {"horizon": None, "detector": "cusum", "eta": DEFAULT_ETA, "gamma": 0.0}
            for name, value in published.items():
                if getattr(self, name) != value:
                    raise ValueError(
                        f"The published thresholds are for {name}={value!r} only; "
                        f'got {getattr(self, name)!r}. Use calibration="robust".'
                    )

    def _check_further_series(self) -> None:
        if self.paper:
            raise ValueError(
                'The published procedure has no segments and no volume. Use calibration="robust".'
            )
        of_volume = self.min_change.get(VOLUME) if isinstance(self.min_change, dict) else None
        if of_volume and not isinstance(of_volume, str):
            raise ValueError(f'min_change[{VOLUME!r}] must be a percentage such as "20%".')
        if self.by is None:
            return
        is_apart = self.groups in ("auto", "per_feature") and self.selector is None
        if not (is_apart and self.watches_plainly):
            raise ValueError(
                "With by, each feature is watched alone. Leave detector, groups and selector at "
                'their defaults, and give any unwanted feature the type "ignore" in feature_types.'
            )
        self.check_type_of_by(self.feature_types.get(self.by))


def _check_by(by: Any) -> Name | None:
    if by is None or (isinstance(by, str | Integral) and not isinstance(by, bool)):
        return int(by) if isinstance(by, Integral) else by and str(by)
    raise ValueError(
        f"by must be None, or the name or position of one column; got {by!r}. To divide the rows "
        "by several, join their values in one column."
    )


def _check_volume(volume: Any) -> bool | timedelta:
    if isinstance(volume, np.timedelta64):
        volume = volume.astype("timedelta64[us]").item()
    if isinstance(volume, bool | np.bool_):
        return bool(volume)
    if isinstance(volume, timedelta) and _SHORTEST_INTERVAL <= volume <= _LONGEST_INTERVAL:
        return timedelta(volume.days, volume.seconds, volume.microseconds)
    raise ValueError(
        f"volume must be True, False, or a timedelta from a second to a week; got {volume!r}."
    )


def _check_flag(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise ValueError(f"{name} must be True or False; got {value!r}.")
    return bool(value)


def _optional_integer(name: str, value: Any, low: int) -> int | None:
    return None if value is None else check_integer(f"{name}, if not None,", value, low)


def _check_history(max_history: Any, detector: str) -> int | None:
    if isinstance(max_history, str) and max_history == "auto":
        # Beside the multiscale test, the cusum raises few of the alarms.
        return 16384 if detector == "cusum" else 512
    if max_history is None:
        return None
    return check_integer('max_history, if not "auto" or None,', max_history, 16)


def _check_period(period: Any) -> Period:
    if isinstance(period, np.timedelta64):
        period = period.astype("timedelta64[us]").item()
    if period is None or (isinstance(period, str) and period == "auto"):
        return period
    if isinstance(period, timedelta) and timedelta(milliseconds=1) <= period <= MAX_PERIOD_TIME:
        return timedelta(period.days, period.seconds, period.microseconds)
    if isinstance(period, Real) and 2 <= float(period) <= MAX_PERIOD_ROWS:
        return float(period)
    raise ValueError(
        f'period must be "auto", None, a number of rows from 2 to {MAX_PERIOD_ROWS:,}, or a '
        f"timedelta from a millisecond to {MAX_PERIOD_TIME.days} days; got {period!r}."
    )


def _check_direction(name: str, direction: Any) -> str:
    return check_choice(name, direction, ["both", "increase", "decrease"])


def _check_effect(name: str, effect: Any) -> float:
    return check_number(name, effect, 0, 1, ends="[)")


def _check_change(name: str, change: Any) -> float | str:
    is_percent = isinstance(change, str) and change.strip().endswith("%")
    if is_percent or (isinstance(change, Real) and not isinstance(change, bool)):
        with suppress(ValueError):
            checked = change.strip() if is_percent else float(change)
            if 0 <= (size := sum(LeastChange.of(checked))) < math.inf:
                return checked if size else 0.0
    raise ValueError(
        f"{name} must be a number of at least 0 in the feature's own units, or a percentage such "
        f'as "5%"; got {change!r}.'
    )


def _check_types(types: Any) -> dict[Name, str]:
    if not isinstance(types, Mapping):
        raise ValueError(
            f"feature_types must be a dict from name or position to one of {_TYPES}; got {types!r}."
        )
    return _by_feature("feature_types", types, partial(check_choice, choices=_TYPES))


def _one_or_by_feature(
    setting: str, given: Any, check: Callable[[str, Any], Value]
) -> Value | dict[Name, Value]:
    if isinstance(given, Mapping):
        return _by_feature(setting, given, check)
    return check(f"{setting}, unless it is a dict by feature,", given)


def _by_feature(
    setting: str, values: Mapping[Any, Any], check: Callable[[str, Any], Value]
) -> dict[Name, Value]:
    return {
        int(name) if isinstance(name, Integral) else str(name): check(f"{setting}[{name!r}]", value)
        for name, value in values.items()
    }


def _look_up(values: Any, column: int, names: tuple[Name, ...]) -> Any:
    """The one for all features; or else by name, or by position if that is no feature's name."""
    if not isinstance(values, dict):
        return values
    if names[column] in values or column not in values or column in names:
        return values.get(names[column])
    return values[column]


def _component(name: str, value: Any, example: str) -> Any:
    if value is None:
        return None
    if isinstance(value, type) or not hasattr(value, "fit"):
        raise ValueError(
            f"{name} must be None or an estimator instance, such as {example}; got {value!r}."
        )
    return clone(value, safe=False)


def _check_groups(groups: Any) -> Groups:
    def is_list(value: Any) -> bool:
        return isinstance(value, list | tuple | range | np.ndarray) and len(value) > 0

    def is_group(group: Any) -> bool:
        return (
            is_list(group)
            and all(isinstance(name, str | Integral) for name in group)
            and len(set(group)) == len(group)
        )

    if isinstance(groups, str):
        return check_choice("groups", groups, ["auto", "joint", "per_feature"])
    if not (is_list(groups) and all(map(is_group, groups))):
        raise ValueError(
            'groups must be "auto", "joint", "per_feature", or lists of distinct names or '
            f'positions, such as [["a", "b"], ["c"]]; got {groups!r}.'
        )
    return tuple(
        tuple(str(name) if isinstance(name, str) else int(name) for name in group)
        for group in groups
    )
