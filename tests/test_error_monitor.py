"""ErrorMonitor, by itself and in each river model that takes a detector."""

import copy
import pickle
from itertools import chain

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from river import checks, drift, ensemble, forest, naive_bayes, rules, tree
from river.datasets import synth

from skmonitor import ErrorMonitor


def mistakes(rates, n=1000, seed=0):
    return np.random.default_rng(seed).random(n * len(rates)) < np.repeat(rates, n)


def residuals(scales, n=1000, seed=0):
    return np.random.default_rng(seed).normal(scale=np.repeat(scales, n))


def rows_with(attribute, errors, monitor):
    rows = []
    for row, error in enumerate(errors):
        monitor.update(error)
        if getattr(monitor, attribute):
            rows.append(row)
    return rows


def alarms(errors, monitor=None):
    return rows_with("drift_detected", errors, monitor or ErrorMonitor(alpha=0.01))


@pytest.mark.parametrize(
    "errors",
    [
        pytest.param(mistakes([0.1, 0.4]), id="more mistakes"),
        pytest.param(mistakes([0, 0.3]), id="first mistakes"),
        pytest.param(residuals([1, 3]), id="wider"),
        pytest.param(residuals([1, 1]) - np.repeat([0, 3], 1000), id="negative bias"),
        pytest.param(np.r_[residuals([1]), np.full(100, np.inf)], id="diverged"),
    ],
)
def test_a_rise_is_signalled_once_and_soon(errors):
    monitor = ErrorMonitor(alpha=0.01)
    (row,) = alarms(errors, monitor)
    assert 1000 <= row < 1100
    assert np.isfinite([monitor.estimation, monitor.variance]).all()


def test_it_needs_no_warm_up():
    (row,) = alarms(mistakes([0.05, 0.95], n=40))
    assert 40 <= row < 70


@pytest.mark.parametrize("errors", [mistakes([0.6, 0.05, 0.3]), residuals([100, 1, 3])])
def test_a_fall_is_silent_and_sets_the_level_for_the_next_rise(errors):
    (row,) = alarms(errors)
    assert 2000 <= row < 2100


@settings(max_examples=20, deadline=None, derandomize=True)
@given(seed=st.integers(0, 1000), power=st.integers(-60, 60))
def test_the_scale_and_the_signs_do_not_matter(seed, power):
    errors = residuals([1, 3, 1, 3], n=300, seed=seed)
    assert alarms(-abs(errors) * 2.0**power) == alarms(errors) != []


@pytest.mark.parametrize(("alpha", "low", "high"), [(0.1, 0.01, 0.13), (0.9, 0.7, 0.95)])
@pytest.mark.parametrize(("make", "level"), [(mistakes, 0.3), (residuals, 1)])
def test_alpha_is_the_chance_of_a_false_alarm_in_10_000_rows(make, level, alpha, low, high):
    runs = (make([level], 10_000, seed).tolist() for seed in range(100))
    assert low <= np.mean([bool(alarms(run, ErrorMonitor(alpha))) for run in runs]) <= high


@pytest.mark.parametrize("alpha", [0.001, 0.1, 0.9])
def test_a_warning_comes_before_the_alarm_and_not_with_it(alpha):
    errors = ([0] * 9 + [1]) * 100 + [0, 0, 0, 0, 1] * 200
    first = alarms(errors, ErrorMonitor(alpha))[0]
    warned = rows_with("warning_detected", errors[: first + 1], ErrorMonitor(alpha))
    assert 1000 < warned[0] <= warned[-1] < first


def test_a_fall_gives_no_warning():
    errors = [0, 0, 1] * 300 + ([0] * 9 + [1]) * 100
    assert rows_with("warning_detected", errors, ErrorMonitor()) == []


def window_of(detector):
    return detector.width, detector.estimation, detector.variance


def test_the_window_is_described_as_adwin_describes_it():
    monitor, adwin = ErrorMonitor(), drift.ADWIN()
    for error in residuals([0.1], n=300):
        assert window_of(monitor) == pytest.approx(window_of(adwin))
        monitor.update(error)
        adwin.update(abs(error))


@pytest.mark.parametrize("scales", [[1, 5], [5, 1]])
def test_after_a_change_the_window_holds_only_the_changed_errors(scales):
    monitor, errors = ErrorMonitor(alpha=0.01), residuals(scales)
    alarms(errors, monitor)
    window = abs(errors[-monitor.width :])
    assert 950 < monitor.width <= 1000
    assert window_of(monitor)[1:] == pytest.approx((window.mean(), window.var() * len(window)))


def test_nan_is_skipped_and_does_not_repeat_an_alarm():
    errors = residuals([1, 3])
    plain, with_nan = ErrorMonitor(), ErrorMonitor()
    expected = [2 * row for row in alarms(errors, plain)]
    assert alarms(np.c_[errors, np.full(2000, np.nan)].ravel(), with_nan) == expected != []
    assert window_of(with_nan) == window_of(plain)


@pytest.mark.parametrize("value", ["0.5", None, 1j, [0.5], {"error": 1}, np.ones(2)])
def test_a_value_that_is_no_number_is_refused_and_changes_nothing(value):
    monitor = ErrorMonitor()
    alarms(residuals([1], n=100), monitor)
    before = pickle.dumps(monitor)
    with pytest.raises(TypeError, match="must be one real number"):
        monitor.update(value)
    assert pickle.dumps(monitor) == before


@pytest.mark.parametrize("alpha", [0, 0.991, -1, np.nan, "0.1", None])
def test_a_bad_alpha_is_refused(alpha):
    with pytest.raises(ValueError, match=r"alpha must be a number in \(0, 0.99\]"):
        ErrorMonitor(alpha)


@pytest.mark.parametrize("cut", [0, 5, 1010, 5000])
@pytest.mark.parametrize(
    "duplicate",
    [lambda m: pickle.loads(pickle.dumps(m)), copy.deepcopy, lambda m: m.clone(None, True)],
    ids=["pickle", "deepcopy", "clone"],
)
def test_a_copy_goes_on_identically(duplicate, cut):
    monitor, errors = ErrorMonitor(), residuals([1, 3, 1, 1, 1, 1, 3])
    alarms(errors[:cut], monitor)
    twin = duplicate(monitor)
    assert alarms(errors[cut:], twin) == alarms(errors[cut:], monitor) != []
    assert window_of(twin) == window_of(monitor)


def test_its_state_stays_under_50_kb():
    monitor = ErrorMonitor()
    alarms(residuals([1], n=200_000).tolist(), monitor)
    assert len(pickle.dumps(monitor)) < 50_000


def test_it_passes_the_river_checks_that_adwin_passes():
    def failures(detector):
        failed = set()
        for check in checks.yield_checks(detector):
            try:
                check(detector.clone())
            except Exception:
                failed.add(check.__name__)
        return failed

    assert failures(ErrorMonitor()) == failures(drift.ADWIN()) <= {"check_tags"}


def flipped_labels():
    """Return 3,000 rows whose labels turn to their opposites at row 2,000."""
    return chain(synth.Sine(0, seed=0).take(2000), synth.Sine(1, seed=1).take(1000))


def shifted_targets(shift=20):
    """Return 3,000 rows whose target shifts at row 2,000."""
    rows = enumerate(synth.Friedman(seed=0).take(3000))
    return (({k: x[k] for k in range(5)}, y + shift * (row >= 2000)) for row, (x, y) in rows)


def late_error(model, rows):
    """Return the mean error from 200 rows after the change."""
    errors = []
    for x, y in rows:
        errors.append(abs(y - (model.predict_one(x) or 0)))
        model.learn_one(x, y)
    return np.mean(errors[2200:])


class Silent(drift.NoDrift):
    warning_detected = False


def ensemble_of(kind, **params):
    return lambda detector, eager: kind(
        n_models=2, drift_detector=detector, warning_detector=eager, seed=0, **params
    )


def retrained(in_background):
    return lambda detector, _: drift.DriftRetrainingClassifier(
        naive_bayes.GaussianNB(), detector, in_background
    )


MEAN_TREE = tree.HoeffdingTreeRegressor(leaf_prediction="mean")
CLASSIFIERS = {
    "retraining": retrained(False),
    "retraining in the background": retrained(True),
    "ARF": ensemble_of(forest.ARFClassifier),
    "SRP": ensemble_of(ensemble.SRPClassifier, training_method="resampling"),
    "HAT": lambda detector, _: tree.HoeffdingAdaptiveTreeClassifier(
        grace_period=50, drift_window_threshold=50, drift_detector=detector, seed=0
    ),
    "LAST": lambda detector, _: tree.LASTClassifier(change_detector=detector),
}
REGRESSORS = {
    "ARF regressor": ensemble_of(forest.ARFRegressor, leaf_prediction="mean"),
    "SRP regressor": ensemble_of(ensemble.SRPRegressor, model=MEAN_TREE, lam=1),
    "OXT": ensemble_of(forest.OXTRegressor, leaf_prediction="mean"),
    "HAT regressor": lambda detector, _: tree.HoeffdingAdaptiveTreeRegressor(
        leaf_prediction="mean", drift_window_threshold=50, drift_detector=detector, seed=0
    ),
    "AMRules": lambda detector, _: rules.AMRules(drift_detector=detector, pred_type="mean"),
}


@pytest.mark.parametrize("name", CLASSIFIERS | REGRESSORS)
def test_a_river_model_recovers_from_a_change_with_it(name):
    make, rows = (CLASSIFIERS | REGRESSORS)[name], flipped_labels
    if name in REGRESSORS:
        rows = shifted_targets
    model = make(ErrorMonitor(), ErrorMonitor(alpha=0.9))
    assert late_error(model, rows()) < 0.7 * late_error(make(Silent(), Silent()), rows())


def test_a_model_that_only_improves_is_kept():
    wrapper = drift.DriftRetrainingClassifier(tree.HoeffdingTreeClassifier(), ErrorMonitor())
    first = wrapper.model
    for x, y in synth.Agrawal(0, seed=0).take(4000):
        wrapper.learn_one(x, y)
    assert wrapper.model is first


class CentredMonitor(ErrorMonitor):
    """The remedy that docs/migrating.md gives for ARFRegressor, whose errors centre on 0.5."""

    def update(self, x):
        super().update(x - 0.5)


@pytest.mark.parametrize("shift", [-10, 10])
def test_centred_errors_show_arf_regressor_a_shift_either_way(shift):
    model = REGRESSORS["ARF regressor"](CentredMonitor(), CentredMonitor(alpha=0.9))
    counts = []
    for x, y in shifted_targets(shift):
        model.learn_one(x, y)
        counts.append(model.n_drifts_detected())
    assert counts[2050] - counts[1999] >= model.n_models
