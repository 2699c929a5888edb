"""Declare and explain the parameters of the monitor of a whole distribution."""

from collections.abc import Mapping, Sequence
from datetime import timedelta
from typing import Any

from .._incidents import DriftEvent
from .._series import Name
from .._typing import Floats
from ._base import BaseMonitor


class CDFChangeMonitor(BaseMonitor):
    """Tell when the distribution of a stream has changed, since when, and in which features.

    It compares the empirical distribution function, at a few points, before and after every
    possible change (Holmes, Kojadinovic and Verhoijsen, arXiv:2201.10311). It is a scikit-learn
    estimator and a river drift detector. Parameters take effect at `fit`, or at the first row.

    Most people need only the first five. Then come those for reading the rows (from
    `feature_types`), for learning and alarms (`warm_up`), for what is watched together (`groups`),
    and for the statistic (`calibration`). Only `r` and `kappa` may be given by position.

    Parameters
    ----------
    alpha : float, default=0.05
        The probability of any false alarm, over all features, from one learning sample to the
        horizon. From 1e-6 to 0.5.
    min_change : float, str or dict of these by feature, default=0
        The least change of a number that matters: in its own units, or as "5%" of its level.
        Smaller ones raise nothing, and add up. It does not touch gaps, levels or floods.
    direction : {"both", "increase", "decrease"} or dict of these by feature, default="both"
        A move the other way raises no alarm, and under "restart" becomes the new reference.
        Changes of spread, shape, levels or gaps have no direction, and still raise one.
    by : str or int, optional
        A column, such as a store or a device type, whose categories are segments. The other
        features are then also watched in each segment, under the same `alpha`.
    volume : bool or timedelta, default=False
        Count the rows in each interval of their time, as the feature "(volume)", which takes a
        tenth of `alpha`. A timedelta sets the interval. See `advance`.
    feature_types : dict, optional
        From name or position to "number", "category", "text", "tags", "time" or "ignore". The types
        of other features are decided from the first learning sample. Dates of the type "number" are
        watched as days, and are not the time.
    missing : {"category", "omit", "raise"}, default="category"
        Under "category" a change in the rate of missing values is drift; under "omit" it is not.
    on_bad_input : {"raise", "report"}, default="raise"
        With "report", an added or dropped column or an unreadable cell is an event of the kind
        "schema", once for each feature. The cell counts as missing, and the other features go on.
        `fit` always raises.
    period : "auto", number, timedelta or None, default="auto"
        The season to take out of each feature: from 2 to 100,000 rows, or up to 366 days of the
        rows' local time. `fit` then needs three cycles, and a warm-up waits for them. "auto" looks
        for one in each feature, except under "paper" or with a `selector`.
    warm_up : int, default=500
        The rows to learn from when unfitted, and again after a restart.
    on_drift : {"restart", "continue"}, default="restart"
        "restart" learns the features that changed anew. "continue" keeps the reference,
        records one event and leaves `drift_detected` true.
    horizon : int, optional
        The rows over which `alpha` holds; None means for ever. A finite horizon buys power, and
        passing it warns once.
    warning_alpha : float, default=0.25
        The level behind `warning_detected`. Under "paper" the published 0.1 threshold serves.
    min_effect : float or dict of floats by feature, default=0.0
        An alarm needs evidence that the largest gap between the distribution functions is at least
        this. It hides any change in a smaller share of the rows, however drastic: 0.1 hides new
        gaps in 8% of them. A shift of s standard deviations has about 0.4 s. Smaller ones add up.
    groups : {"auto", "joint", "per_feature"} or list of lists, default="auto"
        Which features are watched together. Lists hold names or positions, and a feature in none
        is not watched. "auto" is joint up to 3 continuous dimensions, and else per feature.
    relations : bool, default=True
        Also watch how the features go together, which finds a broken join or a faint shift in many
        features. It needs the default `detector`, `groups` and `selector`.
    lags : int, default=0
        Watch ``(x[t - lags], ..., x[t])`` jointly, to see changes in serial dependence.
    calibration : {"robust", "paper"}, default="robust"
        "paper" estimates the covariance once and uses the published thresholds.
    r : int, optional
        Grid points per dimension. None means 5, 4 and 3 for a group of 1, 2 and 3 features, or a
        point in every gap of a single feature with up to 12 values. It acts on numbers, alone or
        in a group, and not on a category that is watched alone.
    kappa : float, default=1.5
        The cut-off on a grid cell's mass, above 1. A larger value keeps more points. It acts only
        on a joint grid: that of a group of features, or of one with `lags`. By default a table has
        none, unless it is just 2 or 3 continuous features. See `groups`, and `groups_`.
    selector : estimator, optional
        Anything whose ``fit(X)`` sets ``points_``, of shape (p, d). It replaces `r` and `kappa`.
    covariance : estimator, optional
        Anything whose ``fit(Y)`` sets ``covariance_``; Y is the indicator matrix.
    detector : {"auto", "cusum", "multiscale", "combined"}, default="auto"
        "cusum" is the paper's detector. "multiscale" is the test of windows of every length, which
        finds late changes sooner and needs no warm-up. "combined" runs both under one `alpha`.
        "auto" adds the tests for a large step and a stuck value; under "paper" it is "cusum".
    eta : float, default=0.001
        Extra growth of the cusum's threshold function, from 1e-6 to 1.
    gamma : float, default=0.0
        How far that function is lowered just after learning, from 0 to below 0.5.
    max_history : "auto", int or None, default="auto"
        Partial sums kept for each group, at least 16. The cusum is exact up to that many rows and
        thinned beyond. None keeps them all. "auto" is 16384 where the cusum is the only test, as
        under "paper", and else 512.

    Examples
    --------
    >>> import numpy as np
    >>> x = np.random.default_rng(0).normal(size=3000)
    >>> x[2000:] += 1
    >>> monitor = CDFChangeMonitor().fit(x[:800])
    >>> for value in x[800:]:
    ...     monitor.update(value)
    ...     if monitor.drift_detected:
    ...         print(monitor.events_[-1])
    Drift detected at row 12...: from about row 1..., feature 0 rose from ... to ... (median).
    """

    def __init__(
        self,
        r: int | None = None,
        kappa: float = 1.5,
        *,
        alpha: float = 0.05,
        horizon: int | None = None,
        calibration: str = "robust",
        detector: str = "auto",
        eta: float = 0.001,
        gamma: float = 0.0,
        warning_alpha: float = 0.25,
        selector: Any = None,
        covariance: Any = None,
        groups: str | Sequence[Sequence[Name]] = "auto",
        lags: int = 0,
        missing: str = "category",
        warm_up: int = 500,
        on_drift: str = "restart",
        max_history: int | str | None = "auto",
        direction: str | Mapping[Any, str] = "both",
        min_effect: float | Mapping[Any, float] = 0.0,
        feature_types: Mapping[Any, str] | None = None,
        on_bad_input: str = "raise",
        min_change: float | str | Mapping[Any, float | str] = 0,
        period: str | float | timedelta | None = "auto",
        volume: bool | timedelta = False,
        relations: bool = True,
        by: Name | None = None,
    ) -> None:
        self.r = r
        self.kappa = kappa
        self.alpha = alpha
        self.horizon = horizon
        self.calibration = calibration
        self.detector = detector
        self.eta = eta
        self.gamma = gamma
        self.warning_alpha = warning_alpha
        self.selector = selector
        self.covariance = covariance
        self.groups = groups
        self.lags = lags
        self.missing = missing
        self.warm_up = warm_up
        self.on_drift = on_drift
        self.max_history = max_history
        self.feature_types = feature_types
        self.direction = direction
        self.min_effect = min_effect
        self.on_bad_input = on_bad_input
        self.min_change = min_change
        self.period = period
        self.volume = volume
        self.relations = relations
        self.by = by

    def advance(self, time: Any) -> list[DriftEvent]:
        """Say that no row has come up to this time, and return the events that this raises.

        Call it from a timer, so that a silence is reported while it lasts. It needs `volume`. Such
        an event has this `time`, and the `index` of the latest row.

        Parameters
        ----------
        time : datetime, date or ISO text
            With any time zone if the rows' times have one. A number, if they are numbers.
        """
        return self._advance(time)

    @property
    def points_(self) -> Floats:
        """The points in use, of shape (p, d), if there is one group."""
        return self._only_group().points_
