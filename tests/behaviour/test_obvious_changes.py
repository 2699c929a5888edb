"""Changes that anyone would see: large jumps, close changes, trends and unfit references."""

from itertools import product

import numpy as np
import pytest
from scipy.stats import norm

from skmonitor import CDFChangeMonitor

from ..streams import alarms, autoregression, events, normal, within
from . import known_fault


def levels(n, changed, seed=0):
    """Three categories, of which the last takes over in the `changed` rows."""
    rng = np.random.default_rng(seed)
    return np.where(changed & (rng.random(n) < 0.9), "c", rng.choice(["a", "a", "b", "c"], n))


def second_feature(x, seed):
    return np.column_stack([normal((len(x), 3), seed + 99), x])


KINDS = {
    "number": lambda changed, seed: normal(len(changed), seed) + 4 * changed,
    "spread": lambda changed, seed: normal(len(changed), seed) * (1 + 9 * changed),
    "flag": lambda changed, seed: normal(len(changed), seed) + 3 * changed > 1.6,
    "category": lambda changed, seed: levels(len(changed), changed, seed),
    "gaps": lambda changed, seed: np.where(
        normal(len(changed), seed) + 3 * changed > 1.6, np.nan, normal(len(changed), seed + 9)
    ),
    "one of four": lambda changed, seed: second_feature(
        normal(len(changed), seed) + 4 * changed, seed
    ),
}


def changed_in(n, *stretches):
    changed = np.zeros(n, dtype=bool)
    for start, end in stretches:
        changed[start:end] = True
    return changed


def cases(sizes, faulty):
    """Pair each kind with each size, and mark the `faulty` pairs."""
    mark = known_fault("A category's first change passes for noise, and may hide its end.")
    pairs = product(KINDS, sizes)
    return [pytest.param(*pair, marks=[mark] * (pair in faulty)) for pair in pairs]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("length", [100, 400])
def test_an_incident_its_recovery_and_a_later_change(kind, length):
    changes, features = [1500, 1500 + length, 3500], (3,) if kind == "one of four" else (0,)

    def is_right(seed):
        x = KINDS[kind](changed_in(4000, (1500, 1500 + length), (3500, 4000)), seed)
        events = CDFChangeMonitor().update_many(x)
        return [event.change_point for event in events] == pytest.approx(changes, abs=20) and {
            event.features for event in events
        } == {features}

    assert sum(map(is_right, range(length, length + 6))) >= 4


OUTAGES = {
    "missing": lambda out: np.where(out, np.nan, normal(len(out))),
    "more missing": lambda out: np.where(out | (normal(len(out), 1) > 2), np.nan, normal(len(out))),
    "constant": lambda out: 3.0 * out,
    "category": lambda out: np.where(out, "a", levels(len(out), False)),
    "slow sensor": lambda out: np.where(out, 0.3, autoregression(len(out), 0.9)),
}


@pytest.mark.parametrize("kind", OUTAGES)
@pytest.mark.parametrize("length", [150, 400])
def test_each_outage_is_reported_and_so_is_its_end(kind, length):
    stretches = [(start, start + length) for start in (1500, 5000, 8000)]
    found = events(OUTAGES[kind](changed_in(9000, *stretches)))
    assert [event.change_point for event in found] == pytest.approx(np.ravel(stretches), abs=10)


def test_an_outage_of_every_night_becomes_ordinary():
    x = OUTAGES["missing"](np.arange(20_000) % 288 >= 188)
    assert max(alarms(x)) < 5 * 288
    assert not alarms(x, 2000)


def test_an_incident_does_not_slow_a_later_small_shift():
    def delay(seed, incident):
        x = normal(3800, seed, 3500, 1.0) + incident * changed_in(3800, (2000, 2250))
        return next(row - 3500 for row in alarms(x) if row >= 3500)

    usual, after = (np.median([delay(seed, size) for seed in range(20)]) for size in (0, 5))
    assert after <= 1.3 * usual


@pytest.mark.parametrize(("kind", "change"), cases([80, 250, 440], {("category", 440)}))
def test_a_change_inside_the_warm_up(kind, change):
    found = events(KINDS[kind](changed_in(2500, (change, 2000)), change))
    assert [event.change_point for event in found] == pytest.approx([change, 2000], abs=20)


def test_an_incident_inside_the_warm_up_is_no_part_of_the_reference():
    x = normal(1200) + 5 * changed_in(1200, (200, 300))
    monitor = CDFChangeMonitor()
    assert [event.change_point for event in monitor.update_many(x)] == [200, 300]
    assert monitor.points_.ravel() == pytest.approx(norm.ppf(np.arange(1, 6) / 6), abs=0.25)


def test_continue_keeps_an_alarm_from_inside_the_warm_up():
    monitor = CDFChangeMonitor(on_drift="continue")
    (event,) = monitor.update_many(normal(2000, change=250, shift=3))
    assert event.change_point == pytest.approx(250, abs=3)
    assert monitor.drift_detected


@pytest.mark.parametrize("at", [300, 700, 2000])
@pytest.mark.parametrize("size", [50, -50, np.inf])
def test_a_huge_jump_in_a_slow_series(at, size):
    x = np.convolve(normal(3100, 1), np.ones(101) / 10, "valid")
    x[at:] += size
    event = CDFChangeMonitor().update_many(x)[0]
    assert at < event.index <= max(at + 20, 499)
    assert abs(event.change_point - at) <= 1


def test_a_huge_jump_while_relearning_a_slow_series():
    x = autoregression(3000, 0.98) + 30 * changed_in(3000, (2000, 2150))
    assert alarms(x) == pytest.approx([2012, 2162], abs=8)


@pytest.mark.parametrize("coefficient", [0, 0.9])
@pytest.mark.parametrize("value", [1e6, -np.inf])
def test_a_spike_of_five_rows_is_no_drift_and_hides_none(coefficient, value):
    x = autoregression(4000, coefficient, seed=2)
    for start in 101, 1002, 1503, 2004:
        x[start : start + 5] = value
    x[3000:] += 30
    (found,) = alarms(x)
    assert found > 3000


@pytest.mark.parametrize("slope", [0.01, -1])
@pytest.mark.parametrize("noise", [0, 1])
def test_a_trend_from_the_first_row(slope, noise):
    assert within(alarms(noise * normal(3000) + slope * np.arange(3000)), 0, 2000)


def test_random_walks_raise_alarms():
    assert sum(bool(alarms(normal(10_000, seed).cumsum())) for seed in range(10)) >= 9


def test_a_square_wave_raises_nothing_once_it_is_known():
    x = 60.0 * (np.arange(5000) % 288 >= 150) + normal(5000)
    assert not alarms(x, 1200)
    assert not alarms(x, period=288)
    assert max(alarms(x)) < 5 * 288


@pytest.mark.parametrize(
    "make",
    [
        lambda rng: autoregression(5000, 0.9, rng),
        lambda rng: autoregression(5000, 0.9, innovations=rng.standard_t(3, 5000)),
        lambda rng: rng.standard_cauchy(5000),
        lambda rng: rng.lognormal(0, 2, 5000),
        lambda rng: np.exp(autoregression(5000, 0.7, rng)),
    ],
)
def test_false_alarms_are_rare_without_fit(make):
    assert sum(bool(alarms(make(np.random.default_rng(seed)))) for seed in range(40)) <= 2


@pytest.mark.parametrize(
    ("sample", "later"),
    [
        (np.sort(levels(1000, False)), np.where(normal(500) > 0, "b", "c")),
        (np.sort(normal(1000)), normal(500, 1) + 1.5),
        (np.sort(normal(1000) > 0)[::-1], normal(500, 1) > 1),
    ],
)
def test_a_sorted_reference_warns_and_still_sees(sample, later):
    with pytest.warns(UserWarning, match="seems to (be sorted|hold a change)"):
        monitor = CDFChangeMonitor().fit(sample)
    assert monitor.update_many(later)


def test_a_sorted_reference_raises_nothing_on_the_same_distribution():
    with pytest.warns(UserWarning, match="sorted"):
        monitor = CDFChangeMonitor().fit(np.sort(normal(1000)))
    assert not monitor.update_many(autoregression(10_000, 0.3, seed=1))


@pytest.mark.parametrize("means", [(0, 3), (0, 5, 0)])
def test_a_reference_with_changes_warns_and_still_sees_a_large_one(means):
    sample = normal(1200) + np.repeat(means, 1200 // len(means))
    with pytest.warns(UserWarning, match="seems to hold a change"):
        monitor = CDFChangeMonitor().fit(sample)
    found = monitor.update_many(normal(3000, 1, 2500, -8) + means[-1])
    assert found[-1].change_point == pytest.approx(2500, abs=3)


@known_fault("Changes that come so often pass for noise, and the feature is called weak.")
def test_a_reference_of_many_regimes_is_warned_of():
    with pytest.warns(UserWarning, match="seems to hold a change"):
        CDFChangeMonitor().fit(normal(600) + np.repeat([2, 0, 6, -3, 4, 0], 100))


def test_a_warm_up_of_many_regimes_is_outgrown():
    levels = np.r_[np.repeat([2, 0, 6, -3, 4, 0, 5, -2, 3, 0], 50), np.zeros(3500)]
    streams = (normal(4000, seed, change=3500, shift=1.0) + levels for seed in range(20))
    assert sum(within(alarms(x), 3500, 200) for x in streams) >= 17


@pytest.mark.parametrize("detector", ["cusum", "multiscale", "combined"])
def test_only_auto_looks_at_magnitudes(detector):
    x = np.convolve(normal(2200, 1), np.ones(101) / 10, "valid")
    x[2000:] += 50
    assert within(alarms(x), 2000, 20)
    assert not within(alarms(x, detector=detector), 2000, 20)


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("test", ["step", "window"])
def test_an_alarm_shows_in_every_query(seed, test):
    if test == "step":
        x = autoregression(760, 0.9, seed) + 40 * changed_in(760, (700, 760))
    else:
        x = normal(760, seed) + 5 * changed_in(760, (560, 760)) - 2 * changed_in(760, (660, 760))
    monitor = CDFChangeMonitor(alpha=0.01)
    monitor.update_many(x[:640])
    margins, frame = monitor.decision_function(x[640:]), monitor.scan(x[640:]).to_frame()
    for value, margin in zip(x[640:], margins, strict=True):
        foretold = monitor.predict_one(value)
        monitor.update(value)
        assert foretold == monitor.drift_detected == (margin > 0) == (monitor.p_value_ < 0.01)
    assert frame.alarm.any()
    assert (frame.filter(like="_ratio").max(axis=1) > 1).tolist() == frame.alarm.tolist()


def test_the_step_test_shares_alpha():
    x = autoregression(1540, 0.97)
    x[1500:] += 9
    strict = CDFChangeMonitor(alpha=1e-6)
    assert not strict.update_many(x)
    assert 1e-6 < strict.p_value_ < 0.05
    assert alarms(x, alpha=1.01 * strict.p_value_)
    assert not alarms(x, alpha=0.99 * strict.p_value_)


@pytest.mark.filterwarnings("ignore:The values of")
@pytest.mark.parametrize("levels", [300, 3000, 10**9])
def test_rare_categories_are_no_change(levels):
    codes = np.random.default_rng(0).integers(levels, size=3000)
    assert not alarms([f"level {code}" for code in codes])


@pytest.mark.parametrize("later", [0.6, 0.8, 0.95])
@pytest.mark.parametrize("is_missing", [False, True])
def test_a_rare_flag_that_becomes_usual_is_found_soon(later, is_missing):
    """It then has hardly more runs than before."""

    def delay(seed):
        flag = np.random.default_rng(seed).random(2000) < np.repeat([0.05, later], [1500, 500])
        x = np.where(flag, np.nan, normal(2000, seed + 9)) if is_missing else flag
        return min([*alarms(x), np.inf]) - 1500

    assert 0 < np.median([delay(seed) for seed in range(9)]) < 100


@pytest.mark.parametrize("n_fitted", [2500, 20_000])
@pytest.mark.parametrize(
    ("of_normal", "stuck"),
    [
        (lambda z: z > 0.84, False),
        (lambda z: z > 0.84, True),
        (lambda z: np.where(z > 1.64, np.nan, z), np.nan),
        (lambda z: np.array(list("abc"))[np.digitize(z, [-0.4, 0.4])], "a"),
        (np.round, 0.0),
    ],
    ids=["no flag", "all flags", "missing", "category", "count"],
)
def test_a_feature_that_is_stuck_from_the_first_live_row(of_normal, stuck, n_fitted):
    monitor = CDFChangeMonitor().fit(of_normal(normal(n_fitted)))
    (event,) = monitor.update_many(np.full(2000, stuck))
    assert event.change_point < 10
    assert event.index < 300


@pytest.mark.parametrize("start", [0, 1, 3, 10, 30, 100])
@pytest.mark.parametrize(("scale", "shift"), [(0.01, 0), (100, 0), (1, 50)])
def test_a_change_of_unit_among_the_first_live_rows(start, scale, shift):
    x = 50 + 10 * normal(2500, start)
    x[2000 + start :] = scale * x[2000 + start :] + shift
    (event,) = events(x, 2000)
    assert event.change_point == pytest.approx(start, abs=1)
    assert event.index < start + 50


@pytest.mark.filterwarnings("ignore:The fit sample seems")
@pytest.mark.parametrize("earlier", [(500, 600), (2500, 2530), (2500, 3000)])
@pytest.mark.parametrize("share", [0.2, 1])
def test_one_outage_hides_no_later_missing_values(earlier, share):
    later = changed_in(6000, (5500, 6000)) & (np.random.default_rng(0).random(6000) < share)
    assert within(alarms(OUTAGES["missing"](changed_in(6000, earlier) | later), 1500), 5500, 80)


@pytest.mark.parametrize("scale", [0, 100])
def test_a_feature_that_comes_back_broken(scale):
    x = np.exp(normal(3000))
    x[2500:2700], x[2700:] = np.nan, scale * x[2700:]
    found = [event for event in events(x, 1500) if event.changes[0].kind != "missing"]
    assert [(event.severity, 1200 <= event.index < 1250) for event in found] == [("breakage", True)]


def test_a_second_stuck_value_is_breakage_too():
    x = normal(5000)
    x[2500:3000], x[4200:] = 0.13, -0.28
    assert [event.severity for event in events(x, 1500)] == ["breakage", "drift", "breakage"]


def test_categories_that_come_back_are_not_called_new():
    x = levels(4000, False)
    x[2500:3000] = np.char.upper(x[2500:3000])
    broken, mended = events(x, 1500)
    assert ("new" in str(broken), "new" in str(mended)) == (True, False)
    assert mended.changes[0].recovered


@pytest.mark.parametrize("start", [5, 20])
@pytest.mark.parametrize("kind", ["category", "count"])
def test_a_feature_that_sticks_among_the_first_live_rows(kind, start):
    x = levels(5500, False) if kind == "category" else np.round(normal(5500))
    x[5000 + start :] = x[5000 + start]
    assert within(alarms(x, 5000), 5000 + start, 200)


@known_fault("A step between known values sets the record, and the window test has too few rows.")
def test_a_relapse_just_after_a_recovery():
    x = np.round(normal(2000)) + 11 * changed_in(2000, (1300, 1500), (1510, 2000))
    assert [event.changes[0].recovered for event in events(x, 300)] == [False, True, False]


def test_an_outage_just_after_a_change_of_the_values():
    x = 40 + normal(2500)
    x[1900:], x[1910:] = 100 * x[1900:], np.nan
    assert [event.changes[0].kind for event in events(x, 1500)] == ["up", "missing"]
