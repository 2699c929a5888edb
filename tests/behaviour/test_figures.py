"""An event's figures and words agree with the rows as they came."""

import dataclasses
import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from skmonitor import CDFChangeMonitor
from skmonitor._incidents._wording import number_text

from ..relations.tables import mismatched, related
from ..streams import autoregression, normal, reloaded, saved
from .recompute import disagreements

pytestmark = pytest.mark.filterwarnings("ignore::skmonitor.MonitorWarning")
N = 2400
WAVE = np.sin(np.arange(N) * np.pi / 12)
CHANGES = {
    "up": lambda x: x + 1,
    "down": lambda x: x - 4,
    "wider": lambda x: 3 * x,
    "narrower": lambda x: x / 4,
    "shape": np.sign,
    "gaps": lambda x: np.where(x > 0.5, np.nan, x),
    "outliers": lambda x: np.where(x > 1, 100 * x, x),
    "flood": lambda x: np.where(np.arange(len(x)) % 4, x, 0.25),
}
FORMS = {
    "plain": lambda x: x,
    "count": lambda x: np.floor(np.exp(x / 2)),
    "flag": lambda x: np.where(np.isnan(x), np.nan, x > 1),
    "level": lambda x: pd.cut(x, [-np.inf, -1, 0, 2, np.inf], labels=list("abcd")).astype(object),
}


def run(table, m=0, **params):
    monitor = CDFChangeMonitor(**params)
    (monitor.fit(table[:m]) if m else monitor).update_many(table[m:])
    return monitor


@settings(max_examples=25)
@given(
    seed=st.integers(0, 999),
    features=st.lists(
        st.tuples(
            st.sampled_from(list(CHANGES)), st.sampled_from(list(FORMS)), st.sampled_from([0, 3])
        ),
        min_size=1,
        max_size=3,
    ),
    start=st.sampled_from([60, 520, 610, 1500]),
    length=st.sampled_from([40, 300, N]),
    m=st.sampled_from([0, 500]),
)
def test_every_figure_and_direction_is_that_of_the_raw_rows(seed, features, start, length, m):
    columns = {}
    for i, (change, form, amplitude) in enumerate(features):
        x, changed = autoregression(N, 0.3, seed + i), slice(start, start + length)
        x[changed] = CHANGES[change](x[changed])
        columns[f"x{i}"] = FORMS[form](x + amplitude * WAVE)
    table = pd.DataFrame(columns)
    assert disagreements(run(table, m), table, m) == []


@pytest.mark.parametrize(
    "table",
    [
        pd.DataFrame(mismatched(related(N, 5), 2)),
        pd.DataFrame(mismatched(related(N, 2), 1, start=1040)),
        pd.DataFrame(mismatched(related(N, 2), 1, start=1010, end=1300)),
    ],
    ids=["wide", "a pair", "and back"],
)
@pytest.mark.parametrize("m", [0, 1000])
def test_correlations_are_those_of_the_raw_rows(table, m):
    monitor = run(table, m)
    assert monitor.events_
    assert disagreements(monitor, table, m) == []


@pytest.mark.parametrize("spoil", [{"kind": "down"}, {"after": {"median": 0.5}}])
def test_the_check_can_fail(spoil):
    table = pd.DataFrame(normal(N, change=2000))
    monitor = run(table)
    (event,), events = monitor.events_, monitor._stream.events
    (change,) = event.changes
    spoil = spoil | {"after": change.after | spoil.get("after", {})}
    events[0] = dataclasses.replace(event, changes=(dataclasses.replace(change, **spoil),))
    assert disagreements(monitor, table)


@pytest.mark.skipif(
    "SKMONITOR_SERIES" not in os.environ, reason="set SKMONITOR_SERIES to NAB's data"
)
def test_real_series():
    for path in Path(os.environ["SKMONITOR_SERIES"]).rglob("*.csv"):
        table = pd.read_csv(path, index_col=0, parse_dates=True)
        assert disagreements(run(table), table) == []


def test_a_seasonal_error_rate_that_triples_is_said_to_rise():
    rates = np.tile(np.repeat([0.02, 0.2], 12), 250) * np.repeat([1, 3], 3000)
    event, *_ = CDFChangeMonitor().update_many(np.random.default_rng(0).random(6000) < rates)
    (change,) = event.changes
    assert change.kind == "up"
    expected = rates[event.change_point : event.index + 1].mean() / 3
    assert change.before["mean"] == pytest.approx(expected, rel=0.2)


def test_a_dip_in_a_wave_is_not_called_wider():
    x = (100 + 80 * WAVE) * np.where(np.arange(N) < 2000, 1, 0.5) + normal(N)
    assert CDFChangeMonitor().update_many(x)[0].changes[0].kind in ("down", "narrower")


def test_a_pool_of_rare_categories_has_no_name_in_events_or_checkpoints():
    rng, i = np.random.default_rng(3), np.arange(4000)
    rare = rng.random(4000) < np.where(i % 24 < 12, 0.1, 0.4) + 0.3 * (i > 3000)
    levels = np.where(rare, np.char.add("ticket", i.astype(str)), rng.choice(["a", "b"], 4000))
    monitor = run(levels[:3010], period=24)
    assert b"ticket" not in saved(monitor)
    (event,), (again,) = (each.update_many(levels[3010:]) for each in (reloaded(monitor), monitor))
    assert event.to_dict() == again.to_dict()
    assert set(event.changes[0].after) == {"a", "b"}


def test_huge_names_are_cut_short():
    rows = [{"n" * 9999: level} for level in ["a", "b", "b"] * 300 + ["z" * 100_000] * 99]
    result = CDFChangeMonitor().scan(rows)
    assert len(str(result.events[0])) < 500
    assert len(result.to_html()) < 60_000


@pytest.mark.parametrize("seed", range(8, 10))
@pytest.mark.parametrize("in_gaps", [False, True])
def test_a_faint_change_is_told_of_what_raised_the_alarm(in_gaps, seed):
    rng, later = np.random.default_rng(seed), np.arange(500_000) >= 200_000
    x = rng.normal(size=len(later)) + 0.04 * later * (not in_gaps)
    x[rng.random(len(x)) < 0.04 + 0.008 * later * in_gaps] = np.nan
    (event,) = CDFChangeMonitor().update_many(x)
    assert (event.changes[0].kind == "missing") == in_gaps


@pytest.mark.parametrize(
    ("value", "text"), [(999.97, "1,000"), (-99_999.99, "-100,000"), (0.5, "0.5")]
)
def test_a_number_that_rounds_up_is_written_out(value, text):
    assert number_text(value) == text
