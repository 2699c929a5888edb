"""Changes across features, beside a windowed MMD test, a classifier test and one ADWIN a feature.

real_data.py says where the wines and the messages are read from.
"""

from collections.abc import Iterator

import numpy as np
from related_tables import CHANGES, TABLES, changed_table
from river.drift import ADWIN
from sklearn.ensemble import RandomForestClassifier
from sklearn.metrics import roc_auc_score
from sklearn.metrics.pairwise import euclidean_distances
from study import Generators, Study, first_event, table

from skmonitor import CDFChangeMonitor

Scores = Iterator[tuple[int, float]]  # A row, and a test's statistic there.
WINDOW = 200


def _standardised(X: np.ndarray, m: int) -> np.ndarray:
    return (X - X[:m].mean(axis=0)) / np.where(np.ptp(X[:m], axis=0), X[:m].std(axis=0), 1)


def _mmd(X: np.ndarray, m: int) -> Scores:
    """Unbiased, with a Gaussian kernel as wide as the median distance."""
    squares = euclidean_distances(_standardised(X, m), squared=True)
    kernel = np.exp(-squares / np.median(squares[:m, :m]))
    within_sample, to_sample = (kernel[:m, :m].sum() - m) / (m * (m - 1)), kernel[:m].mean(axis=0)
    for end in range(m + WINDOW, len(X) + 1, 10):
        window = slice(end - WINDOW, end)
        within = (kernel[window, window].sum() - WINDOW) / (WINDOW * (WINDOW - 1))
        yield end - 1, within_sample + within - 2 * to_sample[window].mean()


def _classifier(X: np.ndarray, m: int) -> Scores:
    """How well a forest tells the window from 400 learning rows, out of bag."""
    forest = RandomForestClassifier(30, min_samples_leaf=3, oob_score=True, random_state=0)
    labels = np.repeat([0, 1], [400, WINDOW])
    for end in range(m + WINDOW, len(X) + 1, 100):
        forest.fit(np.vstack([X[:400], X[end - WINDOW : end]]), labels)
        yield end - 1, roc_auc_score(labels, forest.oob_decision_function_[:, 1])


WINDOWED = {"MMD": _mmd, "classifier": _classifier}
PEERS = [*WINDOWED, "ADWIN"]


def _first_alarm(detector: str, threshold: float, X: np.ndarray, m: int) -> float:
    """ADWIN's threshold is minus the power of 2 of its delta."""
    if detector == "skmonitor":
        event = first_event(CDFChangeMonitor(), X, m)
        return m + event.index if event else np.inf
    if detector in WINDOWED:
        return next((row for row, score in WINDOWED[detector](X, m) if score > threshold), np.inf)
    adwins = [ADWIN(delta=2.0**-threshold) for _ in X.T]
    for row, values in enumerate(_standardised(X, m).tolist()):
        for adwin, value in zip(adwins, values, strict=True):
            adwin.update(value)
        if row >= m and any(adwin.drift_detected for adwin in adwins):
            return row
    return np.inf


def peer_threshold(generators: Generators, name: str, peer: str) -> float:
    """That which 5% of unchanged runs pass."""
    (draw, m), peaks, power = TABLES[name], [], 0
    for X in map(draw, generators):
        if peer in WINDOWED:
            peaks.append(max(score for _, score in WINDOWED[peer](X, m)))
            continue
        power = max(power - 4, 0)  # Only the highest peaks matter.
        while _first_alarm(peer, power, X, m) < np.inf:
            power += 1
        peaks.append(power)
    return float(np.quantile(peaks, 0.95, method="higher"))


def peer_delays(
    generators: Generators, name: str, change: str, detector: str, threshold: float
) -> list[float]:
    """From the change to the first alarm, which may precede it."""
    tables = (changed_table(name, change, rng) for rng in generators)
    return [_first_alarm(detector, threshold, X, m) - start for X, m, start in tables]


def report_peers(study: Study) -> None:
    runs, detectors = study.runs(40), ["skmonitor", *PEERS]
    thresholds = study.cells(peer_threshold, [(t, p) for t in TABLES for p in PEERS], 3 * runs // 2)
    cases = sorted(
        [*((name, "") for name in TABLES), *CHANGES], key=lambda c: [*TABLES].index(c[0])
    )
    cells = {(*c, d): (*c, d, thresholds.get((c[0], d), 0)) for c in cases for d in detectors}
    found = study.cells(peer_delays, cells.values(), runs)

    def cell(name: str, change: str, detector: str) -> str:
        delays = np.array(found[cells[name, change, detector]])
        if not change:
            return f"{np.isfinite(delays).mean():.0%}"
        delays = delays[delays >= 0]
        median = f"{np.median(delays):,.0f}".replace("inf", "-")
        return f"{median}; {np.isfinite(delays).mean():.0%}"

    rows = [
        [f"{name}: {change or 'false alarms'}", *(cell(name, change, d) for d in detectors)]
        for name, change in cases
    ]
    study.report("relations-peers", f"{runs} runs a cell.", table(["", *detectors], rows))


if __name__ == "__main__":
    Study(__doc__, {"peers": report_peers}).main()
