"""Text that changes its form, files that were misread, and tables that are too wide."""

import csv
import io
import warnings

import numpy as np
import pandas as pd
import pytest

from skmonitor import CDFChangeMonitor, MonitorWarning

from ..streams import normal, reloaded

AMOUNTS = 80 * normal(1200) + np.repeat([500, 1400], 600)


def german(amount):
    return f"{amount:,.0f}".replace(",", ".")


def warnings_of(rows, *, by_row=False, **params):
    monitor = CDFChangeMonitor(**params)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for row in rows if by_row else ():
            monitor.update(row)
        monitor.update_many([] if by_row else rows)
        reloaded(monitor).update_many(rows[-5:])
    return [str(each.message) for each in caught]


NEW_FORMS = {
    "thousands separator": [f"{x:,.2f}" for x in AMOUNTS],
    "decimal comma": [f"{x:.2f}".replace(".", ".,"[i >= 600]) for i, x in enumerate(AMOUNTS)],
    "unit": [f"{x:.1f}" + " ms" * (i >= 600) for i, x in enumerate(AMOUNTS)],
    "currency": ["$" * (i >= 600) + f"{x:.1f}" for i, x in enumerate(AMOUNTS)],
    "true and false": ["True", "False", "False"] * 200 + ["yes", "no", "no"] * 200,
    "dot marks thousands": list(map(german, AMOUNTS)),
    "decimal point": list(map(german, AMOUNTS[::-1])),
}


@pytest.mark.parametrize("cause", NEW_FORMS)
@pytest.mark.parametrize("missing", ["category", "omit", "raise"])
@pytest.mark.parametrize("by_row", [False, True])
def test_numbers_that_change_their_form_are_told_of_once(cause, missing, by_row):
    rows = [{"amount": text} for text in NEW_FORMS[cause]]
    told = [each for each in warnings_of(rows, by_row=by_row, missing=missing) if "Convert" in each]
    assert len(told) == 1
    assert cause in told[0]
    assert "'amount'" in told[0]


@pytest.mark.parametrize(
    ("texts", "cause"),
    [
        ([german(x) for x in 1000 + 80 * normal(500)], "dot marks thousands"),
        ([f"{x:.1f} ms" for x in AMOUNTS], "with a unit"),
        ([f"{x:.0f}km/h" for x in AMOUNTS], "with a unit"),
    ],
)
def test_forms_that_are_doubtful_in_the_learning_sample(texts, cause):
    with pytest.warns(MonitorWarning, match=cause):
        CDFChangeMonitor().fit(texts[:500])


@pytest.mark.parametrize(
    "texts",
    [
        np.random.default_rng(0).choice(["3G", "4G", "5G"], 1000),
        [f"{x:.3f}" for x in 5 + normal(1000)],
        [str(round(x, 3)) for x in 5 + normal(1000)],
        ["timeout" if i % 90 == 7 else str(x) for i, x in enumerate(normal(1000))],
    ],
    ids=["labels", "three decimals", "rounded", "a stray word"],
)
def test_sound_text_gives_no_warning(texts):
    assert warnings_of(list(texts)) == []


@pytest.mark.parametrize(
    ("values", "filler"), [(normal(2000), -999), (["a", "b"] * 1000, "unknown")]
)
def test_gaps_that_turn_into_a_value_are_told_as_that(values, filler):
    values = np.random.default_rng(0).permutation(values).tolist()
    gaps = np.random.default_rng(1).random(2000) < 0.2
    rows = [(None, filler)[i >= 1000] if gaps[i] else x for i, x in enumerate(values)]
    event, *_ = CDFChangeMonitor().update_many(rows)
    assert repr(filler) in str(event)


def test_gaps_that_are_really_filled_name_no_value():
    x = np.where((normal(2000, 1) > 1) & (np.arange(2000) < 1000), np.nan, normal(2000))
    (event,) = CDFChangeMonitor().update_many(x)
    assert "stand for" not in str(event)


@pytest.mark.parametrize("line", ["sep=,", "sep=;", "Sales in March", "Sales in March,"])
def test_a_line_above_the_header(line):
    text = pd.DataFrame(normal((600, 2)), columns=["a", "b"]).to_csv(
        sep=";" if ";" in line else ",", index=False
    )
    told = warnings_of(pd.read_csv(io.StringIO(f"{line}\n{text}")))
    assert any("Skip that line" in each for each in told)


@pytest.mark.parametrize("row", [5, 550])
def test_a_ragged_row_of_a_dict_reader(row):
    lines = ["a,b", *(f"{a},{b}" + ",7" * (i == row) for i, (a, b) in enumerate(normal((600, 2))))]
    with pytest.raises(TypeError) if row < 500 else pytest.warns(MonitorWarning) as caught:
        CDFChangeMonitor().update_many(csv.DictReader(lines))
    assert "more values than the header" in str(caught.value if row < 500 else caught[0].message)


@pytest.mark.parametrize(
    "X",
    [
        [{f"word{i}": 1 for i in range(100_000)}],
        [{f"word{row}-{i}": 1 for i in range(200)} for row in range(300)],
        np.zeros((12, 20_001)),
        pd.DataFrame(np.zeros((12, 20_001))),
    ],
    ids=["keys", "new keys", "array", "frame"],
)
@pytest.mark.parametrize("method", ["fit", "update_many"])
def test_too_many_features_are_refused(X, method):
    monitor = CDFChangeMonitor()
    with pytest.raises(ValueError, match="the limit is 20,000. Select some"):
        getattr(monitor, method)(X)
    assert not monitor.status().features
