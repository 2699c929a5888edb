"""What holds of the multiscale detector on any series, and what it refuses."""

import copy
import io
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_equal

from skmonitor._multiscale import MultiscaleDetector

from .support import ALPHA, SERIES, autoregression, numbers

CUTS = st.lists(st.integers(0, 20) | st.integers(0, 2000), max_size=8).map(sorted)


@st.composite
def cases(draw):
    """Draw a detector, which may be fitted, and the rest of its series."""
    make, kind = draw(st.sampled_from(SERIES))
    x = make(np.random.default_rng(draw(st.integers(0, 10**6))))
    n_fit = draw(st.sampled_from([0, 5, 100, 700]))
    detector = MultiscaleDetector(ALPHA, kind, horizon=draw(st.sampled_from([None, 500])))
    return (detector.fit(x[:n_fit]) if n_fit else detector), x[n_fit:]


def through_a_file(detector):
    file = io.BytesIO()
    np.savez(file, **detector.get_state())
    file.seek(0)
    other = MultiscaleDetector(detector.alpha, detector.kind, detector.horizon)
    other.update_many(np.arange(50))  # None of this may remain.
    other.set_state(np.load(file))
    return other


def through_pickle(detector):
    return pickle.loads(pickle.dumps(detector))


def used_detector(**params):
    detector = MultiscaleDetector(ALPHA, **params)
    detector.update_many(numbers(np.random.default_rng(0))[:1000])
    return detector


@given(cases(), CUTS)
def test_chunks_and_single_values_give_the_same_alarms_and_state(case, cuts):
    whole, x = case
    chunked, single = copy.deepcopy(whole), copy.deepcopy(whole)
    expected, alarms = whole.update_many(x), []
    assert [alarm for part in np.split(x, cuts) for alarm in chunked.update_many(part)] == expected
    for value in x:
        single.update(value)
        if single.drift_detected:
            alarms.append(single.alarm)
    assert alarms == expected
    assert_equal(chunked.get_state(), whole.get_state())
    assert_equal(single.get_state(), whole.get_state())


@pytest.mark.parametrize("restore", [through_a_file, through_pickle, copy.deepcopy])
@given(cases(), CUTS)
def test_a_restored_detector_goes_on_identically(restore, case, cuts):
    original, x = case
    restored = restore(original)
    for part in np.split(x, cuts):
        assert restored.update_many(part) == original.update_many(part)
        restored = restore(restored)
    assert_equal(restored.get_state(), original.get_state())


@given(cases())
def test_looking_and_warning_change_nothing(case):
    plain, x = case
    watched = MultiscaleDetector(plain.alpha, plain.kind, plain.horizon, warning_alpha=0.5)
    watched.set_state(plain.get_state())
    for part in np.array_split(x, 60):
        assert watched.update_many(part) == plain.update_many(part)
        assert min(watched.ratios().values()) >= 0
        assert watched.variance_inflation(50) >= 1
    assert_equal(watched.get_state(), plain.get_state())


@pytest.mark.parametrize("seed", range(5))
def test_a_warning_begins_where_its_alpha_would_have_raised_an_alarm(seed):
    x = np.random.default_rng(seed).normal(np.arange(3000) / 3000)
    first, *_ = MultiscaleDetector(0.5).update_many(x)
    detector = MultiscaleDetector(1e-9, warning_alpha=0.5)
    while not detector.warning_detected:
        detector.update(x[detector.position])
    assert detector.position == first.position + 1


@pytest.mark.parametrize(("make", "kind"), SERIES)
def test_the_p_value_is_the_least_alpha_that_would_have_raised_an_alarm(make, kind):
    x = make(np.random.default_rng(0))
    first, *_ = MultiscaleDetector(ALPHA, kind).update_many(x)
    x = x[: first.position + 1]
    strict = MultiscaleDetector(1e-300, kind)
    assert not strict.update_many(x)
    assert strict.p_value <= first.p_value < ALPHA
    assert MultiscaleDetector(strict.p_value * 1.001, kind).update_many(x)
    assert not MultiscaleDetector(strict.p_value / 1.001, kind).update_many(x)


@pytest.mark.parametrize("seed", range(5))
def test_a_finite_horizon_is_keener(seed):
    x = np.random.default_rng(seed).normal(np.repeat([0, 0.6], [2000, 300]))
    endless, finite = (MultiscaleDetector(1e-300, horizon=h).fit(x[:2000]) for h in (None, 300))
    endless.update_many(x[2000:])
    finite.update_many(x[2000:])
    # A fifth, but for the far tail, which can shrink the log of that ratio fourfold.
    assert finite.p_value < endless.p_value / 5**0.25


def test_every_horizon_is_as_long_as_asked():
    x = np.random.default_rng(0).normal(np.repeat([0, 1], [1000, 400]))
    detector, renewals = MultiscaleDetector(1e-300, horizon=100).fit(x[:1000]), []
    for position in range(1000, 1400):
        before = detector.p_value
        detector.update(x[position])
        if detector.p_value > before:
            renewals.append(position)
    assert renewals == [1100, 1200, 1300]


@pytest.mark.parametrize("coefficient", [0, 0.5, 0.9])
@pytest.mark.parametrize("window", [16, 128])
def test_the_variance_inflation_is_that_of_an_autoregression(coefficient, window):
    # The contrast of a window with the rest of 16 times its length, and its exact variance.
    length = 16 * window
    weights = np.repeat([-1 / (length - window), 1 / window], [length - window, window])
    correlations = coefficient ** abs(np.arange(1 - length, length))
    expected = np.correlate(weights, weights, "full") @ correlations / (weights @ weights)
    measured = []
    for seed in range(5):
        detector = MultiscaleDetector(1e-9)
        detector.update_many(autoregression(np.random.default_rng(seed), 50_000, coefficient))
        measured.append(detector.variance_inflation(window, length))
    assert np.mean(measured) == pytest.approx(expected, rel=0.15)


@pytest.mark.parametrize(("window", "length"), [(-1, None), (np.nan, None), (8, -1), (8, np.nan)])
def test_the_variance_inflation_needs_positive_lengths(window, length):
    with pytest.raises(ValueError, match="must be positive"):
        used_detector().variance_inflation(window, length)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda detector: detector.update(np.nan), "no NaN"),
        (lambda detector: detector.update_many([1, 2, np.nan]), "value 2"),
        (lambda detector: detector.update_many([[1, 2]]), "one series"),
        (lambda detector: detector.fit([1, np.nan]), "no NaN"),
        (lambda detector: detector.fit([1, 2]), "only before"),
        (lambda detector: detector.set_state(used_detector(kind="error").get_state()), "damaged"),
        (lambda _: MultiscaleDetector(ALPHA, "text"), "kind must be"),
    ],
)
def test_bad_input_is_refused_and_nothing_is_consumed(call, message):
    detector = used_detector()
    with pytest.raises(ValueError, match=message):
        call(detector)
    assert_equal(detector.get_state(), used_detector().get_state())


@pytest.mark.parametrize("kind", ["number", "category", "error"])
def test_a_state_with_an_array_missing_or_cut_short_is_refused_and_changes_nothing(kind):
    detector = used_detector(kind=kind)
    state = detector.get_state()
    detector.update_many(np.arange(10))
    before = detector.get_state()
    for name, array in state.items():
        rest = {other: state[other] for other in state if other != name}
        for damaged in [rest, rest | {name: array[: len(array) // 2]}][: 1 + bool(array.size)]:
            with pytest.raises(ValueError, match="damaged"):
                detector.set_state(damaged)
            assert_equal(detector.get_state(), before)


@pytest.mark.parametrize("name", ["progress", "cells", "totals"])
def test_a_state_whose_counts_are_out_of_range_is_refused(name):
    state = used_detector().get_state()
    with pytest.raises(ValueError, match="damaged"):
        MultiscaleDetector(ALPHA).set_state(state | {name: ~np.zeros_like(state[name])})


def test_a_constant_series_that_claims_to_have_kept_values_is_refused():
    progress = MultiscaleDetector(ALPHA).fit(np.zeros(10)).get_state()["progress"].copy()
    progress[2] = 1000  # That is `n_kept`.
    with pytest.raises(ValueError, match="damaged"):
        MultiscaleDetector(ALPHA).set_state({"progress": progress})


@pytest.mark.parametrize("unit", [1e-300, 1e-40, 1e40, 1e140])
def test_a_jump_is_found_in_any_unit(unit):
    x = np.random.default_rng(0).normal(np.repeat([0, 20], 1000))
    (alarm,) = MultiscaleDetector(ALPHA).update_many(unit * x)
    assert (alarm.position, alarm.statistic, alarm.rose) == (1005, "step", True)


@pytest.mark.parametrize("kind", ["number", "category", "error"])
@pytest.mark.parametrize("wild", [np.inf, -np.inf, 1e308, 5e-324])
def test_a_few_wild_values_are_ordinary_and_a_flood_of_them_is_a_change(wild, kind):
    rng = np.random.default_rng(0)
    x = rng.integers(1, 50, 3000).astype(float)
    x[rng.random(3000) < np.repeat([0.02, 0.6], [2000, 1000])] = wild
    detector = MultiscaleDetector(ALPHA, kind)
    assert 2000 <= detector.update_many(x)[0].position < 2100
    assert np.isfinite([*detector.ratios().values(), detector.variance_inflation(8)]).all()


@pytest.mark.parametrize("kind", ["number", "category", "error"])
def test_a_constant_series_only_counts_its_values(kind):
    detector = MultiscaleDetector(ALPHA, kind).fit(np.full(100, 0.3))
    assert not detector.update_many(np.full(100_000, 0.3))
    assert (detector.position, detector.p_value) == (100_100, 1)
    assert not any(detector.ratios().values())
    assert sum(array.nbytes for array in detector.get_state().values()) < 1000
    assert detector.update_many(np.full(50, 0.4))


def test_empty_input_changes_nothing():
    assert MultiscaleDetector(ALPHA).fit([]).position == 0
    detector = used_detector()
    assert detector.update_many([]) == []
    assert_equal(detector.get_state(), used_detector().get_state())


@pytest.mark.parametrize("seed", range(5))
def test_a_category_that_began_with_one_long_run_is_no_change(seed):
    flags = np.r_[np.zeros(100), np.random.default_rng(seed).random(3000) < 0.01]
    assert MultiscaleDetector(0.005, "category").update_many(flags) == []


def test_a_new_alpha_acts_as_if_it_had_been_given_at_first():
    x = np.random.default_rng(0).normal(np.repeat([0, 0.5, 9], 1000))
    changed = MultiscaleDetector(1e-9).fit(x[:500])
    changed.set_alpha(0.05)
    alarms = changed.update_many(x[500:])
    assert len(alarms) >= 2
    assert alarms == MultiscaleDetector(0.05).fit(x[:500]).update_many(x[500:])


@pytest.mark.parametrize("seed", range(3))
def test_a_recurring_change_soon_becomes_ordinary_only_if_it_habituates(seed):
    errors = np.random.default_rng(seed).random(6000) < np.resize(np.repeat([0.1, 0.5], 400), 6000)
    assert len(MultiscaleDetector(0.05, habituates=False).update_many(errors)) == 14
    assert len(MultiscaleDetector(0.05).update_many(errors)) <= 3


@pytest.mark.parametrize("kind", ["number", "category"])
def test_a_rare_value_that_becomes_nearly_all_is_found_at_once(kind):
    delays = []
    for seed in range(20):
        flags = np.random.default_rng(seed).random(2300) < np.repeat([0.01, 0.98], [2000, 300])
        alarms = MultiscaleDetector(0.05, kind).fit(flags[:1000]).update_many(flags[1000:])
        delays.append(alarms[0].position - 2000)
    assert max(delays) < 100
