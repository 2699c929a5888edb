"""The status' figures, against simulation and SciPy."""

import numpy as np
import pytest
from scipy import signal, stats

from skmonitor import CDFChangeMonitor

from .support import normal

pytestmark = pytest.mark.filterwarnings("ignore::skmonitor.MonitorWarning")
IS_CHANGED = np.arange(5000) >= 3000


def autoregression(n, coefficient, seed):
    return signal.lfilter([np.sqrt(1 - coefficient**2)], [1, -coefficient], normal(n, seed))


STREAMS = {
    "independent": lambda seed: normal(5000, seed) + IS_CHANGED,
    "dependent": lambda seed: autoregression(5000, 0.8, seed) + IS_CHANGED,
    "rate": lambda seed: np.random.default_rng(seed).random(5000) < 0.1 + 0.2 * IS_CHANGED,
}


@pytest.mark.parametrize("detector", ["auto", "cusum"])
@pytest.mark.parametrize("name", STREAMS)
def test_the_expected_delay_is_within_a_factor_of_two(name, detector):
    def run(x):
        monitor = CDFChangeMonitor(detector=detector).partial_fit(x[:3000])
        expected = monitor.status().features[0].expected_delay
        return expected or np.inf, monitor.update_many(x[3000:])[0].index - 3000

    expected, measured = np.median([run(STREAMS[name](seed)) for seed in range(9)], axis=0)
    assert measured / 2 < expected < 2 * measured


@pytest.mark.parametrize("spread", [0, 0.2, 0.5])
def test_the_variation_is_the_spread_of_the_days(spread):
    def run(seed):
        days = np.repeat(normal(60, seed + 99), 300)
        x = spread * days + np.sqrt(1 - spread**2) * normal(len(days), seed)
        return CDFChangeMonitor().fit(x).status().features[0].variation

    assert np.median([run(seed) for seed in range(5)]) == pytest.approx(spread, rel=0.3, abs=0.02)


def test_the_effect_is_the_distance_from_the_baseline_and_alarms_leave_that_alone():
    x = normal(4000, change=1500, shift=1)
    status = CDFChangeMonitor().fit(x[:1000]).partial_fit(x[1000:]).status()
    distance = stats.ks_2samp(x[:1000], x[-1024:]).statistic
    assert status.features[0].effect == pytest.approx(distance, abs=0.005)
    assert status.features[0].drifted
    assert "rows are from the baseline" in " ".join(str(status).split())


@pytest.mark.parametrize(
    ("x", "params", "cause"),
    [
        (autoregression(1500, 0.998, 0), {}, "ordinarily varies"),
        (normal(900), {"min_effect": 0.6}, "min_effect"),
        (autoregression(20_000, 0.98, 0), {"detector": "cusum"}, "cusum slows"),
    ],
)
def test_a_weak_feature_has_its_cause(x, params, cause):
    entry = CDFChangeMonitor(**params).fit(x).status().features[0]
    assert entry.state == "weak"
    assert cause in entry.reason
