"""Choose a probe's tests, and set their levels."""

import math
from dataclasses import dataclass
from typing import Any

from .._common import Floats
from .._engine import Cusum, History, Multiscale, Test
from .._settings import Settings
from .._statistics import quantile, tail_probability
from . import _paper
from ._shares import STATISTIC_WEIGHTS, TEST_SHARES


@dataclass(frozen=True)
class Start:
    """What a probe's tests start from."""

    settings: Settings
    role: str
    joint: bool  # Whether the points have several dimensions.
    share: float  # The probe's part of alpha.
    history: History
    counts: list[float]  # Of every cell but the base cell, at the history's last entry.
    dispersion: Floats
    directions: Floats  # Of location and spread among the whitened sums, where there are such.
    horizon_ratio: float
    bursts: Floats  # For each cell, the least dispersion of its count.
    min_effect: float = 0.0


def choose_tests(start: Start) -> tuple[Test, ...]:
    makers = {"cusum": _cusum, "multiscale": window_test}
    choice = "margin" if start.role == "margin" else start.settings.detector
    if choice in ("auto", "combined"):
        choice = "combined, joint" if start.joint else "combined"
        if start.min_effect:  # A negligible change would keep the cusum at work for ever.
            choice = "multiscale"
    parts = TEST_SHARES[choice]
    return tuple(makers[name](start, start.share * part) for name, part in parts.items())


def p_value(tests: tuple[Test, ...]) -> float:
    """The smallest alpha at which one of these would have raised an alarm."""
    return min(map(_p_value, tests), default=1.0)


def _p_value(test: Test) -> float:
    if isinstance(test, Cusum):
        tail = tail_probability(test.history.p, test.peak, test.eta, test.gamma, test.horizon_ratio)
    else:
        tail = math.exp(-test.peak)
    return 1.0 if tail >= test.share * (1 - 1e-9) else tail / test.share


def evidence_levels(settings: Settings, share: float) -> dict[str, Any]:
    """The arguments that every test on the scale of evidence takes."""
    return {
        "share": share,
        "alarm_level": -math.log(settings.alpha * share),
        "warning_level": -math.log(settings.warning_alpha * share),
        "peak": -math.log(share),  # Lower values all have a p-value of 1.
    }


def _cusum(start: Start, share: float) -> Test:
    settings, p = start.settings, start.history.p

    def level(alpha: float) -> float:
        part = min(alpha * (share or start.share), 0.99)
        return quantile(p, part, settings.eta, settings.gamma, start.horizon_ratio)

    if _paper.is_published(start.role, settings):
        alarm_level, warning_level = _paper.cusum_levels(p, settings.alpha * share)
    else:
        alarm_level, warning_level = level(settings.alpha), level(settings.warning_alpha)
    return Cusum(
        history=start.history,
        eta=settings.eta,
        gamma=settings.gamma,
        horizon_ratio=start.horizon_ratio,
        share=share,
        alarm_level=alarm_level,
        warning_level=warning_level,
        peak=level(1),  # Lower values all have a p-value of 1, and need not be computed.
    )


def window_test(start: Start, share: float) -> Test:
    weights = STATISTIC_WEIGHTS[: 1 + len(start.directions)]
    return Multiscale(
        start=int(start.history.counts[-1]),
        origin=start.history.sums[-1].tolist() + start.counts,
        dispersion=start.dispersion,
        directions=start.directions,
        bursts=start.bursts,
        is_joint=start.joint,
        weights=[weight / sum(weights) for weight in weights],
        horizon_ratio=start.horizon_ratio,
        **evidence_levels(start.settings, share),
    )
