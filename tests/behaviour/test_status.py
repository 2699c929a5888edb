"""What the status says of each feature, and what a monitor warns of."""

import json
import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from river import forest
from river.datasets import synth

import skmonitor
from skmonitor import CDFChangeMonitor, MonitorWarning

from ..streams import (
    autoregression,
    normal,
)


def awkward_frame(n=1000):
    return pd.DataFrame(
        {
            "at": pd.date_range("2024", periods=n, freq="h"),
            "id": pd.Categorical([f"u{i}" for i in range(n)]),
            "empty": np.nan,
            "slow": autoregression(n, 0.995, 3),
            "flat": 0,
            "x": normal(n),
        }
    )


@pytest.mark.parametrize("method", ["fit", "update_many"])
def test_status_names_what_is_not_watched(method):
    monitor = CDFChangeMonitor(warm_up=1000)
    with pytest.warns(MonitorWarning) as caught:
        getattr(monitor, method)(awkward_frame())
    assert sum("'empty'" in str(each.message) for each in caught) == 1
    before, status = pickle.dumps(monitor), monitor.status()
    assert pickle.dumps(monitor) == before
    states = {name: each.state for name, each in status.features.items()}
    assert states == {
        **dict.fromkeys(["at", "empty"], "unwatched"),
        "slow": "weak" if method == "fit" else "learning",  # Its wandering has raised an alarm.
        **dict.fromkeys(["id", "flat", "x"], "watching"),
    }
    assert [name for name, each in status.features.items() if each.reason] == [
        "at",
        "empty",
        "slow",
    ]
    assert status.to_frame().set_index("feature").type["id"] == "category"
    assert (
        json.loads(json.dumps(status.to_dict(), allow_nan=False))["features"]["x"]["p_value"] > 0.5
    )
    assert str(status).splitlines()[1].split()[:3] == ["feature", "type", "state"]


def test_status_through_the_cycle():
    monitor, x = CDFChangeMonitor(groups=[[0]]), normal((1200, 2), change=1000, shift=3)
    assert (monitor.status().rows, monitor.status().learning, monitor.status().features) == (
        0,
        True,
        {},
    )
    seen = []
    for part in np.split(x, [100, 990, 1004]):
        monitor.update_many(part)
        seen.append(monitor.status())
    assert [each.features[0].state for each in seen] == [
        "learning",
        "watching",
        "watching",
        "learning",
    ]
    assert "no group" in seen[1].features[1].reason
    assert seen[1].features[0].effect < 0.1


def test_status_shows_a_change_that_was_too_small_to_report():
    monitor = CDFChangeMonitor(min_effect=0.5).fit(normal(1000))
    monitor.update_many(normal(1000, 1) + 0.6)
    assert monitor.status().features[0].effect == pytest.approx(0.24, abs=0.1)


def test_rivers_ensembles_stay_silent():
    detector = CDFChangeMonitor(warm_up=100)
    models = [
        (
            forest.ARFClassifier(3, drift_detector=detector, warning_detector=detector, seed=0),
            synth.Agrawal(seed=0),
        ),
        (
            forest.ARFRegressor(3, drift_detector=detector, warning_detector=detector, seed=0),
            synth.Friedman(seed=0),
        ),
    ]
    with warnings.catch_warnings(record=True, action="always") as caught:
        for model, stream in models:
            for x, y in stream.take(800):
                model.learn_one(x, y)
    assert not caught


def test_its_classes_are_public():
    status = CDFChangeMonitor().fit(normal(100)).status()
    assert type(status) is skmonitor.Status
    assert type(status.features[0]) is skmonitor.FeatureStatus


def restless(n_days, rows_a_day, spread):
    days = np.repeat(spread * normal(n_days, 3), rows_a_day)
    times = pd.date_range("2020-01-01", periods=len(days), freq=f"{86_400 // rows_a_day}s")
    return pd.DataFrame({"x": days + normal(len(days))}, times)


@pytest.mark.filterwarnings("ignore::skmonitor.MonitorWarning")
def test_a_delay_too_long_to_be_of_use_is_weak_with_its_cause():
    def entry(rows, **params):
        return next(iter(CDFChangeMonitor(**params).fit(rows).status().features.values()))

    weeks = restless(700, 20, 0).assign(x=lambda rows: rows.x + np.repeat(normal(50, 4), 280))
    slow = entry(weeks)
    assert (slow.state, slow.expected_delay > 28 * 20) == ("weak", True)
    assert "over 28 days to find, since it ordinarily varies" in slow.reason
    assert "a forecast" in slow.reason

    weeks.index = pd.date_range("2020-01-01", periods=len(weeks), freq="s")
    assert entry(weeks).state == "watching"  # Those rows take minutes.
    assert entry(restless(700, 1, 0)).state == "watching"  # A month is only a few rows.
    assert (
        "over 5,000 rows to find under its min_effect" in entry(normal(900), min_effect=0.6).reason
    )
