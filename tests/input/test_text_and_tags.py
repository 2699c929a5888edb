"""Text with few repeats, ids and lists of tags are watched by their length and their content."""

import re

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from skmonitor import CDFChangeMonitor
from skmonitor._input._packing import packed_tags, tag_keys

from ..streams import normal, readings, reloaded, rng, saved

FAULTS = {
    "cut": (lambda keys: [key[:12] for key in keys], r"the length of 'key' fell from 3\d to 12 "),
    "doubled": (lambda keys: np.repeat(keys, 2).tolist(), r"\d\d% of 'key' repeats a recent value"),
    "placeholder": (lambda keys: ["unknown"] * 2000, r"100% of 'key' is exactly 'unknown'"),
    "some placeholders": (
        lambda keys: [key if i % 9 else "n.a." for i, key in enumerate(keys)],
        r"1\d% of 'key' is exactly 'n.a.', against 0%",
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


@pytest.mark.filterwarnings("ignore:The values of 'key' are not watched")  # Once all are null.
@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("m", [0, 1000])
def test_unique_text_goes_wrong(fault, m):
    rows, monitor = keyed(fault), CDFChangeMonitor()
    result = (monitor.fit(rows[:m]) if m else monitor).scan(rows[m:])
    (event,) = result.events
    assert (event.features, event.severity) == (("key",), "breakage")
    assert 2000 <= m + event.index < 2300
    assert re.search(FAULTS[fault][1], str(event))
    assert "The course of key" in result.to_html()


@pytest.mark.parametrize("fault", ["cut", "some placeholders"])
def test_rows_one_by_one_give_the_same_through_a_checkpoint(fault):
    rows, looped = keyed(fault)[:2400], CDFChangeMonitor()
    records = rows.to_dict("records")
    for start, end in (0, 300), (300, 2005), (2005, 2400):
        readings(looped, records[start:end])
        looped = reloaded(looped)
    assert list(map(str, looped.events_)) == list(map(str, CDFChangeMonitor().update_many(rows)))
    assert looped.status().features["key"].type == "text"


def test_serial_ids_gain_digits_with_no_alarm_and_in_bounded_memory():
    monitor, sizes = CDFChangeMonitor(), []
    for start in 0, 20_000, 40_000:
        assert not monitor.update_many([f"order-{i}" for i in range(start, start + 20_000)])
        sizes.append(len(saved(monitor)))
    assert sizes[2] < 1.1 * sizes[0]
    assert len(monitor._stream.level_names) <= 8192
    assert monitor.update_many([f"order-{i} " for i in range(60_000, 60_100)])


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame])
@pytest.mark.parametrize(
    ("change", "sentence"),
    [
        (lambda t, r: t + ["fresh"] * (r.random() < 0.1), "has a new tag, 'fresh', in about "),
        (lambda t, r: [tag for tag in t if tag != "t7"], "has had no 't7' for "),
        (lambda t, r: t[:1], "the length of 'tags' "),
    ],
)
def test_lists_of_tags_change(frame, change, sentence):
    rows = frame(tagged(change))
    monitor = CDFChangeMonitor().fit(rows[:2000])
    result = monitor.scan(rows[2000:])
    assert 1000 <= result.events[0].index < 1800
    assert sentence in str(result.events[0])
    assert "The course of tags" in result.to_html()
    assert monitor.status().features["tags"].type == "tags"


def test_unchanged_tags_are_quiet():
    assert not CDFChangeMonitor().update_many([{"tags": tags} for tags in tagged()["tags"]])


@given(st.lists(st.sampled_from([f"t{k}" for k in range(50)]), max_size=40))
def test_a_packed_list_has_its_number_and_up_to_three_of_its_tags(tags):
    names = {}
    packed = packed_tags(tags, names)
    kept = {names[key] for key in tag_keys(np.array([packed]))[0] if not np.isnan(key)}
    assert int(packed) == min(len(set(tags)), 31)
    assert kept <= set(tags)
    assert len(kept) == min(len(set(tags)), 3)
    assert packed == packed_tags(tags[::-1], {})


def test_types_can_be_given_and_a_vector_is_no_list_of_tags():
    rows = [{"codes": [i % 5, 9], "note": f"n{i % 7}"} for i in range(100)]
    monitor = CDFChangeMonitor(feature_types={"codes": "tags", "note": "text"}).fit(rows)
    assert [each.type for each in monitor.status().features.values()] == ["tags", "text"]
    with pytest.raises(TypeError, match="holds lists of tags, but got 'a,b'"):
        monitor.update({"codes": "a,b", "note": "n"})
    with pytest.raises(TypeError, match="'codes' holds a list"):
        CDFChangeMonitor().fit(rows)


@pytest.mark.parametrize("rows", [keyed("cut"), pd.DataFrame(tagged(lambda t, r: [*t, "new"]))])
def test_their_events_can_be_plotted(rows):
    pyplot = pytest.importorskip("matplotlib.pyplot")
    from skmonitor.plotting import plot_event

    result = CDFChangeMonitor().scan(rows)
    assert rows.columns[-1] in plot_event(result.events[0], rows).get_title()
    assert len(result.plot()) == 2
    pyplot.close("all")
