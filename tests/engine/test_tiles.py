"""A wide batch is run circuit by circuit, and put back at an alarm. Nothing of that may show."""

import warnings
from itertools import count

import numpy as np
import pandas as pd
import pytest

from skmonitor import CDFChangeMonitor
from skmonitor._checkpoint import _container, freeze
from skmonitor._stream import _feeding


def eventful_table(n, seed):
    """Of 50 features. Many change, each at its own row, and some have seasons, gaps or levels."""
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(n, 50)) + rng.normal(size=(n, 1))
    for column in rng.choice(50, 20, replace=False):
        X[rng.integers(100, n) :, column] += rng.choice([-6, 1, 3])
    X[:, 3] += 3 * np.sin(2 * np.pi * np.arange(n) / 24)
    X[rng.random(n) < 0.1, 4] = np.nan
    X[n - n // 3 :: 7, 5] = np.nan
    X[n // 2 :, 6] = rng.permutation(X[n // 2 :, 6])
    time = pd.Series(pd.date_range("2024-01-01", periods=n, freq="h"))
    table = pd.DataFrame(X).add_prefix("x")
    return table.assign(level=rng.choice(list("abc"), n), time=time.mask(rng.random(n) < 0.01))


def states_in(table, settings, monkeypatch):
    """At some of the alarms, when circuits have just been put back, and at the end."""
    states, after_row = [], _feeding.FedStream._after_row

    def keep_state(stream, **arguments):
        if sum(watch.circuit.found_change for watch in stream.watches) and next(alarms) % 3 == 0:
            states.append(freeze(stream)[0])
        return after_row(stream, **arguments)

    monitor, alarms = CDFChangeMonitor(**settings), count()
    with monkeypatch.context() as patch, warnings.catch_warnings(action="ignore"):
        patch.setattr(_feeding.FedStream, "_after_row", keep_state)
        monitor.update_many(table)
    return [_container.unpack(state) for state in (*states, freeze(monitor._stream)[0])]


@pytest.mark.parametrize(
    ("n", "settings"),
    [
        (10_000, {}),  # The kept rows wrap round.
        (3000, {"max_history": 16}),
        (3000, {"detector": "cusum", "max_history": None}),
        (3000, {"lags": 1, "missing": "omit", "direction": "increase"}),
    ],
)
def test_the_state_is_that_of_a_run_row_by_row(n, settings, monkeypatch):
    table = eventful_table(n, seed=n)
    found = states_in(table, settings, monkeypatch)
    monkeypatch.setattr(_feeding, "Backup", lambda: None)
    assert len(found) > 3
    for state, expected in zip(found, states_in(table, settings, monkeypatch), strict=True):
        assert state[0] == expected[0]
        np.testing.assert_array_equal(state[1], expected[1])
