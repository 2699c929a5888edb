import sys

import pandas as pd
import pytest

from skmonitor import CDFChangeMonitor, MonitorWarning

from ..streams import normal

X = normal(3000, 0, 1500, 2)


@pytest.mark.parametrize("method", ["update_many", "scan"])
def test_a_bar_counts_every_row_and_changes_no_event(method, capsys):
    quiet = CDFChangeMonitor().update_many(X)
    assert capsys.readouterr().err == ""
    result = getattr(CDFChangeMonitor(), method)(X, progress=True)
    assert "3.00k/3.00k" in capsys.readouterr().err
    assert [e.index for e in getattr(result, "events", result)] == [e.index for e in quiet] != []


def test_frames_share_one_bar(capsys):
    frames = (pd.DataFrame({"x": part}) for part in X.reshape(3, -1))
    CDFChangeMonitor().update_many(frames, progress=True)
    shown = capsys.readouterr().err
    assert "3.00k/3.00k" in shown
    assert shown.count("\n") == 1


def test_without_tqdm_the_rows_are_consumed_all_the_same(monkeypatch):
    monkeypatch.setitem(sys.modules, "tqdm.auto", None)
    with pytest.warns(MonitorWarning, match="pip install tqdm"):
        assert CDFChangeMonitor().update_many(X, progress=True)


def test_progress_is_a_bool():
    monitor = CDFChangeMonitor()
    with pytest.raises(TypeError, match="progress must be True or False"):
        monitor.update_many(X, progress="yes")
    assert monitor.status().rows == 0
