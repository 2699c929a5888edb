"""False alarms and delay beside river's ADWIN, KSWIN and PageHinkley, and NP-FOCuS."""

import math
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any, NamedTuple
from unittest import mock

import numpy as np
from focus_cpt import focus_offline
from river import drift
from scipy import signal, special, stats
from study import Generators, Study, first_event, percent, table

from skmonitor import CDFChangeMonitor

M, QUIET, MONITORED = 800, 1000, 5000
CHANGES = {
    "normal": ["mean +0.25", "mean +1", "sd doubled", "shape", "dependence", "gradual"],
    "errors": ["10% to 20%"],
}


def make_stream(rng: np.random.Generator, family: str, ar: float, change: str | None) -> np.ndarray:
    start = M + QUIET
    noise = rng.standard_normal(M + MONITORED)
    x = signal.lfilter([np.sqrt(1 - ar**2)], [1, -ar], noise)
    after = x[start:]
    if family == "errors":
        rate = np.where((np.arange(len(x)) >= start) & bool(change), 0.2, 0.1)
        return (special.ndtr(x) < rate).astype(float)
    if change == "dependence":
        rho = 0.6 if ar == 0 else 0.0
        after[:] = signal.lfilter([np.sqrt(1 - rho**2)], [1, -rho], noise[start:])
    elif change == "shape":  # To an exponential with the same mean and variance.
        after[:] = -special.log_ndtr(-after) - 1
    elif change == "gradual":
        after += np.minimum(np.arange(len(after)) / 2000, 1)
    elif change == "sd doubled":
        after *= 2
    elif change:
        after += float(change.split()[1])
    return x


def _river_alarm(detector: Any, x: np.ndarray) -> int | None:
    for i, value in enumerate(x.tolist()):
        detector.update(value)
        if detector.drift_detected and i >= M:
            return i - M
    return None


_KS_RESULTS: dict[int, Any] = {}


def _cached_ks(first: list[float], second: list[float], method: str) -> Any:
    """SciPy's result, computed once for each distance: KSWIN is otherwise too slow to tune."""
    pooled = np.array(first + second)
    below = [np.sort(part).searchsorted(pooled, "right") for part in (first, second)]
    distance = int(np.abs(below[0] - below[1]).max())
    if distance not in _KS_RESULTS:
        _KS_RESULTS[distance] = tuple(stats.ks_2samp(first, second, method=method))
    return _KS_RESULTS[distance]


def _kswin(x: np.ndarray, alpha: float) -> int | None:
    with mock.patch.object(drift.kswin, "stats", SimpleNamespace(ks_2samp=_cached_ks)):
        return _river_alarm(drift.KSWIN(alpha, seed=0), x)


def _focus(x: np.ndarray, threshold: float) -> int | None:
    quantiles = np.unique(np.quantile(x[:M], [0.25, 0.5, 0.75]))
    result = focus_offline(
        x, threshold=[threshold, np.inf], type="npfocus", family="npfocus", quantiles=quantiles
    )
    # It cannot restart, so an alarm among the learning rows counts as one at the first row.
    return None if result["detection_time"] is None else max(result["detection_time"] - 1 - M, 0)


def _ours(**params: Any) -> Callable[[np.ndarray, Any], int | None]:
    def alarm(x: np.ndarray, _: Any) -> int | None:
        event = first_event(CDFChangeMonitor(**params), x, M)
        return event.index if event else None

    return alarm


class Detector(NamedTuple):
    alarm: Callable[[np.ndarray, Any], int | None]
    default: float | None = None
    ladder: Any = ()  # Values of its one knob, from eager to strict.
    runs: int = 500
    long_runs: int = 20


LIKE_FOR_LIKE = f"skmonitor, `horizon={MONITORED}`"
DETECTORS = {
    "skmonitor": Detector(_ours(), runs=500),
    LIKE_FOR_LIKE: Detector(_ours(horizon=MONITORED), runs=500),
    "skmonitor, `lags=1`": Detector(_ours(lags=1), runs=200),
    "ADWIN": Detector(
        lambda x, delta: _river_alarm(drift.ADWIN(delta), x), 0.002, 0.99 / 1.5 ** np.arange(100)
    ),
    "KSWIN": Detector(_kswin, 0.005, 0.1 / 2.0 ** np.arange(60), runs=20, long_runs=3),
    "PageHinkley": Detector(
        lambda x, threshold: _river_alarm(drift.PageHinkley(threshold=threshold), x),
        50,
        10 * 1.03 ** np.arange(200),
    ),
    "NP-FOCuS": Detector(_focus, 20, 5 * 1.03 ** np.arange(200), runs=100, long_runs=10),
}


def tune(generators: Generators, name: str, family: str, ar: float, rate: float) -> float:
    """The most eager setting that alarms on no more than `rate` of these unchanged streams."""
    detector, streams = DETECTORS[name], [make_stream(rng, family, ar, None) for rng in generators]
    ladder, alarming = iter(detector.ladder), []
    knob = next(ladder)
    for x in streams:
        if detector.alarm(x, knob) is not None:
            alarming.append(x)
        while len(alarming) > rate * len(streams):
            knob = next(ladder)
            alarming = [each for each in alarming if detector.alarm(each, knob) is not None]
    return float(f"{knob:.4g}")


def alarms(
    generators: Generators,
    name: str,
    knob: float | None,
    family: str,
    ar: float,
    change: str | None,
) -> list[int | None]:
    return [DETECTORS[name].alarm(make_stream(rng, family, ar, change), knob) for rng in generators]


def long_alarms(generators: Generators, name: str, knob: float | None) -> list[int | None]:
    return [DETECTORS[name].alarm(rng.standard_normal(M + 10**6), knob) for rng in generators]


def _false_alarms(found: list[int | None]) -> float:
    return float(np.mean([alarm is not None for alarm in found]))


def _median_delay(found: list[int | None]) -> str:
    delays = [np.inf if a is None else a - QUIET + 1 for a in found if a is None or a >= QUIET]
    if len(delays) < 10:
        return "n/a"
    return f"{np.median(delays):.0f}" if np.isfinite(np.median(delays)) else "missed"


def report(study: Study) -> None:
    settings = [(family, ar) for ar in (0, 0.5) for family in CHANGES]
    ours = study.cells(alarms, [(LIKE_FOR_LIKE, None, *s, None) for s in settings], study.runs(500))
    rates = {cell[2:4]: math.ceil(100 * _false_alarms(found)) / 100 for cell, found in ours.items()}
    rows: dict[float, list[list[str]]] = {0: [], 0.5: []}
    long_rows = []
    for name, detector in DETECTORS.items():
        runs = study.runs(detector.runs)
        variants = {name: dict.fromkeys(settings, detector.default)}
        if len(detector.ladder):
            tuned = study.cells(tune, [(name, *s, rates[s]) for s in settings], runs)
            variants[f"{name}, tuned"] = {cell[1:3]: knob for cell, knob in tuned.items()}
        for label, knobs in variants.items():
            null = study.cells(alarms, [(name, knobs[s], *s, None) for s in settings], runs)
            cells = [(name, knobs[s], *s, change) for s in settings for change in CHANGES[s[0]]]
            changed = study.cells(alarms, cells, min(runs, 200))
            if name != LIKE_FOR_LIKE:  # Its promise ends at its horizon.
                long_runs = study.runs(detector.long_runs)
                (found,) = study.cells(
                    long_alarms, [(name, knobs["normal", 0])], long_runs
                ).values()
                long_rows.append([label, f"{sum(a is not None for a in found)} of {long_runs}"])
            for ar, lines in rows.items():
                lines.append([label])
                for family, changes in CHANGES.items():
                    key = (name, knobs[family, ar], family, ar)
                    lines[-1].append(percent(_false_alarms(null[*key, None]), runs))
                    lines[-1] += [_median_delay(changed[*key, change]) for change in changes]
    header = ["detector", "false alarms, %", *CHANGES["normal"]]
    header += ["false alarms on errors, %", "error rate 10% to 20%"]
    study.report("compare-independent", table(header, rows[0]))
    study.report("compare-dependent", table(header, rows[0.5]))
    study.report("compare-long", table(["detector", "runs with a false alarm"], long_rows))


if __name__ == "__main__":
    Study(__doc__, {"compare": report}).main()
