"""A wide batch is run circuit by circuit, and put back at an alarm. Nothing of that may show."""

import io
import warnings

import numpy as np
import pandas as pd
import pytest

from skmonitor import CDFChangeMonitor
from skmonitor._checkpoint import _archive
from skmonitor._cycle import _stream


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


def saved_after(table, settings):
    monitor, file = CDFChangeMonitor(**settings), io.BytesIO()
    with warnings.catch_warnings(action="ignore"):
        monitor.partial_fit(table).save(file)
    return len(monitor.events_), *_archive.unpack(file.getvalue())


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
    n_events, document, values = saved_after(table, settings)
    monkeypatch.setattr(_stream, "Backup", lambda: None)
    _, expected_document, expected_values = saved_after(table, settings)
    assert n_events >= 5
    assert document == expected_document
    np.testing.assert_array_equal(values, expected_values)
