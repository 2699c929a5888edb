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

    It is a scikit-learn estimator and a river drift detector. It runs the cumulative sum (cusum)
    test of Holmes, Kojadinovic and Verhoijsen (arXiv:2201.10311), beside tests of the latest rows
    in windows of every length.

    The *baseline* is the `fit` sample, or else the first `warm_up` rows, and stays until `relearn`.
    A feature's *reference* is its rows since its latest change. An alarm says that the newest rows
    differ from the rest of the reference.

    Most people need only the first five parameters. Those from `r` on, except `detector`, set the
    cusum alone. Parameters take effect at `fit`, or at the first row. Only `r` and `kappa` may be
    given by position.

    Parameters
    ----------
    alpha : float, default=0.05
        The probability of any false alarm, in any feature, before the `horizon`. From 1e-6 to 0.5.
        It holds if the stream is stationary, and its rows are correlated only over short spans.
    min_change : float, str or dict of these by feature, default=0
        The smallest change of a number that matters: in its own units, or a percentage such as
        "5%". Smaller changes raise no alarm until they add up to it. It does not apply to missing
        values, categories or a flood of one value.
    direction : {"both", "increase", "decrease"} or dict of these by feature, default="both"
        A move the other way raises no alarm, but under `on_drift="restart"` starts a new reference.
        Changes of spread, shape, categories or missing values have no direction, and always count.
    by : str or int, optional
        A column, such as a store or a device type, whose categories are segments. The other
        features are then also monitored within each segment, under the same `alpha`.
    volume : bool or timedelta, default=False
        Monitor the number of rows in each interval of time, as the feature "(volume)". The rows
        need a time. A timedelta sets the interval. See `advance`.
    feature_types : dict, optional
        Maps a name or position to "number", "category", "text", "tags", "time" or "ignore". The
        types of other features are inferred from the baseline. Dates with the type "number" are
        monitored as days since 1970.
    missing : {"category", "omit", "raise"}, default="category"
        "category" monitors each feature's rate of missing values. "omit" only skips them, and
        "raise" refuses them.
    on_bad_input : {"raise", "report"}, default="raise"
        With "report", an added or dropped column or an unreadable value is an event of the kind
        "schema", once for each feature, and the value counts as missing. `fit` always raises.
    period : "auto", number, timedelta or None, default="auto"
        The period of the season to remove from each feature: from 2 to 100,000 rows, or up to 366
        days of local time. `fit` then needs three cycles, and without `fit` the monitor waits for
        them. "auto" searches each feature for a period, except under `calibration="paper"` or with
        your own `selector`.
    warm_up : int, default=500
        The number of rows in the baseline if there is no `fit`. The cusum also learns from this
        many rows after each change. The other tests run meanwhile.
    on_drift : {"restart", "continue"}, default="restart"
        "restart" starts a new reference for the features that changed. "continue" records only the
        first event, and leaves `drift_detected` true.
    horizon : int, optional
        The number of rows that `alpha` covers; None means all. A finite horizon finds changes
        sooner, and passing it gives a warning.
    warning_alpha : float, default=0.25
        `warning_detected` is true while a test would raise an alarm at this `alpha`. Under
        `calibration="paper"` it is always 0.1.
    min_effect : float or dict of floats by feature, default=0.0
        The smallest Kolmogorov-Smirnov distance that matters. A shift of s standard deviations has
        about 0.4 s. It hides any change in a smaller share of the rows, however drastic: 0.1 hides
        new missing values in 8% of them. Prefer `min_change`.
    groups : {"auto", "joint", "per_feature"} or list of lists, default="auto"
        The features that the cusum tests jointly. Lists hold names or positions, and a feature in
        no list is not monitored at all. "auto" is joint for up to 3 continuous dimensions, and
        otherwise per feature.
    relations : bool, default=True
        Also monitor how the features depend on each other, which finds a broken join or a faint
        shift in many features. It needs the default `calibration`, `detector`, `groups` and
        `selector`.
    lags : int, default=0
        Test ``(x[t - lags], ..., x[t])`` jointly, to see changes in serial dependence.
    calibration : {"robust", "paper"}, default="robust"
        "paper" runs the published procedure, with its covariance estimate and thresholds. Its false
        alarms may exceed `alpha`, so use it only to reproduce published results.
    r : int, optional
        The number of quantiles in each dimension at which the cusum compares distribution
        functions. None means 5, 4 and 3 for groups of 1, 2 and 3 dimensions. If it is set,
        `groups="auto"` counts numbers with many ties as continuous.
    kappa : float, default=1.5
        A point of a joint grid is kept if its cell holds over 1 / kappa of the rows that it would
        under independence. It must be above 1, and a larger value keeps more points. It has no
        effect on a feature that is tested alone with no `lags`. `groups_` shows the groups.
    selector : estimator, optional
        Anything whose ``fit(X)`` sets ``points_``, of shape (p, d). It replaces `r` and `kappa`.
        With any but `QuantileGrid`, the cusum is the only test of the values.
    covariance : estimator, optional
        Anything whose ``fit(Y)`` sets ``covariance_``, the long-run covariance of the columns of Y.
        Y has a column for each point, which is 1 in the rows that are at or below that point.
    detector : {"auto", "cusum", "multiscale", "combined"}, default="auto"
        "cusum" is the paper's detector. "multiscale" tests windows of every length, which finds
        late changes sooner and needs no warm-up, and tests for a stuck value. "combined" runs both
        under one `alpha`, and "auto" adds a test for large steps. Under `calibration="paper"`,
        "auto" means "cusum".
    eta : float, default=0.001
        Extra growth of the cusum's threshold function, from 1e-6 to 1.
    gamma : float, default=0.0
        How far that function is lowered just after the cusum has learned, from 0 to below 0.5.
    max_history : "auto", int or None, default="auto"
        The number of candidate change points that the cusum keeps, at least 16. Beyond that, older
        ones are thinned; None keeps them all. "auto" is 16384 under `detector="cusum"` or
        `calibration="paper"`, and otherwise 512.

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
        """Tell the monitor that no further row has arrived by this time, and return any events.

        Call it from a timer, so that a silence is reported while it lasts. It needs `volume`. Such
        an event has this `time`, and the `index` of the latest row.

        Parameters
        ----------
        time : datetime, date or ISO text
            It must have a time zone if the rows' times do, and be a number if they are numbers.
        """
        return self._advance(time)

    @property
    def points_(self) -> Floats:
        """The cusum's points, of shape (p, d). With several groups, use `groups_`."""
        return self._only_group().points_
