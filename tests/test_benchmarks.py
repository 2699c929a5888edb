"""The benchmarks run, and score what they say they do. Those on real data need a folder of it."""

import json
from argparse import Namespace
from pathlib import Path

import numpy as np
import pytest

BENCHMARKS = Path(__file__).parents[1] / "benchmarks"


@pytest.fixture(autouse=True)
def _importable(monkeypatch):
    monkeypatch.syspath_prepend(BENCHMARKS)


def test_the_papers_study_adds_to_its_saved_runs(tmp_path):
    from paper.power import power
    from paper.study import Study

    def outcomes(folder, runs):
        study = Study(Namespace(effort=1, seed=0, jobs=1, results=tmp_path / folder))
        (found,) = study.outcomes(power, "paper", [("sd", 1, 3, 0, 5)], runs).values()
        return found

    first, at_once = outcomes("resumed", 2), outcomes("whole", 4)
    assert len(first) == 2
    assert np.array_equal(outcomes("resumed", 4), at_once)
    assert len(set(at_once[:, 0])) == 4
    assert at_once[:, 0].max() < 1000


def test_the_scorecard_saves_and_prints_the_rows_of_its_baseline(tmp_path, monkeypatch, capsys):
    import scorecard

    arguments = [".", "delays", "--effort=0.001", "--jobs=1", f"--results={tmp_path}"]
    monkeypatch.setattr("sys.argv", ["scorecard.py", *arguments])
    monkeypatch.setenv("SKMONITOR_DATA", "")  # So that it is put back.
    scorecard.main()
    delays = json.loads((tmp_path / "scorecard.json").read_text())["delays"]["skmonitor"]
    assert delays.keys() == json.loads(scorecard.BASELINE.read_text())["delays"]["ADWIN"].keys()
    assert 1 <= delays["+8 sd at row 40, no `fit`"] < delays["+0.25 sd"]
    assert "| sd doubled |" in capsys.readouterr().out


def test_the_f1_score_matches_each_change_point_once():
    from scores.series import f1_score

    # With row 0, two of three found points are right, and two of three marked ones are found.
    assert f1_score([[10, 12]], [11, 50]) == pytest.approx(2 / 3)


def test_the_ablation_switches_off_names_that_exist():
    from ablation import WITHOUT

    stuck, first_alarms = ["ok"] * 1000 + ["fail"] * 300, {}
    for monitor in WITHOUT:
        with monitor.prepared():
            first_alarms[monitor.name] = min(monitor.alarms(stuck, 500), default=(np.inf,))[0]
    assert 1000 <= first_alarms["nothing"] < first_alarms["the run test"]
