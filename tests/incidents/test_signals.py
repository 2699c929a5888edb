"""How given signals and problems become events, with no detector."""

import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from skmonitor._incidents import Incidents, Signal, check_rules
from skmonitor._series import History, Series

A, B = Series("a", "value", False, 0), Series("b", "value", False, 1)
A_MISSING = Series("a", "missing", False, 0)
LATE = np.arange(2000) >= 1000


def noise(n_lines=2):
    return np.random.default_rng(0).normal(size=(n_lines, 2000))


def signal(series, position, window_start, test="location"):
    group = series if isinstance(series, tuple) else (series,)
    return Signal(group, position, window_start, test, True, 2.0, 1.0)


def explain(matrix, signals, problems=(), series=(A, B, A_MISSING), rules=None, **params):
    """Return the events of some signals, and of problems as (position, feature, words)."""
    matrix, offset = np.array(matrix, float), params.get("offset", 0)
    incidents, history = Incidents(rules or check_rules(), params.get("exact", False)), History()
    incidents.offset, incidents.keeps_samples = offset, True
    history.append(matrix[:, :offset])
    for each in series:
        incidents.start(each, 0)
        incidents.set_baseline(each, history.values(each, 0, offset))
    incidents, events, chunk = pickle.loads(pickle.dumps(incidents)), [], params.get("chunk", 1024)
    busy = {each.position for each in signals} | {each[0] for each in problems}
    for row in range(offset, matrix.shape[1]):
        if row == history.end:
            history.append(matrix[:, row : row + chunk])
        if row in busy or row >= incidents.next_due:
            found = [each for each in signals if each.position == row]
            bad = [each[1:] for each in problems if each[0] == row]
            events.append(incidents.process(found, bad, history, lambda *_: 1, row + 1))
    return list(filter(None, events))


def test_two_detectors_and_a_named_feature_give_one_event():
    signals = [signal(A, 1030, 1010), signal(B, 1060, 990), signal((A, B), 1200, 1020, "cusum")]
    (event,) = explain(noise() + 2 * LATE, signals, offset=300)
    assert (event.index, event.change_point, event.features) == (730, 700, ("a", "b"))


def test_a_detector_that_is_late_for_one_change_still_reports_a_second():
    matrix = noise() + 2 * LATE
    matrix[1, 1100:] += 3
    _, second = explain(matrix, [signal(A, 1030, 1010), signal(B, 1130, 1090)])
    assert (second.features, second.change_point, second.follows) == (("b",), 1100, None)


def test_two_series_of_one_feature_give_one_event():
    matrix = noise() + [[3], [0]] * LATE
    matrix[0, 1000::2] = np.nan
    (event,) = explain(matrix, [signal(A_MISSING, 1020, 1000), signal(A, 1040, 1000)])
    assert (event.features, event.changes[0].kind) == (("a",), "missing")


def test_a_follower_waits_until_the_change_is_twice_as_old():
    matrix = noise() + [[5], [1]] * LATE
    matrix[1, 1000:1036] = np.nan  # So that the first event cannot name it.
    first, second = explain(matrix, [signal(A, 1039, 1000), signal(B, 1070, 1030)])
    assert (first.index, second.index, second.follows) == (1039, 1079, 1039)
    assert second.changes[0].after["mean"] == pytest.approx(matrix[1, 1036:1080].mean(), abs=1e-3)


def test_exact_signals_keep_their_rows_and_their_change_points():
    signals = [signal((A, B), row, start, "cusum") for row, start in [(1100, 980), (1300, 1150)]]
    first, second = explain(noise() + LATE, signals, exact=True)
    assert (first.index, first.change_point, set(first.features)) == (1100, 980, {"a", "b"})
    assert (second.index, second.change_point, second.follows) == (1300, 1150, None)


def test_an_exact_signal_with_no_earlier_rows_is_still_an_event():
    (event,) = explain(noise(), [signal(A, 5, 0, "cusum")], exact=True)
    assert str(event) == "Drift detected at row 5: from about row 0, 'a' changed."


@pytest.mark.parametrize("exact", [False, True])
def test_a_change_of_dependence_quotes_spearmans_correlation(exact):
    a, b = noise()
    b = np.where(LATE, 0.8 * a + 0.6 * b, b)
    signals = [signal((A, B), 1199, 1000, "cusum")]
    (event,) = explain([a, b], signals, exact=exact)
    assert [each.kind for each in event.changes] == ["dependence"] * 2
    expected = stats.spearmanr(a[1000:1200], b[1000:1200]).statistic
    assert event.changes[0].after["correlation"] == pytest.approx(expected)
    assert event.changes[0].effect == pytest.approx(np.arcsin(0.8) / (2 * np.pi), abs=0.06)
    assert event.changes[0]._samples[1].shape == (200, 2)
    assert str(event).count("now goes with") == 1


def test_a_series_that_comes_twice_is_lagged():
    a = noise()[0]
    a[1000:] = 0.6 * a[1000:] - 0.8 * a[999:-1]
    (event,) = explain([a], [signal((A, A), 1299, 1000, "cusum")], series=[A])
    expected = stats.spearmanr(a[1000:1300], a[999:1299]).statistic
    assert event.changes[0].after == {"correlation": pytest.approx(expected)}


def test_bad_input_stands_for_its_missing_values_and_for_nothing_else():
    matrix, problem = noise() + [[9], [0]] * LATE, (1000, "a", "has a word")
    matrix[0, 1000::2] = np.nan
    (event,) = explain(matrix, [signal(A_MISSING, 1020, 1000)], [problem])
    assert str(event) == "Breakage detected at row 1000: 'a' has a word."
    _, leap = explain(matrix, [signal(A, 1020, 1000)], [problem])
    assert leap.changes[0].kind == "up"


def test_a_row_has_one_event_at_most():
    matrix = noise() + [[3], [0]] * LATE
    events = explain(matrix, [signal(A, 1020, 1000)], [(1020, "z", "is new")])
    assert [(each.index, each.features) for each in events] == [(1020, ("a",)), (1021, ("z",))]


@pytest.mark.parametrize(
    ("series", "values", "words"),
    [
        (Series("t", "length", False, 0), 20 - 8 * LATE, "the length of 't' fell from 20 to 12"),
        (Series("t", "repeats", False, 0), LATE, "100% of 't' repeats a recent value, against 0%"),
        (Series("t", "code", True, 0), LATE, "'t' has a new category in 100% of rows"),
        (Series("t", "value", False, 0, are_days=True), 9 * LATE, "from 1970-01-01 to 1970-01-10"),
        (
            Series("t", "sum", False, 0, members=("t", "u", "v")),
            ~LATE,
            "the sum of 't' and 2 other 0/1 features fell from 1 to 0",
        ),
    ],
)
def test_the_sentence_says_what_the_series_is(series, values, words):
    (event,) = explain([values], [signal(series, 1020, 1005)], series=[series])
    assert words in str(event)


@pytest.mark.filterwarnings("error")
@settings(derandomize=True, deadline=None, max_examples=60)
@given(st.integers(0, 10**6), st.booleans(), st.sampled_from([0, 700]), st.booleans())
def test_any_signals_give_the_same_ordered_events_in_any_chunks(seed, exact, offset, has_rules):
    rng = np.random.default_rng(seed)
    category = Series("c", "value", True, 2)
    series = [A, B, A_MISSING, category]
    steps = rng.choice([0, 1, 9, np.nan], (3, 12), p=[0.5, 0.2, 0.2, 0.1]).repeat(1000, axis=1)
    matrix = (steps + rng.normal(size=steps.shape) * rng.choice([0, 1], (3, 1))).round(1)
    groups = [*series, (A, B), (A, A)]
    tests = ["location", "step", "run", "novel", "bucket", "cusum"]
    signals = [
        signal(groups[rng.integers(6)], row, max(row + 1 - 4 ** int(rng.integers(8)), 0), test)
        for row, test in zip(
            rng.choice(np.r_[offset : offset + 3, 1000:1009, 9000:12_000:150], 10).tolist(),
            rng.choice(tests, 10),
            strict=True,
        )
    ]
    rules = check_rules("increase", 2, 0.1) if has_rules else check_rules()

    def run(chunk):
        return explain(matrix, signals, (), series, rules, offset=offset, exact=exact, chunk=chunk)

    events = run(1024)
    assert list(map(repr, events)) == list(map(repr, run(333)))
    assert [each.index for each in events] == sorted({each.index for each in events})
    for event in events:
        assert 0 <= event.change_point <= event.index
        assert len(set(event.features)) == len(event.changes)
        assert "nan" not in str(event)
    if exact and not has_rules:
        assert {each.index + offset for each in events} == {each.position for each in signals}


def test_rules_take_a_position_for_a_name():
    rules = check_rules({1: "increase"}, "5%", {"a": 0.1}).for_features(["a", "b"])
    assert (rules.of("a"), rules.of("b")) == (("both", "5.0%", 0.1), ("increase", "5.0%", 0))


@pytest.mark.parametrize(
    ("params", "words"),
    [
        *(
            ({"min_change": bad}, "own units, or a percentage")
            for bad in [-1, "5", "-5%", "%", "five%", "nan%", np.nan, np.inf, True, None, [1]]
        ),
        ({"direction": {"x": "up"}}, r"direction\['x'\] must be one of"),
        ({"min_effect": {"x": 1}}, r"min_effect\['x'\] must be a number in \[0, 1\)"),
        ({"min_change": {"y": 1}}, "min_change names 'y', which is not a feature"),
        ({"min_effect": {3: 0.1}}, "min_effect names 3, which is not a feature"),
    ],
)
def test_bad_rules_are_refused(params, words):
    with pytest.raises(ValueError, match=words):
        check_rules(**params).for_features(["x"])
