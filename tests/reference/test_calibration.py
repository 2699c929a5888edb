"""Small seeded versions of the studies under examples/benchmarks."""

import warnings

import numpy as np
import pytest
from scipy.stats import chi2, chi2_contingency

from skmonitor import CDFChangeMonitor
from skmonitor.datasets import make_copula_series, make_series
from skmonitor.selection import FixedPoints

from ..streams import alarm_rate, first_event, normal

pytestmark = pytest.mark.filterwarnings("ignore:The learning sample")


@pytest.mark.parametrize(
    ("model", "m", "p", "published"), [("M4", 200, 10, 0.446), ("M9", 400, 5, 0.129)]
)
def test_paper_calibration_has_the_published_level(model, m, p, published):
    rate = alarm_rate(
        lambda rng: make_series(model, m + 5000, random_state=rng), m, 200, r=p, calibration="paper"
    )
    assert abs(rate - published) < 3 * np.sqrt(published * (1 - published) * (1 / 200 + 1 / 1000))


@pytest.mark.parametrize(("model", "p"), [("M1", 5), ("M5", 20), ("M6", 10), ("M9", 10)])
def test_default_level_under_serial_dependence(model, p):
    assert alarm_rate(lambda rng: make_series(model, 3000, random_state=rng), 200, 120, r=p) <= 0.05


@pytest.mark.parametrize(
    "make",
    [
        lambda rng: rng.random(3000) < 0.01,
        lambda rng: rng.poisson(0.2, 3000),
        lambda rng: (rng.random(3000) < 0.05) * rng.lognormal(size=3000),
        lambda rng: (rng.zipf(1.1, 3000) % 2000).astype(str),
        lambda rng: rng.choice(60, 3000).astype(str),
        lambda rng: make_copula_series("clayton", 3000, n_features=3, ar=0.3, random_state=rng),
    ],
)
def test_default_level_on_other_data(make):
    assert alarm_rate(make, 500, 100) <= 0.05


def test_a_finite_horizon_spends_its_alpha():
    rate = alarm_rate(lambda rng: rng.random(5800), 800, 600, horizon=5000, detector="cusum")
    assert 0.02 <= rate <= 0.065


def test_negative_autocorrelation_keeps_its_power():
    def make(rng):
        return make_series("M6", 5800, change_point=1800, shift=0.15, random_state=rng)

    assert alarm_rate(make, 800, 40, horizon=5000, detector="cusum") >= 0.9


@pytest.mark.parametrize(("quiet", "limit"), [(1000, 50), (100_000, 64)])
def test_delay_and_change_point_early_and_late(quiet, limit):
    events = [first_event(normal(quiet + 1100, s, quiet + 800, 1.0), 800) for s in range(25)]
    assert 0 < np.median([event.index - quiet for event in events]) <= limit
    assert np.median([abs(event.change_point - quiet) for event in events]) <= 5


def test_multiscale_alarm_equals_its_definition():
    x, m = normal(1000, 3, 700, 2.0), 400
    event = first_event(
        x,
        m,
        detector="multiscale",
        selector=FixedPoints([0]),
        missing="raise",
    )
    sums = np.r_[0, np.cumsum(x <= 0)]

    def windows(k):
        """Each due window's statistic, for independent rows, and its Bonferroni share of alpha."""
        n = k - m
        for step in (2**level for level in range(2, 10) if n % 2**level == 0):
            share = 0.05 * 3 / (3 + np.log(k / m)) ** 2 / k * step / 4
            share /= 1.5 + np.floor(np.log2(max(1, n / 36)))
            for w in (w for w in step * np.arange(5 if step == 4 else 9, 16, 2) if w <= n):
                j, share_below = k - w, sums[m] / m
                quadratic_form = (sums[j] - j / k * sums[k]) ** 2 * k / (j * w)
                counts = [[sums[j], j - sums[j]], [sums[k] - sums[j], w - sums[k] + sums[j]]]
                ratio = chi2_contingency(counts, correction=False, lambda_=0).statistic
                yield min(quadratic_form / share_below / (1 - share_below), ratio), share

    def clump_chance(value):
        return chi2.sf(value, 1) * (1 - np.exp(-0.09 * max(4, -chi2.logsf(value, 1)))) ** 2

    k = m + event.index + 1
    value, share = min(windows(k), key=lambda window: clump_chance(window[0]) / window[1])
    assert event.statistic == pytest.approx(value, rel=0.05)
    assert clump_chance(event.threshold) == pytest.approx(share, rel=0.05)
    assert all(
        clump_chance(v) > 0.8 * s for earlier in range(m + 1, k) for v, s in windows(earlier)
    )


def warning_rate(make, runs):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for seed in range(runs):
            CDFChangeMonitor(period=None).fit(make(seed))
    assert all("The learning sample" in str(w.message) for w in caught)
    return len(caught) / runs


@pytest.mark.parametrize(
    "make",
    [
        lambda seed: normal((800, 2), seed).cumsum(axis=0),
        lambda seed: normal(800, seed, 400, 0.7),
        lambda seed: normal(800, seed) * np.repeat([1, 2], 400),
        lambda seed: normal(800, seed) + 2 * np.sin(np.arange(800) * np.pi / 12),
        lambda seed: np.roll(np.arange(800) % 400 < 8, seed),
    ],
    ids=["walk", "shift", "scale", "season", "bursts"],
)
def test_an_unfit_learning_sample_warns_once(make):
    assert 0.9 <= warning_rate(make, 40) <= 1


@pytest.mark.parametrize("model", ["M1", "M2", "M3", "M4"])
def test_a_sound_learning_sample_does_not_warn(model):
    assert warning_rate(lambda seed: make_series(model, 800, random_state=seed), 100) <= 0.03
