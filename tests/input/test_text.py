"""Numbers as text, free text, ids and tags give the right events, also from a file."""

import csv
import re
import warnings

import numpy as np
import pandas as pd
import polars as pl
import pyarrow.csv
import pytest
from river.stream import iter_csv

from skmonitor import CDFChangeMonitor, MeanChangeMonitor, MonitorWarning

from ..streams import (
    alarms,
    first_event,
    normal,
    readings,
    rng,
    saved,
)

SHIFTED = normal(1500, change=1000, shift=1)


def types(monitor):
    return [each.type for each in monitor.status().features.values()]


@pytest.mark.parametrize("first", ["", "N/A", "-", " null ", "None"])
@pytest.mark.parametrize("spell", [float, lambda v: f" {v:+.17e} "])
@pytest.mark.parametrize("m", [0, 500])
def test_numbers_and_missing_values_as_text(first, spell, m):
    assert alarms([first, *map(spell, SHIFTED[1:])], m) == alarms([None, *SHIFTED[1:]], m) != []


@pytest.mark.parametrize("values", [SHIFTED, (20 + 5 * SHIFTED).astype(int), [3, *SHIFTED]])
def test_the_mean_monitor_takes_numbers_as_text(values):
    (event,) = MeanChangeMonitor().update_many(list(map(str, values)))
    assert event == MeanChangeMonitor().update_many(values)[0]


@pytest.mark.parametrize(
    ("change", "kind"),
    [
        (lambda codes: np.where(rng(1).random(len(codes)) < 0.1, 155, codes), "levels"),
        (
            lambda codes: np.where(
                codes == 170, rng(1).choice(codes[codes != 170], len(codes)), codes
            ),
            "levels",
        ),
        (lambda codes: codes + 200, "levels"),
    ],
    ids=["new", "vanished", "shift"],
)
def test_whole_numbers_as_text_are_codes_and_numbers(change, kind):
    shares = np.where(np.arange(30) == 17, 4.0, 1)
    codes = 10 * rng().choice(30, 3500, p=shares / shares.sum())
    codes[2000:] = change(codes[2000:])
    event = first_event(codes.astype(str), 1000)
    assert event.index >= 1000
    assert event.changes[0].kind == kind


def test_a_shift_in_many_whole_numbers_as_text():
    assert alarms((10**6 + 1000 * SHIFTED).astype(int).astype(str))[0] >= 1000


@pytest.mark.parametrize(
    ("learned", "later"),
    [
        (["3", "4", "other"], [3, 4.0, "other"]),
        (["3", "4", "17"], [3, 4, 17]),
        (["True", "False", "maybe"], [True, np.False_, "maybe"]),
        (["true", "false"], [True, False]),
        ([True, False], ["True", "False"]),
        (["a", "b", ""], ["a", "b", None]),
    ],
)
def test_another_spelling_is_the_same_value(learned, later):
    picks = rng().integers(len(learned), size=1500)
    monitor = CDFChangeMonitor().fit([learned[i] for i in picks[:500]])
    found, expected = (monitor.scan([each[i] for i in picks[500:]]) for each in (later, learned))
    assert found.to_frame().equals(expected.to_frame())
    assert not found.events


@pytest.mark.parametrize(
    "params",
    [{"groups": [["x"]]}, {"feature_types": dict.fromkeys(["meta", "wait", "extra"], "ignore")}],
)
@pytest.mark.parametrize("convert", [list, pd.DataFrame])
def test_unwatched_columns_may_hold_anything_or_be_absent(params, convert):
    rows = [{"meta": {"a": [1]}, "x": value, "wait": pd.Timedelta(1)} for value in SHIFTED]
    with warnings.catch_warnings(action="error"):
        monitor = CDFChangeMonitor(missing="raise", **params).fit(convert(rows[:500]))
        monitor.update_many(convert([{"x": row["x"], "extra": 1j} for row in rows[500:800]]))
        readings(monitor, rows[800:])
    assert [500 + event.index for event in monitor.events_] == alarms(SHIFTED, 500, missing="raise")
    assert types(monitor) == ["ignore", "number", "ignore"]


@pytest.fixture(scope="module")
def orders(tmp_path_factory):
    n, generator = 3000, rng()
    row = np.arange(n)
    frame = pd.DataFrame(
        {
            "at": pd.date_range("2024-01-01", periods=n, freq="7min"),
            "id": [f"o-{i}" for i in row],
            "amount": (generator.lognormal(3, 0.4, n) * np.where(row >= 1200, 1.6, 1)).round(2),
            "items": generator.poisson(3, n),
            "country": np.where(
                (row >= 2200) & (generator.random(n) < 0.4), "nz", generator.choice(["fr", "de"], n)
            ),
            "paid": generator.random(n) < 0.9,
        }
    )
    frame.loc[generator.random(n) < 0.04, "amount"] = None
    frame.loc[generator.random(n) < 0.02, "country"] = None
    path = tmp_path_factory.mktemp("orders") / "orders.csv"
    frame.to_csv(path, index=False)
    return path, frame, CDFChangeMonitor().update_many(frame)


@pytest.mark.parametrize(
    "read",
    [
        pd.read_csv,
        lambda path: pl.read_csv(path, try_parse_dates=True),
        pyarrow.csv.read_csv,
        lambda path: (x for x, _ in iter_csv(path)),
    ],
)
def test_one_file_through_every_reader(orders, read):
    path, frame, expected = orders
    found = CDFChangeMonitor().update_many(read(path))
    assert (
        [event.features for event in found]
        == [event.features for event in expected]
        == [("amount",), ("country",)]
    )
    for event, other in zip(found, expected, strict=True):
        assert (event.index, event.change_point) == pytest.approx(
            (other.index, other.change_point), abs=4
        )
        assert event.time == frame["at"][event.index]


@pytest.mark.parametrize("above", [["Report,,"], ["Report,,", ",,", "May,,", ",,"]])
def test_a_title_above_the_header_gives_a_warning(above):
    lines = [f"{x:.2f},{i % 7},Paris" for i, x in enumerate(normal(600))]
    with pytest.warns(MonitorWarning, match="'Report' seems to hold numbers"):
        CDFChangeMonitor().update_many(csv.DictReader([*above, "amount,items,city", *lines]))


FAULTS = {
    "cut": (lambda keys: [key[:12] for key in keys], r"the length of 'key' fell from 3\d to 12 "),
    "doubled": (lambda keys: np.repeat(keys, 2).tolist(), r"\d\d% of 'key' repeats a recent value"),
    "placeholder": (lambda keys: ["unknown"] * 2000, "ASCII letters in 'key' rose from .* to 1 "),
    "some placeholders": (
        lambda keys: [key if i % 9 else "n.a." for i, key in enumerate(keys)],
        r"1\d% of the length of 'key' is exactly 4, against 0%",
    ),
    "null": (lambda keys: [None] * 2000, r"'key' is missing in 100% of rows"),
}


def keyed(fault):
    random = rng()
    keys = [random.bytes(size).hex() for size in random.integers(10, 25, 4000)]
    keys[2000:] = FAULTS[fault][0](keys[2000:])[:2000]
    return pd.DataFrame({"price": normal(4000), "key": keys})


def tagged(change=lambda tags, random: tags):
    random = rng()
    lists = [
        [f"t{k}" for k in random.choice(30, n, replace=False)] for n in random.integers(0, 5, 6000)
    ]
    return {"tags": lists[:3000] + [change(tags, random) for tags in lists[3000:]]}


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("m", [0, 1000])
def test_unique_text_goes_wrong(fault, m):
    rows, monitor = keyed(fault), CDFChangeMonitor()
    result = (monitor.fit(rows[:m]) if m else monitor).scan(rows[m:])
    event = result.events[0]
    assert (event.features, event.severity) == (("key",), "breakage")
    assert m + event.index >= 2000
    assert re.search(FAULTS[fault][1], str(event))
    assert not re.search("unknown|n[.]a[.]", str(event) + str(event.to_dict()))


def test_serial_ids_gain_digits_with_no_alarm_and_in_bounded_memory():
    monitor, sizes = CDFChangeMonitor(), []
    for start in 0, 10_000, 20_000:
        assert not monitor.update_many([f"order-{i}" for i in range(start, start + 10_000)])
        sizes.append(len(saved(monitor)))
    assert sizes[2] < 1.1 * sizes[1]
    assert monitor.update_many([f"order-{i} " for i in range(30_000, 30_100)])


@pytest.mark.parametrize(
    ("change", "sentence"),
    [
        (lambda t, r: t + ["fresh"] * (r.random() < 0.1), "has a new tag, 'fresh', in "),
        (lambda t, r: [tag for tag in t if tag != "t7"], "has had no 't7' for "),
        (lambda t, r: t[:1], "the length of 'tags' "),
    ],
)
def test_lists_of_tags_change(change, sentence):
    rows = pl.DataFrame(tagged(change))
    monitor = CDFChangeMonitor().fit(rows[:2000])
    result = monitor.scan(rows[2000:])
    assert result.events[0].index >= 1000
    assert sentence in str(result.events[0])
    assert "tags" in result.to_html()
    assert monitor.status().features["tags"].type == "tags"


def test_unchanged_tags_are_quiet():
    assert not CDFChangeMonitor().update_many([{"tags": tags} for tags in tagged()["tags"]])


@pytest.mark.parametrize("kind", ["text", "tags"])
def test_their_events_can_be_plotted(kind):
    rows = keyed("cut") if kind == "text" else pd.DataFrame(tagged(lambda t, r: [*t, "new"]))
    pyplot = pytest.importorskip("matplotlib.pyplot")
    from skmonitor.plotting import plot_event

    result = CDFChangeMonitor().scan(rows)
    assert rows.columns[-1] in plot_event(result.events[0], rows).get_title()
    assert len(result.plot()) == 2
    pyplot.close("all")
