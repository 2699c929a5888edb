"""Check a monitor's parameters, and freeze them for the life of its stream."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import timedelta
from numbers import Integral
from typing import Any

import numpy as np
from sklearn.base import clone

from .._arrivals import check_volume
from .._incidents import Rules, check_rules
from .._paper import (
    DEFAULT_ETA,
    check_alpha,
    check_exponents,
    check_grid,
    grid_side,
    paper_critical_value,
)
from .._periodic import Period, check_period
from .._series import Name
from .._validation import check_choice, check_integer
from ..selection import QuantileGrid

FEWEST_ROWS = 10
_TYPES = ["number", "category", "text", "tags", "time", "ignore"]
Groups = str | tuple[tuple[Name, ...], ...]


@dataclass(frozen=True)
class Settings:
    """The checked parameters of a monitor. `CDFChangeMonitor` explains them."""

    of_mean: bool
    is_paper: bool  # Whether the calibration is the paper's.
    detector: str
    alpha: float
    warning_alpha: float
    horizon: int | None
    warm_up: int
    restarts: bool
    rules: Rules
    feature_types: dict[Name, str]
    missing: str
    on_bad_input: str
    groups: Groups
    lags: int
    r: int | None
    kappa: float
    selector: Any
    covariance: Any
    eta: float
    gamma: float
    max_history: int | None
    volume: bool | timedelta
    period: Period | str | None
    relations: bool
    by: Name | None

    @property
    def has_default_tests(self) -> bool:
        """Whether the user has left the choice of tests, and of what they watch, to the monitor."""
        return self.detector == "auto" and self.groups == "auto" and self.selector is None

    @property
    def watches_relations(self) -> bool:
        """Whether it watches how the features go together."""
        return self.relations and self.has_default_tests

    @property
    def is_cusum_only(self) -> bool:
        """Whether the paper's detector has all of alpha, and alone watches the numbers."""
        return self.detector == "cusum"

    @property
    def cusum_stands_alone(self) -> bool:
        """Whether only the paper's detector watches the values, as also with a user's selector."""
        return self.is_cusum_only or self.selector is not None

    @property
    def fewest_rows(self) -> int:
        """The length of the shortest learning sample."""
        return max(FEWEST_ROWS, 2 * (self.r or 0)) + self.lags

    def check_group_size(self, n_features: int) -> None:
        """Refuse a group whose grid would be too large."""
        if not self.of_mean and self.selector is None:
            grid_side(self.r, n_features * (self.lags + 1))


def check_settings(params: Mapping[str, Any], of_mean: bool) -> Settings:
    """Return the settings for some parameters, or raise a ValueError that says what is allowed."""
    is_paper = check_choice("calibration", params["calibration"], ["robust", "paper"]) == "paper"
    detectors = ["auto", "cusum", "multiscale", "combined"]
    detector = check_choice("detector", params["detector"], detectors)
    if is_paper and detector == "auto":
        detector = "cusum"
    selector = _check_component("selector", params["selector"], "QuantileGrid()")
    r, kappa = check_grid(params["r"], params["kappa"])
    if type(selector) is QuantileGrid:
        r, kappa = check_grid(selector.r, selector.kappa)
        selector = None
    eta, gamma = check_exponents(params["eta"], params["gamma"])
    horizon, period = params["horizon"], check_period(params["period"])
    if period == "auto" and (is_paper or selector is not None):
        period = None  # The published procedure, and a user's points, are for values as they come.
    settings = Settings(
        of_mean=of_mean,
        is_paper=is_paper,
        detector=detector,
        alpha=check_alpha("alpha", params["alpha"]),
        warning_alpha=check_alpha("warning_alpha", params["warning_alpha"]),
        horizon=None if horizon is None else check_integer("horizon, if not None,", horizon, 1),
        warm_up=check_integer("warm_up", params["warm_up"], FEWEST_ROWS, 10**8),
        restarts=check_choice("on_drift", params["on_drift"], ["restart", "continue"]) == "restart",
        rules=check_rules(params["direction"], params["min_change"], params["min_effect"]),
        feature_types=_check_types(params["feature_types"] or {}),
        missing=check_choice("missing", params["missing"], ["category", "omit", "raise"]),
        on_bad_input=check_choice("on_bad_input", params["on_bad_input"], ["raise", "report"]),
        groups=_check_groups(params["groups"]),
        lags=check_integer("lags", params["lags"], 0, 100),
        r=r,
        kappa=kappa,
        selector=selector,
        covariance=_check_component(
            "covariance", params["covariance"], "RobustLongRunCovariance()"
        ),
        eta=eta,
        gamma=gamma,
        max_history=_check_history(params["max_history"], detector),
        volume=check_volume(params["volume"]),
        period=period,
        relations=_check_flag("relations", params["relations"]),
        by=_check_by(params["by"]),
    )
    _check_together(settings)
    return settings


def _check_together(settings: Settings) -> None:
    """Refuse parameters that are each valid, but not with the others."""
    groups = settings.groups
    settings.check_group_size(1 if isinstance(groups, str) else max(map(len, groups)))
    if settings.warm_up < settings.fewest_rows:
        raise ValueError(
            f"warm_up={settings.warm_up} is too short for these r and lags. "
            f"Raise it to at least {settings.fewest_rows}."
        )
    if settings.is_paper and (settings.by is not None or settings.volume):
        raise ValueError(
            'The published procedure has no segments and no volume. Use calibration="robust".'
        )
    is_per_feature = settings.groups in ("auto", "per_feature") and settings.selector is None
    if settings.by is not None and not (is_per_feature and settings.detector == "auto"):
        raise ValueError(
            "With by, each feature is watched alone. Leave detector, groups and selector at their "
            'defaults, and give any unwanted feature the type "ignore" in feature_types.'
        )
    if settings.is_paper:
        paper_critical_value(1, settings.alpha)
        published = {"horizon": None, "detector": "cusum", "eta": DEFAULT_ETA, "gamma": 0.0}
        for name, value in published.items():
            if getattr(settings, name) != value:
                raise ValueError(
                    f"The published thresholds are for {name}={value!r} only; "
                    f'got {getattr(settings, name)!r}. Use calibration="robust".'
                )


def _check_flag(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise ValueError(f"{name} must be True or False; got {value!r}.")
    return bool(value)


def _check_by(by: Any) -> Name | None:
    if by is not None and (isinstance(by, bool) or not isinstance(by, str | Integral)):
        raise ValueError(
            f"by must be None, or the name or position of one column; got {by!r}. To divide the "
            "rows by several, join their values in one column."
        )
    return None if by is None else _as_name(by)


def _check_history(max_history: Any, detector: str) -> int | None:
    if isinstance(max_history, str) and max_history == "auto":
        return 16384 if detector == "cusum" else 512  # Beside other tests, it raises few alarms.
    if max_history is None:
        return None
    return check_integer('max_history, if not "auto" or None,', max_history, 16)


def _check_types(types: Any) -> dict[Name, str]:
    if not isinstance(types, Mapping):
        raise ValueError(
            f"feature_types must be a dict from name or position to one of {_TYPES}; got {types!r}."
        )
    checked = {
        _as_name(name): check_choice(f"feature_types[{name!r}]", kind, _TYPES)
        for name, kind in types.items()
    }
    if list(checked.values()).count("time") > 1:
        raise ValueError('feature_types may name only one time column. Make the others "ignore".')
    return checked


def _check_component(name: str, value: Any, example: str) -> Any:
    if value is not None and (isinstance(value, type) or not hasattr(value, "fit")):
        raise ValueError(
            f"{name} must be None or an estimator instance, such as {example}; got {value!r}."
        )
    return None if value is None else clone(value, safe=False)


def _check_groups(groups: Any) -> Groups:
    def is_list(value: Any) -> bool:
        return isinstance(value, list | tuple | range | np.ndarray) and len(value) > 0

    def is_group(group: Any) -> bool:
        are_names = is_list(group) and all(isinstance(name, str | Integral) for name in group)
        return are_names and len(set(group)) == len(group)

    if isinstance(groups, str):
        return check_choice("groups", groups, ["auto", "joint", "per_feature"])
    if not (is_list(groups) and all(map(is_group, groups))):
        raise ValueError(
            'groups must be "auto", "joint", "per_feature", or lists of distinct names or '
            f'positions, such as [["a", "b"], ["c"]]; got {groups!r}.'
        )
    return tuple(tuple(map(_as_name, group)) for group in groups)


def _as_name(name: Any) -> Name:
    return int(name) if isinstance(name, Integral) else str(name)
