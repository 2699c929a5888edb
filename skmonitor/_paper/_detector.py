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
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, fields
from typing import Any, NamedTuple, Self

import numpy as np
from sklearn.base import clone

from .._typing import Floats, Integers
from ._cells import cell_numbers, cells_of, deviances, with_rare_cells_filled
from ._kernel import Cusum, Path, Stream
from ._long_run import REDUNDANT, kernel_covariance, robust_covariance
from ._points import MAX_POINTS, check_points, indicators, informative, quantile_grid
from ._thresholds import DEFAULT_ETA, paper_critical_value, quantile, tail_probability

# The latest rows are kept, to learn from, to date a change and to estimate the covariance again.
_KEPT_ROWS = 8192
# The highest p-value that the table of thresholds tells from 1. Lower statistics need no search.
_HIGHEST_P_VALUE = 0.99
_NEVER = 2**62
_LARGEST = 1e300
_ROUNDING = 1e-6  # A constant may move by this part of itself, as it does in single precision.
_SINGULAR = (
    "The long-run covariance is singular, or not positive definite. Points may repeat or lie "
    "outside the learning sample, or features may be collinear. Use fewer points, a longer "
    'learning sample, or calibration="robust" with the default covariance.'
)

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

    Attributes
    ----------
    reference : Reference or None
        The latest. It stays readable while the next sample is being collected.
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
    errors: list[str] = field(default_factory=list, init=False)

    def __post_init__(self) -> None:
        self.reference: Reference | None = None
        self._stream = self._new_stream(np.empty((0, self.n_features)), 0, self.warm_up)

    def fit(self, sample: Floats) -> Self:
        """Learn from a sample of shape (m, d), and monitor from the next row on.

        A sample that gives no points, such as a constant one, is replaced by the next rows.
        """
        sample = self._checked(sample)
        points, columns = self._choose_points(sample)
        m, p = len(sample), len(points) + len(columns)
        if not p:
            self.restart()
            return self
        covariances = self._estimate_covariances(sample, points, columns)
        centre = _summands(sample, points, columns).mean(axis=0)
        reference = Reference(points, columns, centre, *covariances, m, m)
        threshold = self._critical_value(p, m, self.alpha)
        lowest = quantile(p, _HIGHEST_P_VALUE, self.eta, self.gamma, self._horizon_ratio(m))
        cells = cells_of(sample, points) if len(points) else np.full(m, p)
        cusum = self._new_cusum(
            reference,
            counts=np.array([m], float),
            sums=np.zeros((1, p)),
            cell_counts=np.bincount(cells, minlength=p + 1),
            threshold=threshold,
            peak=min(lowest / threshold, 1.0),
        )
        self._monitor(sample, reference, cusum)
        return self

    # Step 1: choose the points.

    def _choose_points(self, sample: Floats) -> tuple[Floats, Integers]:
        """Return the `points` and `columns` of a reference."""
        if self.of_mean:
            points, columns = sample[:0].copy(), np.flatnonzero(np.ptp(sample, axis=0))
        else:
            points, columns = self._select(sample), np.empty(0, np.int64)
        if self.watches_constants and not len(points) and (sample == sample[0]).all():
            constant = np.clip(sample[0], -_LARGEST, _LARGEST)
            margin = np.maximum(_ROUNDING * np.abs(constant), 1 / _LARGEST)
            points = np.array([constant - margin, constant + margin])
        if (p := len(points) + len(columns)) > MAX_POINTS:
            raise ValueError(
                f"A group has {p} points, and the limit is {MAX_POINTS}. Lower r, kappa or lags, "
                'or watch fewer features together, as with groups="per_feature".'
            )
        return points, columns

    def _select(self, sample: Floats) -> Floats:
        if self.selector is None:
            return quantile_grid(sample, self.r, self.kappa)
        selector = clone(self.selector, safe=False)
        selector.fit(sample.copy())
        if not hasattr(selector, "points_"):
            raise ValueError(f"The fit method of {selector!r} must set points_, of shape (p, d).")
        points = np.array(selector.points_, dtype=float)
        check_points(points, self.n_features, "The selector's points_")
        if self.published or len(points) > MAX_POINTS:
            return points
        is_kept = informative(sample, points)
        if self.watches_constants and self.n_features == 1:
            is_outside = (points[:, 0] < sample.min()) | (points[:, 0] >= sample.max())
            is_first = np.isin(range(len(points)), np.unique(points, return_index=True)[1])
            is_kept |= is_outside & is_first & np.isfinite(points[:, 0])
        return points[is_kept]

    # Step 2: estimate the long-run covariance.

    def _estimate_covariances(
        self, rows: Floats, points: Floats, columns: Integers
    ) -> tuple[Floats, Floats]:
        """Return the long-run and the ordinary covariance of the summands of these rows."""
        Y = _summands(rows, points, columns)
        centred = Y - Y.mean(axis=0)
        ordinary, long_run = centred.T @ centred / len(Y), np.zeros((Y.shape[1],) * 2)
        # An indicator that has not varied gets its variance from the filling of rare cells.
        varies = np.ptp(Y, axis=0) > 0
        varies |= self.published and (rows != rows[0]).any()  # The paper refuses such points.
        robust = self.covariance == "robust" or not varies.all()
        try:
            if varies.any():
                long_run[np.ix_(varies, varies)] = self._long_run_of(Y.compress(varies, axis=1))
            if not (np.isfinite(long_run).all() and np.isfinite(ordinary).all()):
                raise ValueError(
                    "The estimated covariance is not finite. "
                    "Rescale the data, or use another estimator."
                )
            if not len(points):
                return long_run, ordinary
            return with_rare_cells_filled(rows, points, long_run, ordinary, robust=robust)
        except np.linalg.LinAlgError as error:
            raise ValueError(_SINGULAR) from error

    def _long_run_of(self, Y: Floats) -> Floats:
        if isinstance(self.covariance, str):
            return robust_covariance(Y) if self.covariance == "robust" else kernel_covariance(Y)[0]
        return _fitted_covariance(self.covariance, Y)

    def _estimate_again(self, reference: Reference, cusum: Cusum) -> None:
        """Estimate the covariances from the kept rows, and whiten the sums by the new estimate."""
        rows, k = self._stream.latest(), cusum.path.k
        # Rows that are no longer kept still count, through the previous estimate.
        n_old = reference.n_estimated if len(rows) < k else 0
        n_new = min(len(rows), k - reference.estimated_at) if n_old else k
        reference, share = reference._replace(estimated_at=k), n_new / (n_old + n_new)
        with suppress(ValueError):  # If this estimate fails, the previous one is still valid.
            long_run, ordinary = self._estimate_covariances(
                rows, reference.points, reference.columns
            )
            renewed = reference._replace(
                long_run=share * long_run + (1 - share) * reference.long_run,
                ordinary=share * ordinary + (1 - share) * reference.ordinary,
                n_estimated=n_old + n_new,
            )
            convert = _whitening(renewed.long_run) @ np.linalg.cholesky(reference.long_run)
            state = _state_of(cusum) | {"sums": cusum.path.sums @ convert.T}
            reference, cusum = renewed, self._new_cusum(renewed, **state)
        self._monitor(rows, reference, cusum)

    # Step 3: compute the detector.

    def update(
        self, row: Sequence[float] | Floats, inflation: Inflation | None = None
    ) -> list[Alarm]:
        """Take one row of d values. This is a quicker form of `update_many`."""
        if self._stream.is_stopped:
            return self.update_many(np.array([row], dtype=float), inflation)
        return self.attend(inflation) if self._stream.add(row) else []

    def update_many(self, rows: Floats, inflation: Inflation | None = None) -> list[Alarm]:
        """Take rows of shape (n, d), and return their alarms.

        At a row that crosses the threshold, `inflation` is called with the number of rows since
        the estimated change. If it returns more than the covariance allows for, the threshold is
        raised by the square root of the excess, and stays there until it is crossed again.
        """
        rows, first = self._checked(rows), self.position
        alarms = self.attend(inflation)  # An interrupted call may have left a row unattended.
        while (done := self.position - first) < len(rows):
            self.prepare()
            self._stream.extend(rows[done:])
            alarms += self.attend(inflation)
        return alarms

    @property
    def kernel(self) -> Stream:
        """The compiled part, for a caller with its own loop over rows.

        When it stops, call `attend`, and `prepare` before the next row. Either may replace it.
        """
        return self._stream

    @property
    def position(self) -> int:
        """The number of rows taken so far."""
        return self._stream.position

    @property
    def n_points(self) -> int:
        """The number p of summands in the latest reference, or 1 if there has been none."""
        return len(self.reference.centre) if self.reference else 1

    @property
    def is_monitoring(self) -> bool:
        """Whether it is testing rows, and not collecting a learning sample."""
        return self._stream.cusum is not None

    @property
    def statistic(self) -> float:
        """The scaled detector at the latest row, or 0 while it learns."""
        return cusum.path.maximum()[0] if (cusum := self._stream.cusum) else 0.0

    # Step 4: compare it with the threshold.

    @property
    def threshold(self) -> float:
        """The statistic above which it raises an alarm, or infinity while it learns."""
        return cusum.threshold if (cusum := self._stream.cusum) else math.inf

    @property
    def ratio(self) -> float:
        """The statistic over the threshold."""
        return self.statistic / self.threshold

    @property
    def p_value(self) -> float:
        """The smallest alpha whose corrected threshold has been crossed since it last learned."""
        if not self.is_monitoring:
            return 1.0
        reference, cusum = self._monitored()
        p, m = len(reference.centre), cusum.path.m
        highest = cusum.peak * self._critical_value(p, m, self.alpha)
        return tail_probability(p, highest, self.eta, self.gamma, self._horizon_ratio(m))

    def threshold_at(self, alpha: float) -> float:
        """Return the threshold that another alpha would give now, such as that of a warning."""
        if not self.is_monitoring:
            return math.inf
        reference, cusum = self._monitored()
        p, m = len(reference.centre), cusum.path.m
        raised_by = cusum.threshold / self._critical_value(p, m, self.alpha)
        return raised_by * self._critical_value(p, m, alpha)

    def _critical_value(self, p: int, m: int, alpha: float) -> float:
        if self.published:
            return paper_critical_value(p, alpha)
        return quantile(p, alpha, self.eta, self.gamma, self._horizon_ratio(m))

    def _horizon_ratio(self, m: int) -> float:
        return math.inf if self.horizon is None else 1 + self.horizon / m

    def attend(self, inflation: Inflation | None) -> list[Alarm]:
        """Deal with a row at which the kernel has stopped: it may end a sample, or be an alarm."""
        if not self._stream.is_stopped:
            return []
        if not self.is_monitoring:
            self._learn_from_stream()
            return []
        reference, cusum = self._monitored()
        statistic, j = cusum.path.maximum()
        if cusum.peak > 1 or statistic / cusum.threshold <= 1:
            return []
        window, threshold = cusum.path.k - j, cusum.threshold
        if inflation is not None:
            excess = inflation(window) / max(_principal_inflations(reference)[0].max(), 1)
            threshold = self._critical_value(len(reference.centre), cusum.path.m, self.alpha)
            threshold *= math.sqrt(max(1, excess))
        cusum.threshold, cusum.peak = threshold, max(cusum.peak, statistic / threshold)
        alarm = Alarm(self.position - 1, self.position - window, statistic, threshold)
        return [alarm] if cusum.peak > 1 else []

    # The paper stops at its first alarm. The rest of the class lets it go on.

    def restart(self, start: int | None = None) -> None:
        """Learn anew once there are `warm_up` rows from `start` on, by default the next row.

        If there are more already, the latest are used.
        """
        stop = (self.position if start is None else start) + self.warm_up
        self._stream = self._new_stream(self._stream.latest(self.warm_up), self.position, stop)
        if self._stream.is_stopped:
            self._learn_from_stream()

    def regime_start(self) -> int:
        """Return the first row that is safe to learn from, after an alarm at the latest row.

        The detector's weights pull its change point towards the middle of the rows. So this is
        the later of that and the split with the largest chi-square statistic.
        """
        reference, cusum = self._monitored()
        j, k, sums = cusum.path.counts[:-1], cusum.path.k, cusum.path.sums
        inflations, directions = _principal_inflations(reference)
        gaps = (sums[:-1] - np.outer(j / k, sums[-1])) @ directions
        # No direction counts as steadier than it would be in independent rows.
        chi_squares = gaps**2 @ np.minimum(inflations, 1) * k / (j * (k - j))
        windows = (k - j).astype(np.int64)
        if len(reference.points):
            # One rare value could outweigh the true change, unless capped by the deviance.
            rows = self._stream.latest()
            kept = windows <= len(rows)
            caps = deviances(rows, reference.points, cusum.cell_counts, windows[kept])
            chi_squares[kept] = np.minimum(chi_squares[kept], caps)
        return self.position - min(k - cusum.path.maximum()[1], int(windows[chi_squares.argmax()]))

    def prepare(self) -> None:
        """Do what was put off until the next row, so that the last row's readings stood."""
        if not self._stream.is_stopped:
            return
        reference, cusum = self._monitored()
        if self.restarts and cusum.peak > 1:
            self.restart(self.regime_start())
        elif self._rows_to_estimate(reference, cusum) <= 0:
            self._estimate_again(reference, cusum)
        else:
            self._stream.stop = self._next_stop(reference, cusum)

    def _learn_from_stream(self) -> None:
        try:
            self.fit(self._stream.latest(self.warm_up))
        except ValueError as error:  # Raising it would lose the alarms of the rows before.
            self.errors.append(str(error))
            self.restart()

    def _monitor(self, rows: Floats, reference: Reference, cusum: Cusum) -> None:
        stream = self._new_stream(rows, self.position, self._next_stop(reference, cusum), cusum)
        self.reference, self._stream = reference, stream

    def _next_stop(self, reference: Reference, cusum: Cusum) -> int:
        return self.position + self._rows_to_estimate(reference, cusum)

    def _rows_to_estimate(self, reference: Reference, cusum: Cusum) -> int:
        if not self.reestimate or cusum.peak > 1:
            return _NEVER
        # Estimates are frequent at first, and rare once they have all the rows that can be kept.
        growth = 1.5 if reference.estimated_at < _KEPT_ROWS else 4
        return math.ceil(growth * reference.estimated_at) - cusum.path.k

    # State.

    def state(self) -> dict[str, np.ndarray]:
        """Return named arrays from which `restore` goes on identically.

        There are always `position`, `stop` (the position at which something is next due) and the
        kept `rows`. Once it has learned there are the fields of `Reference`. While it monitors
        there are the `counts` j, their `sums` Z(j), `cell_counts`, `threshold` and `peak`.
        """
        stream = self._stream
        state = {"position": stream.position, "stop": stream.stop, "rows": stream.latest()}
        state |= self.reference._asdict() if self.reference else {}
        state |= _state_of(stream.cusum) if stream.cusum else {}
        return {name: np.array(value) for name, value in state.items()}

    def restore(self, state: Mapping[str, np.ndarray]) -> Self:
        """Take on the `state` of a detector that had the same parameters."""
        values: dict[str, Any] = {
            name: each.copy() if each.ndim else each.item() for name, each in state.items()
        }
        rows, position, stop = (values.pop(name) for name in ("rows", "position", "stop"))
        reference = Reference(*map(values.pop, Reference._fields)) if values else None
        cusum = self._new_cusum(reference, **values) if reference and values else None
        self.reference, self._stream = reference, self._new_stream(rows, position, stop, cusum)
        return self

    def __getstate__(self) -> dict[str, Any]:
        attributes = {each.name: getattr(self, each.name) for each in fields(self)}
        return {"attributes": attributes, "state": self.state()}

    def __setstate__(self, saved: dict[str, Any]) -> None:
        vars(self).update(saved["attributes"])
        self.restore(saved["state"])

    def _new_stream(
        self, rows: Floats, position: int, stop: int, cusum: Cusum | None = None
    ) -> Stream:
        return Stream(rows, max(_KEPT_ROWS, self.warm_up), position, stop, cusum)

    def _new_cusum(self, reference: Reference, counts: Floats, sums: Floats, **rest: Any) -> Cusum:
        return Cusum(
            Path(counts, sums, self.eta, self.gamma, self.max_history),
            points=reference.points,
            cells=cell_numbers(reference.points),
            columns=reference.columns,
            centre=reference.centre,
            whitening=_whitening(reference.long_run),
            **rest,
        )

    def _monitored(self) -> tuple[Reference, Cusum]:
        if self.reference is None or self._stream.cusum is None:
            raise RuntimeError("The detector is still collecting its learning sample.")
        return self.reference, self._stream.cusum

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


def _fitted_covariance(estimator: Any, Y: Floats) -> Floats:
    """Return the estimate of a clone of a user's estimator."""
    estimator, p = clone(estimator, safe=False), Y.shape[1]
    estimator.fit(Y.copy())
    matrix = np.atleast_2d(np.array(getattr(estimator, "covariance_", ()), dtype=float))
    if matrix.shape != (p, p):
        raise ValueError(f"The fit method of {estimator!r} must set covariance_, {p} by {p}.")
    return matrix


def _whitening(long_run: Floats) -> Floats:
    """Return the inverse of the Cholesky factor L."""
    with suppress(np.linalg.LinAlgError):
        factor = np.linalg.cholesky(long_run)
        if (factor.diagonal() ** 2 > REDUNDANT * long_run.diagonal()).all():
            return np.linalg.inv(factor)
    raise ValueError(_SINGULAR)


def _principal_inflations(reference: Reference) -> tuple[Floats, Floats]:
    """Return the long-run over the ordinary variance, along orthogonal directions among the Z."""
    whitening = _whitening(reference.long_run)
    inverses, directions = np.linalg.eigh(whitening @ reference.ordinary @ whitening.T)
    return 1 / np.maximum(inverses, 1e-9), directions


def _state_of(cusum: Cusum) -> dict[str, Any]:
    """Return the arguments with which `_new_cusum` builds the same cusum."""
    return {
        "counts": cusum.path.counts,
        "sums": cusum.path.sums,
        "cell_counts": cusum.cell_counts,
        "threshold": cusum.threshold,
        "peak": cusum.peak,
    }
