"""Five kinds of fault: merged values, empty alarms, the wrong time, leaks and misleading events."""

import gc
import pickle
import re
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from scipy.stats import ks_2samp
from sklearn.preprocessing import MinMaxScaler, StandardScaler

from skmonitor import CDFChangeMonitor, MonitorWarning

from .support import normal, watch

pytestmark = pytest.mark.filterwarnings("ignore::skmonitor.MonitorWarning")


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def feed(n=4000, shift=0):
    """Return rows of every minute, whose one feature shifts at row 3000."""
    times = pd.date_range("2024-01-01", periods=n, freq="min")
    return pd.DataFrame({"at": times, "x": normal(n, 0, 3000, shift)})


def birth_dates(rng, n):
    return pd.Timestamp("1950-01-01") + pd.to_timedelta(rng.integers(0, 20_000, n), "D")


def tokens(rng, n):
    return [f"sk-{each:016x}" for each in rng.integers(2**62, size=n)]


class TestValuesStayApart:
    @pytest.mark.parametrize("dtype", ["str", "category", "object"])
    @pytest.mark.parametrize("form", ["{}.0", " {}", "{} ", "0{}", "+{}"])
    def test_codes_that_change_their_spelling_are_breakage(self, rng, dtype, form):
        codes = pd.DataFrame({"zip": rng.integers(98_001, 98_040, 2500).astype(str)})
        monitor = CDFChangeMonitor().fit(codes[:2000].astype(dtype))
        events = monitor.update_many(codes[2000:].map(form.format).astype(dtype))
        assert events[0].severity == "breakage"

    @pytest.mark.parametrize(
        ("others", "before", "after"),
        [
            (["EMEA", "APAC"], "NA", None),
            (["EMEA", "APAC"], "null", "None"),
            (["Rome", "Oslo"], "Paris", "paris"),
            (["12345", "54321"], "00417", "417"),
            (["1", "2", "3", "4"], "studio", "loft"),
            ([1, 2, 3, 4, 5], "A", "Z"),
        ],
    )
    def test_one_value_that_is_replaced_is_found(self, rng, others, before, after):
        values = rng.choice(np.array([*others, before], object), 3000)
        values[2000:][values[2000:] == before] = after
        assert 1000 <= watch(pd.DataFrame({"v": values}), 1000)[0].index < 1500

    def test_words_among_numbers_that_came_as_text_are_refused_if_missing_values_are(self):
        monitor = CDFChangeMonitor(missing="raise").fit([f"{x:.2f}" for x in normal(600)])
        with pytest.raises(ValueError, match="ERROR"):
            monitor.update_many(["ERROR"] * 10)

    def test_the_tag_that_went_is_named_among_thousands(self, rng):
        def rows(n, n_topics):
            pairs = zip(rng.integers(0, n_topics, n), rng.integers(0, 10**6, n), strict=True)
            return [{"tags": [f"topic-{topic}", f"user-{user}"]} for topic, user in pairs]

        (event,) = watch(rows(2500, 5) + rows(3000, 4), 2000)
        assert "topic-4" in str(event)
        assert "user-" not in str(event)

    def test_an_old_tag_is_not_called_new(self, rng):
        roles = [["read", "write", "print"], ["read", "upload"], ["share", "print", "search"]]
        drawn = enumerate(rng.integers(0, 3, 3500))
        rows = [{"tags": roles[role] + ["beta"] * (row >= 2500)} for row, role in drawn]
        said = " ".join(map(str, watch(rows, 2000)))
        assert "'tags'" in said
        assert set(re.findall(r"new tag, '(\w+)'", said)) <= {"beta"}


class TestNoAlarmsAboutNothing:
    @pytest.mark.parametrize("served_as", ["float32", "float64"])
    def test_the_precision_of_the_rows_changes(self, served_as):
        def alarms(rng):
            raw = np.c_[rng.normal(size=3000), rng.random(3000) < 0.3, rng.integers(1, 4, 3000)]
            rows = np.c_[StandardScaler().fit_transform(raw), np.full(3000, 0.1)]
            trained_as = "float64" if served_as == "float32" else "float32"
            monitor = CDFChangeMonitor().fit(rows[:1000].astype(trained_as))
            return bool(monitor.update_many(rows[1000:].astype(served_as)))

        assert sum(alarms(np.random.default_rng(seed)) for seed in range(10)) <= 2

    def test_rounded_values_go_through_a_scaler_and_back(self):
        def alarms(rows):
            scaler = MinMaxScaler().fit(rows[:1000])
            live = scaler.inverse_transform(scaler.transform(rows[1000:]))
            return bool(CDFChangeMonitor().fit(rows[:1000]).update_many(live))

        assert sum(alarms((5 + normal((3000, 4), seed)).round(1)) for seed in range(10)) <= 2

    def test_a_lone_error_comes_after_a_rate_has_fallen(self):
        rates = np.repeat([0.3, 0.01], [1000, 1500])
        streams = (np.random.default_rng(seed).random(2500) < rates for seed in range(40))
        assert sum(len(watch(x)) != 1 for x in streams) <= 4

    @pytest.mark.parametrize(
        "make",
        [
            lambda rng: [f"c{i}" for i in rng.integers(0, 400, 2000)],
            lambda rng: [f"c{i}" for i in rng.zipf(1.3, 2000)],
            lambda rng: tokens(rng, 2000),
            lambda rng: rng.poisson(0.1, 2000),
            lambda rng: np.arange(2000),
        ],
        ids=["many categories", "a long tail", "text", "counts", "a counter"],
    )
    def test_the_training_rows_come_again(self, rng, make):
        X = pd.DataFrame({"v": make(rng), "x": normal(2000)})
        assert CDFChangeMonitor().fit(X).scan(X).events == []

    @pytest.mark.parametrize("on_bad_input", ["raise", "report"])
    @pytest.mark.parametrize("spoil", [lambda X: X.drop(columns="a"), lambda X: X.assign(a="down")])
    def test_a_paused_column_is_absent_or_unreadable(self, on_bad_input, spoil):
        X = pd.DataFrame(normal((1400, 2)), columns=["a", "b"])
        monitor = CDFChangeMonitor(on_bad_input=on_bad_input).fit(X[:1000]).pause("a")
        monitor.update_many(spoil(X[1000:1200]))
        assert monitor.resume().partial_fit(X[1200:]).events_ == []

    def test_each_row_has_a_new_key(self):
        rows = [{"x": x} for x in normal(600)]
        rows += [{"x": x, f"key{i}": 1} for i, x in enumerate(normal(2000, 1))]
        assert 0 < len(watch(rows, 600, on_bad_input="report")) <= 10

    def test_yet_a_stray_key_hides_no_later_one(self):
        monitor = CDFChangeMonitor(on_bad_input="report").fit([{"x": x} for x in normal(600)])
        events = monitor.update_many([{"x": 0, "debug": 1}, *[{"x": 1, "price": 1}] * 2])
        assert [event.features for event in events] == [("debug",), ("price",)]


class TestTheTime:
    @pytest.mark.parametrize("n_fit", [0, 2000])
    @pytest.mark.parametrize("is_index", [False, True])
    def test_a_birth_date_does_not_displace_it(self, rng, n_fit, is_index):
        X = feed(shift=2)
        times = X["at"]
        X.insert(0, "born", birth_dates(rng, len(X)))
        (event,) = watch(X.set_index("at") if is_index else X, n_fit)
        assert event.time == times[n_fit + event.index]

    @pytest.mark.parametrize("n_fit", [0, 2000])
    def test_a_birth_date_alone_dates_no_event(self, rng, n_fit):
        (event,) = watch(feed(shift=2).assign(at=birth_dates(rng, 4000)), n_fit)
        assert (event.time, event.change_time) == (None, None)

    @pytest.mark.parametrize("method", ["scan", "update_many"])
    @pytest.mark.parametrize("form", [lambda X: X, lambda X: X.set_index("at")])
    def test_a_file_with_its_newest_row_first_is_refused(self, method, form):
        with pytest.raises(ValueError, match="newest first"):
            getattr(CDFChangeMonitor(), method)(form(feed())[::-1])

    @pytest.mark.parametrize(
        "spoil",
        [
            lambda X: X.assign(at=X["at"].dt.strftime("%d/%m/%Y %H:%M")),
            lambda X: X.assign(at=X["at"].dt.tz_localize("UTC")),
        ],
        ids=["day first", "a zone"],
    )
    def test_a_time_that_changes_its_form_is_told(self, spoil):
        X = feed()
        with pytest.raises(ValueError, match="'at'"):
            CDFChangeMonitor().fit(X[:2000]).update_many(spoil(X[2000:]))
        monitor = CDFChangeMonitor(on_bad_input="report").fit(X[:2000])
        assert [event.features for event in monitor.update_many(spoil(X[2000:]))] == [("at",)]

    @pytest.mark.parametrize("spoil", [lambda X: X.drop(columns="at"), lambda X: X.assign(at=None)])
    def test_a_time_that_goes_is_told(self, spoil):
        monitor = CDFChangeMonitor().fit(feed()[:2000])
        with pytest.warns(MonitorWarning, match="'at'"):
            monitor.update_many(spoil(feed()[2000:]))


class TestNoLeaks:
    @pytest.mark.parametrize("n_rows", [10, 400, 3000])
    @pytest.mark.parametrize("method", ["fit", "partial_fit", "scan"])
    def test_a_pickle_holds_no_token_or_address(self, rng, method, n_rows):
        emails = [f"person{i}@example.org" for i in rng.integers(0, 500, n_rows)]
        X = pd.DataFrame({"email": emails, "token": tokens(rng, n_rows)})
        X["tags"] = [[each] for each in tokens(rng, n_rows)]
        data = pickle.dumps(getattr(CDFChangeMonitor(), method)(X))
        assert re.findall(rb"person\d+@|sk-[0-9a-f]{16}", data) == []

    def test_a_token_that_floods_in_is_not_quoted(self, rng):
        X = pd.DataFrame({"token": tokens(rng, 2000)})
        X.loc[1500::3, "token"] = secret = X.token[1499]
        monitor = CDFChangeMonitor().fit(X[:1000])
        event, *_ = monitor.update_many(X[1000:])
        assert secret not in f"{event} {event.to_dict()} {pickle.dumps(monitor)}"

    @pytest.mark.parametrize("dtype", [str, int])
    def test_an_event_quotes_no_account_number(self, rng, dtype):
        accounts = np.repeat([4, 5], [2500, 500]) * 10**15 + rng.integers(10**15, size=3000)
        events = watch(pd.DataFrame({"account": accounts.astype(dtype)}), 2000)
        said = str([(str(event), event.to_dict()) for event in events]).replace(",", "")
        assert events or dtype is str  # As text they are ids, whose size means nothing.
        assert set(re.findall(r"\d{16}", said)).isdisjoint(accounts.astype(str))

    def test_long_texts_are_not_held(self, rng):
        def rows(n):
            return [{"body": token + "w" * 20_000} for token in tokens(rng, n)]

        monitor = CDFChangeMonitor().fit(rows(100))
        tracemalloc.start()
        try:
            monitor.update_many(rows(300))
            for row in rows(300):
                monitor.update(row)
            gc.collect()
            held = tracemalloc.get_traced_memory()[0]
        finally:
            tracemalloc.stop()
        assert held < 2e6  # The texts have 12 MB.


class TestEventsSayWhatHappened:
    @pytest.mark.parametrize(("factor", "kind"), [(1.1, "up"), (0.9, "down"), (1.25, "up")])
    def test_a_change_of_scale_in_rounded_values_is_no_flood(self, rng, factor, kind):
        area = rng.lognormal(7.5, 0.4, 9000).round(-1) * np.repeat([1, factor], [6000, 3000])
        assert watch(area, 5000)[0].changes[0].kind == kind

    @pytest.mark.parametrize(("shift", "scale"), [(0.4, 1), (3, 1), (0, 2)])
    def test_a_numbers_effect_is_the_kolmogorov_smirnov_distance(self, rng, shift, scale):
        x = rng.normal(np.repeat([0, shift], 2000), np.repeat([1, scale], 2000))
        event = watch(x)[0]
        sides = x[: event.change_point], x[event.change_point : event.index + 1]
        assert event.changes[0].effect == pytest.approx(ks_2samp(*sides).statistic, abs=0.005)

    def test_a_categorys_effect_is_the_total_variation_distance(self, rng):
        x = pd.Series([*rng.choice(list("abcd"), 2000), *rng.choice(list("aaabbbcd"), 2000)])
        event = watch(x)[0]
        before, after = x[: event.change_point], x[event.change_point : event.index + 1]
        gaps = before.value_counts(normalize=True) - after.value_counts(normalize=True)
        assert event.changes[0].effect == pytest.approx(gaps.abs().sum() / 2, abs=0.005)

    def test_a_dead_gauge_follows_no_other_feature(self, rng):
        X = pd.DataFrame({"rain": (rng.random(12_000) < 0.01) * rng.lognormal(size=12_000)})
        X["temp"] = rng.normal(np.repeat([0, 2], 6000))
        X.loc[6000:, "rain"] = 0
        assert next(each for each in watch(X, 5000) if "rain" in each.features).follows is None
