"""How the detector learns, restarts, takes its rows and keeps its state."""

import io
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal, assert_equal

from skmonitor._paper import PaperDetector
from skmonitor.covariance import FixedCovariance
from skmonitor.selection import FixedPoints, QuantileGrid
from skmonitor.thresholds import critical_value, paper_critical_value

from .support import PAPER, normal, with_changes

quick = settings(max_examples=30, derandomize=True, deadline=None)
SEEDS = st.integers(0, 10**6)
PARAMS = st.fixed_dictionaries(
    {
        "n_features": st.integers(1, 2),
        "of_mean": st.booleans(),
        "covariance": st.sampled_from(["robust", "kernel"]),
        "reestimate": st.booleans(),
        "horizon": st.sampled_from([None, 1000]),
        "warm_up": st.just(150),
        "max_history": st.sampled_from([16, 200, None]),
        "restarts": st.booleans(),
    }
)


def inflation(window):
    return 1 + window / 200


@quick
@given(PARAMS, SEEDS, st.lists(st.integers(0, 3000)), st.sampled_from([None, inflation]))
def test_chunking_does_not_matter(params, seed, cuts, inflation):
    X = with_changes(3000, params["n_features"], seed)
    whole, chunked, single = (PaperDetector(**params) for _ in range(3))
    alarms = whole.update_many(X, inflation)
    found = []
    for chunk in np.split(X, sorted(cuts)):
        found += chunked.update_many(chunk, inflation)
        assert chunked.ratio >= 0  # Reading it must change nothing.
    assert found == alarms
    assert [alarm for row in X for alarm in single.update_many([row], inflation)] == alarms
    assert whole.position == 3000
    assert_equal(chunked.state(), whole.state())
    assert_equal(single.state(), whole.state())


@quick
@given(PARAMS, SEEDS, st.integers(0, 3000))
def test_a_restored_or_unpickled_detector_goes_on_identically(params, seed, anywhere):
    X = with_changes(3000, params["n_features"], seed)
    whole = PaperDetector(**params)
    alarms = whole.update_many(X, inflation)
    for cut in [anywhere, 150, *(alarm.row + rows for alarm in alarms[:1] for rows in (1, 2))]:
        original = PaperDetector(**params)
        earlier = original.update_many(X[:cut], inflation)
        np.savez(file := io.BytesIO(), **original.state())
        restored = PaperDetector(**params).restore(np.load(io.BytesIO(file.getvalue())))
        for copy in restored, pickle.loads(pickle.dumps(original)):
            assert (copy.statistic, copy.p_value) == (original.statistic, original.p_value)
            assert earlier + copy.update_many(X[cut:], inflation) == alarms
            assert_equal(copy.state(), whole.state())


@pytest.mark.parametrize("name", ["counts", "sums", "points", "centre", "cell_counts"])
def test_a_state_whose_arrays_disagree_is_refused(name):
    detector = PaperDetector(1)
    detector.update_many(normal(600))
    state = detector.state()
    with pytest.raises(ValueError, match="shapes|dimension"):
        PaperDetector(1).restore(state | {name: state[name][:-1]})


def test_an_interrupted_call_catches_up():
    def interrupt(window):
        raise KeyboardInterrupt

    X, detector = normal(2000, change=1000), PaperDetector(1)
    with pytest.raises(KeyboardInterrupt):
        detector.update_many(X, interrupt)
    (alarm,) = detector.update_many(X[detector.position :])
    assert [alarm] == PaperDetector(1).update_many(X)


def test_an_alarms_readings_stand_until_the_next_row_and_then_it_learns_the_new_regime():
    X, detector = normal(2000, change=1000, shift=5), PaperDetector(1, **PAPER)
    (alarm,) = PaperDetector(1, **PAPER).update_many(X)
    detector.update_many(X[: alarm.row + 1])
    assert (detector.statistic, detector.threshold) == alarm[2:]
    assert detector.ratio > 1
    assert detector.regime_start() == 1000
    detector.update_many(X[alarm.row + 1 : 1499])
    assert (detector.is_monitoring, detector.ratio, detector.p_value) == (False, 0, 1)
    detector.update_many(X[1499:1500])
    assert_array_equal(detector.reference.points, QuantileGrid().fit(X[1000:1500]).points_)


def test_past_the_horizon_it_keeps_its_reference():
    detector = PaperDetector(1, horizon=600, warm_up=200).fit(normal(300))
    detector.update_many(normal(1000)[300:])
    assert detector.threshold == critical_value(5, horizon_ratio=3)


def test_an_inflation_raises_the_threshold_by_its_excess_over_the_covariance():
    X = normal(3000, change=1500)
    ordinary = X[:500].var()

    def run(inflation):
        params = PAPER | {"covariance": FixedCovariance(2 * ordinary)}
        windows = []
        alarms = PaperDetector(1, of_mean=True, restarts=False, **params).update_many(
            X, lambda window: windows.append(window) or inflation
        )
        return alarms, windows

    (plain,), (window,) = run(1.9)
    assert plain.threshold == paper_critical_value(1, 0.05)
    assert window == plain.row + 1 - plain.change_point
    (later,), windows = run(8)
    assert later.threshold == pytest.approx(2 * plain.threshold)
    assert later.row > plain.row
    assert len(windows) == 2  # It is not asked at the rows in between.
    assert run(1e6)[0] == []


def test_the_threshold_of_another_alpha():
    detector = PaperDetector(1, horizon=500).fit(normal(500))
    assert detector.threshold_at(0.25) == critical_value(5, 0.25, horizon_ratio=2)


def test_a_rare_value_is_given_the_variance_of_ten_rows():
    X = np.zeros((1000, 1))
    X[400] = 1
    assert PaperDetector(1).fit(X).reference.long_run.item() == pytest.approx(0.01, rel=0.02)


@pytest.mark.parametrize("of_mean", [False, True])
def test_a_constant_sample_is_replaced_by_the_next(of_mean):
    detector = PaperDetector(1, of_mean).fit(np.zeros((500, 1)))
    assert not detector.is_monitoring
    (alarm,) = detector.update_many(normal(2000, change=1500))
    assert 1500 < alarm.row < 1650


def test_the_mean_leaves_out_a_constant_column():
    X = normal(2000, change=1500)
    beside = PaperDetector(2, True).update_many(np.c_[np.ones(2000), X])
    assert len(beside) == 1
    assert beside == PaperDetector(1, True).update_many(X)


def test_a_redundant_point_is_dropped_unless_the_procedure_is_the_published_one():
    selector, X = FixedPoints([0.0, 0.0, 1.0, 99.0]), normal(500)
    assert PaperDetector(1, selector=selector).fit(X).reference.points.tolist() == [[0], [1]]
    with pytest.raises(ValueError, match="singular"):
        PaperDetector(1, selector=selector, **PAPER).fit(X)


def test_a_sample_that_cannot_be_learned_is_reported_and_loses_no_alarm():
    X = normal(3000, change=1000, shift=9)
    X[1500:] -= 9
    detector = PaperDetector(1, selector=FixedPoints([0.0, 1.0]), **PAPER)
    (alarm,) = detector.update_many(X)
    (error,) = detector.errors
    assert alarm.row < 1100
    assert "singular" in error
    assert detector.is_monitoring


class Forgetful:
    def fit(self, X):
        return self


@pytest.mark.parametrize(
    ("params", "message"),
    [
        ({"selector": Forgetful()}, "must set points_"),
        ({"covariance": Forgetful()}, "must set covariance_, 5 by 5"),
        ({"selector": FixedPoints(np.arange(101.0))}, "101 points"),
        ({"covariance": FixedCovariance(-1.0)}, "not positive definite"),
    ],
)
def test_a_faulty_component_is_refused(params, message):
    with pytest.raises(ValueError, match=message):
        PaperDetector(1, **params).fit(normal(500))


@pytest.mark.parametrize("row", [[0.0, np.nan], [0.0], [0.0, 0.0, 0.0]])
def test_a_bad_row_is_refused_and_changes_nothing(row):
    detector = PaperDetector(2, reestimate=False)
    detector.update_many(normal(9000, 2))
    before = detector.state()
    with pytest.raises(ValueError, match="NaN|must have"):
        detector.update_many([row])
    with pytest.raises(ValueError, match="NaN|must have"):
        detector.update_many(np.array([np.zeros_like(row), row]))
    assert_equal(detector.state(), before)
