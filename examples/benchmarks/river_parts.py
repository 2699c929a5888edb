"""What the benchmarks of river's learners share."""

from collections.abc import Iterator
from itertools import chain
from typing import Any

from river import drift
from river.datasets import synth

ROWS = 5000


class NeverWarningADWIN(drift.ADWIN):
    """`DriftRetrainingClassifier` reads this attribute, which ADWIN lacks."""

    warning_detected = False


class NoDetector(drift.NoDrift):
    warning_detected = False


def drifting_stream(seed: int) -> Iterator[tuple[dict[Any, Any], Any]]:
    """Three of Agrawal's functions in turn."""
    return chain.from_iterable(synth.Agrawal(f, seed=seed + f).take(ROWS) for f in (0, 2, 4))
