import dataclasses
import enum
import io
import itertools

import matplotlib
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from matplotlib.collections import PathCollection

from skmonitor import CDFChangeMonitor, DriftEvent
from skmonitor.plotting import plot_event, plot_points

from ..report.support import broken_join, scan
from ..streams import mixed_records, normal, regimes

matplotlib.use("Agg")


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def lines(ax):
    return {line.get_label(): line for line in ax.lines}


@pytest.mark.parametrize("zone", [None, "Europe/Paris"])
def test_the_timeline_is_on_the_dates_and_shows_why_the_alarm_came(zone):
    series = pd.Series(normal(3000, change=2500), pd.date_range("2020", periods=3000, tz=zone))
    monitor = CDFChangeMonitor().fit(series[:500])
    monitor.update_many(series[500:1000])
    result = monitor.scan(series[1000:])
    (event,), (above, below) = result.events, result.plot()
    drawn = lines(above) | lines(below)
    days = series.index.tz_localize(None)[500:]
    assert drawn["alarm"].get_xdata()[0] == days[event.index]
    assert drawn["change began"].get_xdata()[0] == days[event.change_point]
    cusum, multiscale = (
        drawn[name].get_ydata()[event.index - 500] for name in ("cusum", "multiscale")
    )
    assert cusum < drawn["threshold"].get_ydata()[0] < multiscale
    assert multiscale == pytest.approx(event.statistic / event.threshold)


def test_plots_use_the_axes_they_are_given():
    X = normal((900, 2), change=600)
    monitor = CDFChangeMonitor().fit(X[:400])
    _, axes = plt.subplots(4)
    assert list(monitor.scan(X[400:]).plot(axes[:2])) == list(axes[:2])
    assert monitor.scan(X[400:]).plot(axes[2])[0] is axes[2]
    assert plot_points(monitor, X[:400], ax=axes[3]) is axes[3]
    assert (axes[3].collections[1].get_offsets() == monitor.points_).all()
    assert len(plt.get_fignums()) == 1
    with pytest.raises(ValueError, match="2 panel"):
        monitor.scan(X[400:]).plot(axes)


def test_points_in_one_dimension_lie_on_the_distribution_function():
    x = normal(600)
    offsets = plot_points(CDFChangeMonitor().fit(x), x).collections[0].get_offsets()
    assert offsets[:, 1].tolist() == pytest.approx(np.arange(1, 6) / 6)


def test_an_event_shows_the_rows_on_either_side_of_its_change_point():
    rows = mixed_records(1200, 800)
    (event,) = CDFChangeMonitor().update_many(rows)
    before, after = plot_event(event, rows).lines
    sizes = {row["size"] for row in rows[event.change_point : event.index + 1]} - {None}
    assert set(after.get_xdata()) == sizes
    assert before.get_label().startswith(f"before ({event.change_point} rows")


def test_a_broken_relation_is_drawn_as_a_pair():
    X = broken_join()
    (event,) = CDFChangeMonitor().update_many(X)
    before, after = (each.get_offsets() for each in plot_event(event, X).collections)
    assert (after[:, 1] == X[event.change_point : event.index + 1, 2]).all()
    assert np.corrcoef(before.T)[0, 1] > 0.7 > np.corrcoef(after.T)[0, 1]


def test_users_text_stays_text():
    names, level = [r"_cost $\nope{$", "$a^$"], r"$\frac$"
    frame = pd.DataFrame({names[0]: normal(900, 0, 600, 3), names[1]: ["x"] * 600 + [level] * 300})
    monitor = CDFChangeMonitor().fit(frame[:400])
    result = monitor.scan(frame[400:])
    drawn = [
        result.plot(),
        plot_points(monitor, frame[:400]),
        plot_event(result.events[0], frame[400:]),
    ]
    pictures = []
    for axes in drawn:
        pictures.append(io.StringIO())
        with matplotlib.rc_context({"svg.fonttype": "none"}):
            np.ravel(axes)[0].figure.savefig(pictures[-1], format="svg")
    assert all(f">{names[0]}<" in picture.getvalue() for picture in pictures)
    assert f">{level}<" in pictures[2].getvalue()


def tick_labels(axis):
    axis.figure.draw_without_rendering()
    return [label.get_text() for label in axis.get_ticklabels() if label.get_text()]


def test_features_have_lanes_of_their_own_and_the_rest_are_counted():
    X = normal((1200, 10)) * np.geomspace(1, 1e6, 10)
    X[800:, 8] += 3 * X[:, 8].std()
    X[900:, 2] += X[:, 2].std()
    above, _ = scan(X).plot()
    traces = [line for line in above.lines if line.get_label().startswith("feature")]
    assert [line.get_label() for line in traces] == [f"feature {i}" for i in (8, 2)]
    for upper, lower in itertools.pairwise(traces):
        assert upper.get_ydata().min() > lower.get_ydata().max()
    assert above.get_title("right") == "Not shown: 8 quiet"
    assert [line.get_label() for line in above.lines].count("alarm") == 2


def test_the_timeline_names_levels_and_keeps_a_rare_one_that_an_event_names():
    levels = [f"city {i % 12}" for i in np.random.default_rng(0).integers(12, size=3000)]
    levels[2900::2] = ["Atlantis"] * 50
    above, below = scan(levels).plot()
    assert lines(above)["Atlantis"].get_ydata()[-1] == pytest.approx(0.5)
    assert sum(label.startswith("city") for label in lines(above)) == 3
    assert "recent rows" in [text.get_text() for text in below.get_legend().get_texts()]


def test_points_are_drawn_over_the_names_of_levels():
    systems = np.random.default_rng(0).choice(["web", "ios", "android"], 600, p=[0.1, 0.6, 0.3])
    frame = pd.DataFrame({"os": systems, "size": normal(600)})
    for params in ({"detector": "cusum"}, {"groups": "joint"}):
        ax = plot_points(CDFChangeMonitor(**params).fit(frame), frame)
        assert sorted(tick_labels(ax.xaxis)) == ["android", "ios", "web"]
    places = np.round(ax.collections[0].get_offsets()[:, 0]).astype(int)
    assert np.array(tick_labels(ax.xaxis))[places].tolist() == systems.tolist()


def test_points_lie_among_the_rows_with_their_season_taken_out():
    x = 10 * np.sin(2 * np.pi * np.arange(1200) / 24) + normal(1200)
    offsets = plot_points(CDFChangeMonitor().fit(x), x).collections[0].get_offsets()
    assert offsets[:, 1].tolist() == pytest.approx(np.arange(1, 6) / 6, abs=0.04)


QUARTER = pd.date_range("2024-01-10", periods=2200, freq="h", tz="America/New_York")


@pytest.mark.parametrize(
    "form",
    [
        lambda times: times,
        pd.Series,
        list,
        lambda times: times.to_pydatetime(),
        lambda times: [time.isoformat() for time in times],
        lambda times: pd.Series(times.astype(str)),
        lambda times: np.array(times.strftime("%Y-%m-%d %H:%M"), dtype=str),
        lambda times: times.tz_localize(None).to_period("h"),
        lambda times: [None if i == 7 else time for i, time in enumerate(times)],
    ],
)
def test_times_in_any_form_give_an_axis_of_local_dates(form):
    times = QUARTER.tz_convert("Asia/Tokyo")  # Text keeps its first offset, and this has only one.
    _, below = scan(normal(2700)).plot(times=form(times))
    assert (lines(below)["cusum"].get_xdata() == times.tz_localize(None)).all()
    assert {"Feb", "Mar"} <= set(tick_labels(below.xaxis))


@pytest.mark.parametrize(
    "form",
    [
        lambda frame: frame,
        lambda frame: frame.set_index("at"),
        lambda frame: frame.to_dict("records"),
    ],
)
def test_the_streams_own_time_is_the_axis_and_is_not_data(form):
    above, below = scan(form(pd.DataFrame({"at": QUARTER, "x": normal(2200)})), 200).plot()
    assert np.isin(lines(above)["x"].get_xdata(), QUARTER[200:].tz_localize(None)).all()
    assert "at" not in lines(above)
    assert above.get_title("right") == ""
    assert {"Feb", "Mar"} <= set(tick_labels(below.xaxis))


@pytest.mark.filterwarnings("ignore:The rows are not in time order")
def test_shuffled_times_are_no_axis():
    shuffled = QUARTER[np.random.default_rng(0).permutation(2200)]
    assert scan(pd.Series(normal(2200), shuffled)).plot()[1].get_xlabel() == "row"


def test_other_text_labels_a_few_positions():
    result = scan(normal(2500))
    labels = tick_labels(result.plot(times=[f"lot ${i}$" for i in range(2000)])[1].xaxis)
    assert 2 <= len(labels) <= 7
    assert labels[0] == r"lot \$0\$"
    with pytest.raises(ValueError, match="each of the 2000 rows"):
        result.plot(times=["a", "b"])


@pytest.mark.parametrize("params", [{}, {"detector": "cusum"}, {"calibration": "paper"}])
def test_each_alarms_dot_is_its_statistic_over_its_threshold(params):
    result = scan(regimes(1000), **params)
    dots = [
        tuple(dot)
        for each in result.plot()[1].collections
        if isinstance(each, PathCollection)
        for dot in each.get_offsets()
    ]
    assert len(result.events) >= 2
    for event in result.events:
        # The line is the largest ratio of any window, and the event's is that of the surest.
        highest = max(height for row, height in dots if row == event.index)
        assert highest == pytest.approx(min(event.statistic / event.threshold, 2), rel=0.05)
        assert "threshold" not in str(event)


@pytest.mark.parametrize("timed", [False, True])
def test_a_seasonal_lane_shows_the_expected_against_the_seen(timed):
    wave = 10 + 5 * np.sin(2 * np.pi * np.arange(2200) / 24)
    x = wave + 0.3 * normal(2200, change=1600, shift=2)
    x = pd.Series(x, QUARTER.tz_convert("UTC")) if timed else x
    few_cycles, many = (lines(scan(x[:n], 1000).plot()[0]) for n in (1200, 2200))
    assert np.abs(few_cycles["expected"].get_ydata() - wave[1000:1200]).max() < 0.5
    excess = many["feature 0"].get_ydata() - many["expected"].get_ydata()
    assert (excess[:10].mean(), excess[-10:].mean()) == pytest.approx((0, 0.6), abs=0.1)


@pytest.mark.filterwarnings("ignore::skmonitor.MonitorWarning")
@pytest.mark.parametrize("n_rows", [0, 1, 300])
def test_odd_features_and_short_scans_are_drawn(n_rows):
    X = normal((500 + n_rows, 4))
    X[:, 0], X[500:, 1], X[::7, 2], X[::2, 3], X[1::2, 3] = 5, np.nan, np.inf, 1e308, -1e308
    frame = pd.DataFrame(X).assign(level="a")
    above, _ = scan(frame).plot()
    above.figure.draw_without_rendering()
    assert bool(above.texts) == (n_rows > 0)
    assert np.isfinite(above.get_ylim()).all()


def drawn_rows(ax):
    return [set(line.get_xdata()) for line in ax.lines]


def test_before_is_the_previous_regime_alone():
    x = regimes(1000)
    first, second = scan(x).events
    before, _ = drawn_rows(plot_event(second, x[500:]))
    assert before == set(x[500:][second._since : second.change_point])
    assert first.change_point <= second._since <= first.index + 1
    by_hand = DriftEvent(*dataclasses.astuple(second)[:5])
    assert drawn_rows(plot_event(by_hand, x[500:]))[0] == set(x[500:][: second.change_point])


def late_scan(X):
    """The event of a monitor that had consumed 300 rows since fit, and its changed rows."""
    monitor = CDFChangeMonitor().fit(X[:500])
    monitor.update_many(X[500:800])
    (event,) = monitor.scan(X[800:]).events
    return event, set(np.asarray(X)[500:][event.change_point : event.index + 1])


def test_an_event_finds_its_rows_by_their_number_or_by_start():
    x = normal(2200, change=1200)
    event, after = late_scan(x)
    for rows, start in ((x[800:], None), (x[500:], None), (x[900:], 400), (x, -500)):
        assert drawn_rows(plot_event(event, rows, start=start))[1] == after
    with pytest.raises(ValueError, match="neither the scanned rows.*`start`"):
        plot_event(event, x[900:])
    with pytest.raises(ValueError, match="after the alarm"):
        plot_event(event, x, start=2000)
    with pytest.raises(ValueError, match="ends before the alarm"):
        plot_event(event, x[:100], start=0)
    with pytest.raises(ValueError, match="fit sample as `before`"):
        plot_event(event, x[500 + event.change_point :], start=event.change_point)
    with pytest.raises(TypeError, match="an integer"):
        plot_event(event, x, start="2024")


def test_an_event_finds_its_rows_by_their_times():
    series = pd.Series(normal(2200, change=1200), QUARTER)
    event, after = late_scan(series)
    records = [{"at": at, 0: value} for at, value in series[700:].items()]
    for rows in (series, series[1000:1500], series[900:].reset_index(), records):
        assert drawn_rows(plot_event(event, rows))[1] == after
    with pytest.raises(ValueError, match="No row of X has the alarm's time"):
        plot_event(event, series[1400:])


def test_repeated_times_do_not_misplace_an_event():
    series = pd.Series(normal(2200, change=1200), QUARTER.normalize())
    event, after = late_scan(series)
    assert drawn_rows(plot_event(event, series[800:]))[1] == after
    with pytest.raises(ValueError, match="Several rows.*`start`"):
        plot_event(event, series[900:])


def test_an_event_in_dates_that_are_numbers():
    days = pd.to_timedelta((100 * normal(1500, change=1000, shift=3)).round(), "D")
    frame = pd.DataFrame({"built": pd.Timestamp("2000") + days})
    event = CDFChangeMonitor(feature_types={"built": "number"}).scan(frame).events[0]
    before, after = (np.median(line.get_xdata()) for line in plot_event(event, frame).lines)
    assert after - before == pytest.approx(300, abs=80)


@pytest.mark.parametrize("by", ["shop", 0])
@pytest.mark.parametrize("shops", ["ABC", enum.Enum("Shop", "A B C")])
def test_an_event_in_a_segment_of_records(by, shops):
    numbers, x = np.random.default_rng(1).integers(3, size=3000), normal(3000)
    x[2000:] += 3 * (numbers[2000:] == 0)
    rows = [{"shop": list(shops)[n], "x": value} for n, value in zip(numbers, x, strict=True)]
    result = CDFChangeMonitor(by=by).fit(rows[:1000]).scan(rows[1000:])
    lines = plot_event(result.events[0], rows[1000:]).lines
    assert [np.median(line.get_xdata()) for line in lines] == pytest.approx([0, 3], abs=0.8)
    assert "lack it" not in result.to_html()


def test_the_other_tags_have_their_own_share():
    random = np.random.default_rng(0)
    tags = [
        [str(tag) for tag in random.permutation(list("abcdefghijklmno"))[:3]] for _ in range(1500)
    ]
    frame = pd.DataFrame({"tags": [*tags[:1000], *(["new", *each[1:]] for each in tags[1000:])]})
    event = CDFChangeMonitor().scan(frame).events[0]
    for bars in plot_event(event, frame).containers:
        assert sum(bar.get_width() for bar in bars) == pytest.approx(3)


def test_the_lane_of_the_volume_counts_the_rows_of_each_interval():
    minutes = np.sort(np.random.default_rng(0).uniform(0, 12 * 1440, 20_000))
    series = pd.Series(normal(20_000), pd.Timestamp("2024") + pd.to_timedelta(minutes, "min"))
    drawn = lines(scan(series, 8000, volume=True).plot()[0])
    counts = series[8000:].resample("h").size()[1:-1]
    assert np.corrcoef(drawn["(volume)"].get_ydata(), counts)[0, 1] == pytest.approx(1)
    assert "expected" in drawn
