"""The open-end monitoring procedure of Holmes, Kojadinovic and Verhoijsen (arXiv:2201.10311).

The numbers of equations and sections are the paper's. From a learning sample X_1, ..., X_m:

1. Choose the points x_1, ..., x_p (Section 3), and turn each row into its indicators,

       Y_i = (1(X_i <= x_1), ..., 1(X_i <= x_p)).

2. Estimate their long-run covariance S (2.5) from Y_1, ..., Y_m.

3. After each row k > m, compute the detector (2.6), where |y| = sqrt(y' S^-1 y / p):

       D(k) = max over m <= j < k of  j (k - j) / m^(3/2) |mean(Y_1..Y_j) - mean(Y_j+1..Y_k)|.

4. Raise an alarm when D(k) passes the threshold function (2.9), with the factor of Remark 2.2:

       w(t) = q t^(3/2 + eta) max(((t - 1) / t)^gamma, 1e-10),   at t = k / m,

   where q is the 1 - alpha quantile of the limit law (2.10). The change is placed after row j.

With Y_i = X_i the same steps monitor the mean, and D is the detector R of (2.1).

The *statistic* is the scaled detector q D(k) / w(k / m), so its threshold is q. Let S = L L', and
let Z(j) be the sum of L^-1 (Y_i - c) up to i = j, for any centre c. With the Euclidean norm,

    D(k) = k G(k) / (m^(3/2) sqrt(p)),   where G(k) = max over j of |Z(j) - (j / k) Z(k)|,

which is the form that `_kernel.pyx` computes.
"""

import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, fields
from typing import Any, NamedTuple, Self

import numpy as np

from .._typing import Floats, Integers
from ._cells import count_cells, deviances, with_rare_cells_filled
from ._kernel import Kernel, Path
from ._long_run import SINGULAR, long_run_covariance, whitening
from ._points import (
    MAX_POINTS,
    indicators,
    points_around,
    quantile_grid,
    selected_points,
    without_redundant,
)
from ._ranks import category_points, learn_categories, ranked
from ._thresholds import DEFAULT_ETA, paper_critical_value, quantile, tail_probability

# The latest rows are kept, to learn from, to date a change and to estimate the covariance again.
_KEPT_ROWS = 8192
_DATING_ROWS = 512  # Enough with one estimate, since a rare value misdates only a short window.
# The highest p-value that the table of thresholds tells from 1. Lower statistics need no search.
_HIGHEST_P_VALUE = 0.99
_OWING_TO_CHANGE = 3.0  # Dependence alone seldom makes the latest rows raise an estimate so much.
_NEVER = 2**62

# From a window's length to the variance of its sum, over that which independent rows would give.
Inflation = Callable[[int], float]


class Alarm(NamedTuple):
    """An alarm. Rows are numbered from 0, and those of a `fit` do not count."""

    row: int
    change_point: int  # The first changed row.
    statistic: float
    threshold: float


class Reference(NamedTuple):
    """What the detector has learned about its summands Y."""

    points: Floats  # Of shape (p, d), or (0, d) for the mean.
    columns: Integers  # For the mean, the p columns that vary. Otherwise it is empty.
    centre: Floats  # The mean of Y in the learning sample.
    long_run: Floats  # The covariance S.
    ordinary: Floats  # The covariance of one Y.
    n_estimated: int  # The number of rows behind the two covariances,
    estimated_at: int  # and k at the time.
    categories: Floats  # The order of each category's values. The points are among those ranks.


@dataclass(eq=False)
class PaperDetector:
    """The paper's detector for one group of features, which restarts itself after an alarm.

    It takes rows of floats with no NaN, and its results do not depend on how they are chunked.
    The caller checks the parameters.

    Parameters
    ----------
    n_features : int
    of_mean : bool, default=False
        Monitor the mean, and not the distribution function. The values must then be finite.
    r, kappa
        The parameters of `QuantileGrid`, which is used if there is no `selector`.
    selector : estimator, optional
        A clone is fitted to each learning sample, and sets `points_`.
    covariance : "robust", "kernel" or estimator, default="robust"
        "kernel" is the paper's estimate. A clone of an estimator sets `covariance_`.
    reestimate : bool, default=True
        Estimate the covariance again as rows come. The paper estimates it once.
    published : bool, default=False
        Use the paper's thresholds and not the corrected ones, and keep redundant points.
    alpha, eta, gamma : float
        As in the formula.
    horizon : int, optional
        The number of rows after a learning sample that `alpha` covers. None means all.
    warm_up : int, default=500
        The length of a learning sample that is taken from the stream.
    max_history : int or None, default=16384
        The number of candidates j that are kept, at least 16. Thinning can only lower the maximum.
    restarts : bool, default=True
        Learn anew after an alarm. If False, the reference is kept for good,
        and there is one alarm at most.
    watches_constants : bool, default=False
        Put a point on each side of a constant sample, and keep a selector's points that lie outside
        the sample of one feature. A lasting move to where no row has been is then an alarm.
    is_category : tuple of bool, optional
        For each coordinate, whether its values are codes, whose order means nothing.
    notable_p_value : float, optional
        The kernel also stops at each new least p-value below this, so that `p_value` allows for
        the `inflation` of `attend` as an alarm would.

    Attributes
    ----------
    reference : Reference
        The latest, which stays while the next sample is being collected. At first it is empty.
    kernel : Kernel
        The compiled part, for a caller with its own loop over rows. When it stops, call `attend`,
        and `prepare` before the next row. Either may replace it.
    alarm : Alarm or None
        The latest.
    errors : list of str
        Why samples taken from the stream could not be learned. Each time, the next `warm_up` rows
        are tried. The caller reports these messages and empties the list.

    Examples
    --------
    >>> x = np.random.default_rng(0).normal(size=(3000, 1))
    >>> x[2000:] += 1
    >>> (alarm,) = PaperDetector(1, covariance="kernel", published=True).update_many(x)
    >>> alarm.change_point < 2010 < alarm.row
    True
    """

    n_features: int
    of_mean: bool = False
    r: int | None = None
    kappa: float = 1.5
    selector: Any = None
    covariance: Any = "robust"
    reestimate: bool = True
    published: bool = False
    alpha: float = 0.05
    eta: float = DEFAULT_ETA
    gamma: float = 0.0
    horizon: int | None = None
    warm_up: int = 500
    max_history: int | None = 16384
    restarts: bool = True
    watches_constants: bool = False
    is_category: tuple[bool, ...] = ()
    notable_p_value: float | None = None
    alarm: Alarm | None = field(default=None, init=False)
    errors: list[str] = field(default_factory=list, init=False)

    def __post_init__(self) -> None:
        no_rows, no_matrix = np.empty((0, self.n_features)), np.empty((0, 0))
        no_columns = np.empty(0, np.int64)
        self.reference = Reference(
            no_rows, no_columns, np.empty(0), no_matrix, no_matrix, 0, 0, no_rows.T
        )
        self.kernel = self._new_kernel(no_rows, 0, self.warm_up)

    def fit(self, sample: Floats) -> Self:
        """Learn from a sample of shape (m, d), and monitor from the next row on.

        A sample that gives no points, such as a constant one, is replaced by the next rows.
        """
        rows = self._checked(sample)
        categories, n_used = learn_categories(rows, self.is_category)
        rows, sample = rows[n_used:], ranked(rows[n_used:], categories)
        points, columns = self._choose_points(sample, categories)
        Y = _summands(sample, points, columns)
        m, p = Y.shape
        if not p:
            self.restart()
            return self
        long_run, ordinary = self._covariances(sample, Y, points)
        reference = Reference(points, columns, Y.mean(axis=0), long_run, ordinary, m, m, categories)
        threshold = self._critical_value(p, m, self.alpha)
        lowest = quantile(p, _HIGHEST_P_VALUE, self.eta, self.gamma, self._horizon_ratio(m))
        self._monitor(
            reference,
            rows,
            self.position,
            counts=np.array([m], float),
            sums=np.zeros((1, p)),
            cell_counts=count_cells(Y, points),
            threshold=threshold,
            peak=min(lowest / threshold, 1.0),
        )
        return self

    # Step 1: choose the points.

    def _choose_points(self, sample: Floats, categories: Floats) -> tuple[Floats, Integers]:
        """Return the `points` and `columns` of a reference."""
        columns = np.empty(0, np.int64)
        if self.of_mean:
            points, columns = sample[:0].copy(), np.flatnonzero(np.ptp(sample, axis=0))
        elif self.selector is None and self.is_category == (True,):
            points = category_points(sample, categories.size)
        elif self.selector is None:
            points = quantile_grid(sample, self.r, self.kappa)
        else:
            points = selected_points(self.selector, sample)
            if not self.published and len(points) <= MAX_POINTS:
                points = without_redundant(sample, points, keeps_outside=self.watches_constants)
        if self.watches_constants and not len(points) and (sample == sample[0]).all():
            points = points_around(sample[0])
        if (p := len(points) + len(columns)) > MAX_POINTS:
            raise ValueError(
                f"A group has {p} points, and the limit is {MAX_POINTS}. Lower r, kappa or lags, "
                'or watch fewer features together, as with groups="per_feature".'
            )
        return points, columns

    # Step 2: estimate the long-run covariance.

    def _covariances(self, rows: Floats, Y: Floats, points: Floats) -> tuple[Floats, Floats]:
        """Return the long-run and the ordinary covariance of Y, the summands of these rows."""
        centred = Y - Y.mean(axis=0)
        ordinary, long_run = centred.T @ centred / len(Y), np.zeros((Y.shape[1],) * 2)
        # An indicator that has not varied gets its variance from the filling of rare cells.
        varies = (Y[0] != Y).any(axis=0)
        varies |= self.published and (rows != rows[0]).any()  # The paper refuses such points.
        robust = self.covariance == "robust" or not varies.all()
        try:
            if varies.any():
                estimate = long_run_covariance(Y.compress(varies, axis=1), self.covariance)
                long_run[np.outer(varies, varies)] = estimate.ravel()
            if not (np.isfinite(long_run).all() and np.isfinite(ordinary).all()):
                raise ValueError(
                    "The estimated covariance is not finite. "
                    "Rescale the data, or use another estimator."
                )
            if not len(points):
                return long_run, ordinary
            return with_rare_cells_filled(Y, points, long_run, ordinary, robust=robust)
        except np.linalg.LinAlgError as error:
            raise ValueError(SINGULAR) from error

    # Step 3: compute the detector.

    def update_many(self, rows: Floats, inflation: Inflation | None = None) -> list[Alarm]:
        """Take rows of shape (n, d), and return their alarms. `attend` explains `inflation`."""
        rows, first = np.ascontiguousarray(self._checked(rows)), self.position
        alarms = self.attend(inflation)  # An interrupted call may have left a row unattended.
        while (done := self.position - first) < len(rows):
            self.prepare()
            self.kernel.extend(rows[done:])
            alarms += self.attend(inflation)
        return alarms

    @property
    def position(self) -> int:
        """The number of rows taken so far."""
        return self.kernel.position

    @property
    def n_points(self) -> int:
        """The number p of summands in the latest reference, or 1 if there has been none."""
        return len(self.reference.centre) or 1

    @property
    def is_monitoring(self) -> bool:
        """Whether it is testing rows, and not collecting a learning sample."""
        return self.kernel.path is not None

    @property
    def statistic(self) -> float:
        """The scaled detector at the latest row, or 0 while it learns."""
        return self.kernel.path.maximum()[0] if self.is_monitoring else 0.0

    # Step 4: compare it with the threshold.

    def attend(self, inflation: Inflation | None) -> list[Alarm]:
        """Deal with a row at which the kernel has stopped: it may end a sample, or be an alarm.

        At a notable peak, `inflation` is called with the number of rows since the estimated
        change. If it returns more than the covariance allows for, the threshold is raised by the
        square root of the excess, and stays there until the next such peak.
        """
        kernel = self.kernel
        if not kernel.is_stopped:
            return []
        if not self.is_monitoring:
            self._learn_from_stream()
            return []
        statistic, j = kernel.path.maximum()
        if kernel.peak > 1 or statistic / kernel.threshold <= max(kernel.peak, kernel.notable):
            return []
        window, threshold = kernel.path.k - j, kernel.threshold
        if inflation is not None:
            excess = inflation(window) / max(_principal_inflations(self.reference)[0].max(), 1)
            threshold = self._unraised(self.alpha) * math.sqrt(max(1, excess))
        alarm = Alarm(self.position - 1, self.position - window, statistic, threshold)
        self.alarm = alarm if statistic / threshold > 1 else self.alarm
        kernel.threshold, kernel.peak = threshold, max(kernel.peak, statistic / threshold)
        return [alarm] if kernel.peak > 1 else []

    @property
    def threshold(self) -> float:
        """The statistic above which it raises an alarm, or infinity while it learns."""
        return self.kernel.threshold

    @property
    def ratio(self) -> float:
        """The statistic over the threshold."""
        return self.statistic / self.threshold

    @property
    def p_value(self) -> float:
        """The smallest alpha whose corrected threshold has been crossed since it last learned."""
        if not self.is_monitoring:
            return 1.0
        highest = self.kernel.peak * self._unraised(self.alpha)
        horizon_ratio = self._horizon_ratio(self.kernel.path.m)
        return tail_probability(self.n_points, highest, self.eta, self.gamma, horizon_ratio)

    def threshold_at(self, alpha: float) -> float:
        """Return the threshold that another alpha would give now, such as that of a warning."""
        if not self.is_monitoring:
            return math.inf
        return self.threshold / self._unraised(self.alpha) * self._unraised(alpha)

    def _unraised(self, alpha: float) -> float:
        """Return q for the current reference, before any inflation raises it."""
        return self._critical_value(self.n_points, self.kernel.path.m, alpha)

    def _critical_value(self, p: int, m: int, alpha: float) -> float:
        if self.published:
            return paper_critical_value(p, alpha)
        return quantile(p, alpha, self.eta, self.gamma, self._horizon_ratio(m))

    def _horizon_ratio(self, m: int) -> float:
        return math.inf if self.horizon is None else 1 + self.horizon / m

    # The paper ends here. What follows goes on after an alarm, and renews the covariance.

    def prepare(self) -> None:
        """Do what was put off until the next row, so that the last row's readings stood."""
        kernel = self.kernel
        if not kernel.is_stopped:
            return
        if self.restarts and kernel.peak > 1:
            self.restart(self.regime_start())
            return
        kernel.stop = self._next_estimate(self.reference, kernel)
        if kernel.is_stopped:
            self._estimate_again()

    def restart(self, start: int | None = None) -> None:
        """Learn anew once there are `warm_up` rows from `start` on, by default the next row.

        If there are more already, the latest are used.
        """
        stop = (self.position if start is None else start) + self.warm_up
        self.kernel = self._new_kernel(self.kernel.latest(self.warm_up), self.position, stop)
        if self.kernel.is_stopped:
            self._learn_from_stream()

    def regime_start(self) -> int:
        """Return the first row that is safe to learn from, after an alarm at the latest row.

        The detector's weights pull its change point towards the middle of the rows. So this is
        the later of that and the split with the largest chi-square statistic.
        """
        path, points = self.kernel.path, self.reference.points
        j, k, sums = path.counts[:-1], path.k, path.sums
        inflations, directions = _principal_inflations(self.reference)
        gaps = (sums[:-1] - np.outer(j / k, sums[-1])) @ directions
        # No direction counts as steadier than it would be in independent rows.
        chi_squares = gaps**2 @ np.minimum(inflations, 1) * k / (j * (k - j))
        windows = (k - j).astype(np.int64)
        if len(points):
            # One rare value could outweigh the true change, unless capped by the deviance.
            rows = ranked(self.kernel.latest(), self.reference.categories)
            kept = windows <= len(rows)
            caps = deviances(rows, points, self.kernel.cell_counts, windows[kept])
            chi_squares[kept] = np.minimum(chi_squares[kept], caps)
        return self.position - min(k - path.maximum()[1], int(windows[chi_squares.argmax()]))

    def _learn_from_stream(self) -> None:
        try:
            self.fit(self.kernel.latest(self.warm_up))
        except Exception as error:  # A user's component may raise anything, and rows must go on.
            self.errors.append(str(error))
            self.restart()

    def _next_estimate(self, reference: Reference, kernel: Kernel) -> int:
        """Return the position at which the covariance is to be estimated again."""
        if not self.reestimate or kernel.peak > 1:
            return _NEVER
        # Estimates are frequent at first, and rare once they have all the rows that can be kept.
        growth = 1.5 if reference.estimated_at < _KEPT_ROWS else 4
        return kernel.position + math.ceil(growth * reference.estimated_at) - kernel.path.k

    def _estimate_again(self) -> None:
        """Estimate the covariances from the kept rows, and whiten the sums by the new estimate."""
        rows, k, old = self.kernel.latest(), self.kernel.path.k, self.reference
        # Rows that are no longer kept still count, through the previous estimate.
        n_old = old.n_estimated if len(rows) < k else 0
        n_new = min(len(rows), k - old.estimated_at) if n_old else k
        reference, share = old._replace(estimated_at=k), n_new / (n_old + n_new)
        progress = self._progress()
        with suppress(ValueError):  # If this estimate fails, the previous one is still valid.
            sample = ranked(rows, old.categories)
            Y = _summands(sample, old.points, old.columns)
            long_run, ordinary = self._covariances(sample, Y, old.points)
            # A change under way would pass for dependence, and then never be found.
            n_calm = len(rows) - (self.position - self.regime_start())
            if 2 * n_calm > len(rows):
                calm = self._covariances(sample[:n_calm], Y[:n_calm], old.points)
                if np.trace(long_run) > _OWING_TO_CHANGE * np.trace(calm[0]):
                    long_run, ordinary = calm
            long_run = share * long_run + (1 - share) * old.long_run
            ordinary = share * ordinary + (1 - share) * old.ordinary
            convert = whitening(long_run) @ np.linalg.cholesky(old.long_run)
            progress["sums"] = progress["sums"] @ convert.T
            reference = reference._replace(
                long_run=long_run, ordinary=ordinary, n_estimated=n_old + n_new
            )
        self._monitor(reference, rows, self.position, **progress)

    # State.

    def state(self) -> dict[str, np.ndarray]:
        """Return named arrays from which `restore` goes on identically.

        They are `position`, `stop` (the position at which something is next due), the kept `rows`
        and the fields of `Reference`. While it monitors there are also the `counts` j, their
        `sums` Z(j), `cell_counts`, `threshold` and `peak`.
        """
        state = {"position": self.position, "stop": self.kernel.stop, "rows": self.kernel.latest()}
        state |= self.reference._asdict() | (self._progress() if self.is_monitoring else {})
        return {name: np.array(value) for name, value in state.items()}

    def restore(self, state: Mapping[str, np.ndarray]) -> Self:
        """Take on the `state` of a detector that had the same parameters."""
        values: dict[str, Any] = {
            name: each.copy() if each.ndim else each.item() for name, each in state.items()
        }
        rows, position, stop = (values.pop(name) for name in ("rows", "position", "stop"))
        reference = Reference(*map(values.pop, Reference._fields))
        if values:
            self._monitor(reference, rows, position, **values)
            self.kernel.stop = stop
        else:
            self.reference, self.kernel = reference, self._new_kernel(rows, position, stop)
        return self

    def __getstate__(self) -> dict[str, Any]:
        attributes = {each.name: getattr(self, each.name) for each in fields(self)}
        return {"attributes": attributes, "state": self.state()}

    def __setstate__(self, saved: dict[str, Any]) -> None:
        vars(self).update(saved["attributes"])
        self.restore(saved["state"])

    def _progress(self) -> dict[str, Any]:
        """Return the keyword arguments with which `_monitor` would go on from here."""
        kernel = self.kernel
        return {
            "counts": kernel.path.counts,
            "sums": kernel.path.sums,
            "cell_counts": kernel.cell_counts,
            "threshold": kernel.threshold,
            "peak": kernel.peak,
        }

    def _monitor(self, reference: Reference, rows: Floats, position: int, **progress: Any) -> None:
        """Replace the kernel with one that tests rows against this reference."""
        path = Path(progress["counts"], progress["sums"], self.eta, self.gamma, self.max_history)
        learned = reference.points, reference.columns, reference.centre
        kernel = self._new_kernel(rows, position, _NEVER)
        whiten, counts = whitening(reference.long_run), progress["cell_counts"]
        kernel.monitor(path, *learned, whiten, counts, np.ascontiguousarray(reference.categories))
        kernel.threshold, kernel.peak = progress["threshold"], progress["peak"]
        if self.notable_p_value:
            p, m = len(reference.centre), path.m
            notable = self._critical_value(p, m, self.notable_p_value)
            kernel.notable = min(notable / self._critical_value(p, m, self.alpha), 1)
        kernel.stop = self._next_estimate(reference, kernel)
        self.reference, self.kernel = reference, kernel

    def _new_kernel(self, rows: Floats, position: int, stop: int) -> Kernel:
        n_kept = _KEPT_ROWS if self.reestimate or self.published else _DATING_ROWS
        return Kernel(rows, max(n_kept, self.warm_up), position, stop)

    def _checked(self, rows: Floats) -> Floats:
        rows = np.asarray(rows, dtype=float)
        if rows.ndim != 2 or rows.shape[1] != self.n_features:
            raise ValueError(f"Rows must have shape (n, {self.n_features}); got {rows.shape}.")
        if np.isnan(rows).any():
            raise ValueError("The detector cannot take a row with a NaN.")
        return rows


def _summands(rows: Floats, points: Floats, columns: Integers) -> Floats:
    """Return Y, of shape (n, p)."""
    return indicators(rows, points).T.astype(float) if len(points) else rows[:, columns]


def _principal_inflations(reference: Reference) -> tuple[Floats, Floats]:
    """Return the long-run over the ordinary variance, along orthogonal directions among the Z."""
    whiten = whitening(reference.long_run)
    inverses, directions = np.linalg.eigh(whiten @ reference.ordinary @ whiten.T)
    return 1 / np.maximum(inverses, 1e-9), directions
