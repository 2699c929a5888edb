"""Tell when a learner's errors have grown, through the interface of river's drift detectors."""

import math
from collections import deque
from typing import Any

from river.base import DriftAndWarningDetector

from ._multiscale import MultiscaleDetector
from ._validation import check_number

HORIZON = 10_000  # The rows that alpha refers to.
# The detector takes a rate of false alarms, which come in clusters and in both directions. At this
# multiple of alpha's odds, the chance of a false rise is about alpha for the worst law of errors.
# The part `errors` of benchmarks/scorecard.py measures it.
RATE_PER_ODDS = 0.6
# The part of the threshold that gives a warning. Lower ones were no better for background models.
WARNING_RATIO = 0.7
N_LATEST = 32  # The errors that tell a warning's direction, and begin the window after a change.
# Raise it whenever the detector's state changes. One of another version is learned anew.
STATE_VERSION = 1
N_STORED = 256  # From so many of the latest errors.
LARGEST = 1e100  # Errors are clipped to this, so that the sum of their squares stays finite.


class ErrorMonitor(DriftAndWarningDetector):
    """Detect that a learner's errors have grown, and so that it is time to retrain it.

    This is a river drift detector, for any model that takes one. It compares the ranks of the
    latest absolute errors with those of the earlier ones, in windows of every length. So it needs
    no warm-up, and the errors may have any scale. When they fall it signals nothing, and compares
    later errors with the lower ones.

    The errors are treated as independent, so a long run of them raises an alarm. To allow for
    serial dependence, use `CDFChangeMonitor(direction="increase")`.

    Parameters
    ----------
    alpha : float, default=0.1
        The chance of a false alarm in 10,000 independent rows, up to 0.99.

    Attributes
    ----------
    drift_detected : bool
        Whether the latest error showed that the errors have grown.
    width : int
        The number of errors in the window. After a rise or a fall, the window begins again with
        at most 32 of the changed errors.
    estimation : float
        The mean absolute error in the window.
    variance : float
        The sum of squared deviations from that mean. As in ADWIN, it is not divided by `width`.

    Examples
    --------
    >>> monitor = ErrorMonitor()
    >>> for row, wrong in enumerate([0, 0, 0, 1] * 250 + [0, 1, 1, 1] * 250):
    ...     monitor.update(wrong)
    ...     if monitor.drift_detected:
    ...         print(f"Row {row}: the error rate is now {monitor.estimation}.")
    Row 10...: the error rate is now 0.75.
    """

    def __init__(self, alpha: float = 0.1) -> None:
        super().__init__()
        self.alpha = check_number("alpha", alpha, 0, 0.99, ends="(]")
        self._detector = self._new_detector()
        self._latest: deque[float] = deque(maxlen=N_LATEST)
        self.width, self.estimation, self.variance = 0, 0.0, 0.0

    def update(self, x: float) -> None:
        """Consume one error: a residual, a loss, or whether a label was wrong. NaN is skipped."""
        try:
            error = math.fabs(x)
        except TypeError:
            raise TypeError(f"An error must be one real number or a bool; got {x!r}.") from None
        self._drift_detected = False
        if math.isnan(error):
            return
        if error > LARGEST:
            error = LARGEST

        self._latest.append(error)
        self.width += 1
        deviation = error - self.estimation  # Welford's update.
        self.estimation += deviation / self.width
        self.variance += deviation * (error - self.estimation)

        self._detector.update(error)
        if self._detector.drift_detected and (alarm := self._detector.alarm):
            self._drift_detected = alarm.rose
            self._restart_window()

    def __getstate__(self) -> dict[str, Any]:
        stored = STATE_VERSION, self._detector.get_state(), self._detector.latest()[-N_STORED:]
        return vars(self) | {"_detector": stored}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        version, arrays, errors = state["_detector"]
        self._detector = self._new_detector()
        if version == STATE_VERSION:
            self._detector.set_state(arrays)
        else:
            self._detector.fit(errors)

    def _new_detector(self) -> MultiscaleDetector:
        rate = RATE_PER_ODDS * self.alpha / (1 - self.alpha)
        return MultiscaleDetector(rate, kind="error", horizon=HORIZON)

    def _restart_window(self) -> None:
        """Drop from the window all but the latest errors of the new regime."""
        while len(self._latest) > self._detector.position - self._detector.regime_start:
            self._latest.popleft()
        self.width = len(self._latest)
        self.estimation = sum(self._latest) / self.width
        self.variance = sum((error - self.estimation) ** 2 for error in self._latest)

    @property
    def warning_detected(self) -> bool:
        """Whether the latest errors are high, and near an alarm. At the alarm it is false."""
        # river's DriftRetrainingClassifier ignores an alarm that comes with a warning.
        return (
            not self._drift_detected
            and sum(self._latest) > self.estimation * len(self._latest)
            and self._detector.ratios()["window"] > WARNING_RATIO
        )
