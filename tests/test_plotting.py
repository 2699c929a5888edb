import io

import matplotlib
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

from skmonitor import CDFChangeMonitor
from skmonitor.plotting import plot_event, plot_points

from .streams import autoregression, mixed_records, normal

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
    (event,), drawn = result.events, lines(result.plot()[1])
    days = series.index.tz_localize(None)[500:]
    assert drawn["alarm"].get_xdata()[0] == days[event.index]
    assert drawn["change began"].get_xdata()[0] == days[event.change_point]
    cusum, multiscale = (
        drawn[name].get_ydata()[event.index - 500] for name in ("cusum", "multiscale")
    )
    assert cusum < drawn["threshold"].get_ydata()[0] < multiscale
    assert multiscale == pytest.approx(event.statistic / event.threshold)


def test_the_timeline_shows_the_tests_that_run_while_relearning():
    x = autoregression(1300, 0.5) + np.repeat([0, 50, 0], [700, 100, 500])
    x[1050:] *= 20
    result = CDFChangeMonitor().fit(x[:500]).scan(x[500:])
    drawn = lines(result.plot()[1])
    _, recovery, shift = result.events
    assert drawn["fence"].get_ydata()[recovery.index] > 1
    assert drawn["split"].get_ydata()[shift.index] > 1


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
