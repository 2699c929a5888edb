"""Declare the parameters of the monitor of a mean."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

from .._series import Name
from ._base import BaseMonitor


class MeanChangeMonitor(BaseMonitor):
    """Tell when the mean of a stream has changed.

    This is the cusum of `CDFChangeMonitor` on the values themselves: the detector R of Holmes and
    Kojadinovic (arXiv:2007.08369). It needs finite numbers without heavy tails. Its methods and
    parameters mean the same as those of `CDFChangeMonitor`.

    Examples
    --------
    >>> import numpy as np
    >>> x = np.random.default_rng(0).normal(size=3000)
    >>> x[2000:] += 1
    >>> len(MeanChangeMonitor().fit(x[:800]).update_many(x[800:]))
    1
    """

    _of_mean = True
    _fixed_params: ClassVar[dict[str, Any]] = {
        "r": None,
        "kappa": 1.5,
        "detector": "cusum",
        "selector": None,
        "lags": 0,
        "direction": "both",
        "min_effect": 0.0,
        "min_change": 0.0,
        "on_bad_input": "raise",
        "volume": False,
        "period": None,
        "relations": False,
        "by": None,
    }

    def __init__(
        self,
        *,
        alpha: float = 0.05,
        horizon: int | None = None,
        calibration: str = "robust",
        eta: float = 0.001,
        gamma: float = 0.0,
        warning_alpha: float = 0.25,
        covariance: Any = None,
        groups: str | Sequence[Sequence[Name]] = "auto",
        missing: str = "category",
        warm_up: int = 500,
        on_drift: str = "restart",
        max_history: int | str | None = "auto",
        feature_types: Mapping[Any, str] | None = None,
    ) -> None:
        self.alpha = alpha
        self.horizon = horizon
        self.calibration = calibration
        self.eta = eta
        self.gamma = gamma
        self.warning_alpha = warning_alpha
        self.covariance = covariance
        self.groups = groups
        self.missing = missing
        self.warm_up = warm_up
        self.on_drift = on_drift
        self.max_history = max_history
        self.feature_types = feature_types
