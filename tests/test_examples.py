"""The examples, and the code in the README and the docs."""

import os
import re
import runpy
import subprocess
import sys
from datetime import datetime
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest

from .spark_support import needs_spark
from .streams import normal

ROOT = Path(__file__).parents[1]
PAGES = [
    page
    for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")]
    if "```python" in page.read_text()
]
NASDAQ = os.environ.get("SKMONITOR_NASDAQ_CSV")


def run(folder, *arguments):
    """Run Python in a new process, for code that may change the state of its own."""
    environment = os.environ | {
        "MPLBACKEND": "Agg",
        "PYSPARK_PYTHON": sys.executable,
        "SPARK_LOCAL_IP": "127.0.0.1",
    }
    done = subprocess.run(
        [sys.executable, *arguments], cwd=folder, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.fixture
def run_script(tmp_path, monkeypatch, capsys):
    """Run a script in this process, which saves seconds of imports, and return its output."""

    def run_here(path, *arguments):
        monkeypatch.setattr(sys, "argv", [path, *arguments])
        runpy.run_path(str(ROOT / path), run_name="__main__")
        return capsys.readouterr().out

    monkeypatch.chdir(tmp_path)
    plt.switch_backend("Agg")
    yield run_here
    plt.close("all")


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("sklearn_pipeline", r"Inputs: .* feature 4 .*\nPredictions: "),
        ("river_retraining", r"Row 40\d\d: .*\n  Retraining"),
        ("custom_components", r"1 alarm.\n.* from about row 1[45]\d\d"),
        ("checkpoint_resume", r"Drift detected.*\nThe same as without a break: True"),
        (
            "segments_and_volume",
            r"(?s)'amount' in segment 'Nelson' rose.*'wait' in segment 'Hamilton' rose.*"
            r"no 'Napier'.*'\(volume\)' fell.*has had no rows",
        ),
    ],
)
def test_example(name, expected, run_script):
    assert re.search(expected, run_script(f"examples/{name}.py"))


def test_the_winner_of_the_search_finds_fresh_changes_sooner_than_the_loser(run_script):
    output = run_script("examples/grid_search.py")
    assert len(re.findall(r"score 0\.\d+", output)) == 12
    delays = re.findall(r"(?:Winner|Loser): shape (\d+), dependence (\d+)", output)
    winner, loser = np.array(delays, int)
    assert (winner < 0.9 * loser).all()


@needs_spark
def test_spark_example(tmp_path):
    output = run(tmp_path, ROOT / "examples" / "spark_devices.py")
    assert re.search(r"\+\n\| +3\|drift\|.*\n\+", output)


def test_the_quickstart_tells_each_fault_and_nothing_else(tmp_path, run_script):
    output = run_script("examples/quickstart.py")
    told = re.findall(
        r"from about row (\d+), '(\w+)' (no longer|rose|in segment \S+|changed)", output
    )
    inputs = [(int(row), *words) for row, *words in told if words[0] != "prediction"]
    assert inputs == [
        (pytest.approx(300, abs=10), "green", "no longer"),
        (pytest.approx(600, abs=10), "saturation", "rose"),
        (pytest.approx(900, abs=10), "edges", "in segment 'north'"),
    ]
    assert len(inputs) == output.count(" detected at ") - output.count(", 'prediction' ")
    quoted = re.findall(r"^> (.+)", (ROOT / "README.md").read_text(), re.MULTILINE)
    assert len(quoted) == 2
    for sentence in quoted:  # Another version of the forest may move the figures.
        assert re.sub(r"\d+", "", sentence) in re.sub(r"\d+", "", output)
    assert {path.name for path in tmp_path.iterdir()} == {"quickstart.html", "quickstart.png"}


def test_a_program_of_the_latest_release_still_runs(run_script):
    assert run_script("tests/data/program_0_4_0.py") == "The program ran.\n"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_nasdaq_example_on_a_synthetic_index(tmp_path, run_script, encoding):
    days = np.arange("2012-01-03", "2018-01-01", dtype="datetime64[D]")
    closes = np.exp(np.cumsum(normal(len(days)) * np.where(days < days[1900], 0.01, 0.1)))
    rows = [
        f"{day},{'.' if i == 5 else close}"
        for i, (day, close) in enumerate(zip(days, closes, strict=True))
    ]
    (tmp_path / "index.csv").write_text("\n".join(["DATE,CLOSE", *rows]), encoding)
    output = run_script("examples/nasdaq.py", "index.csv")
    assert "1823 log-returns" in output
    assert output.count("alarm on 2017") == 4


@pytest.mark.skipif(not NASDAQ, reason="set SKMONITOR_NASDAQ_CSV to a CSV of FRED's NASDAQCOM")
def test_nasdaq_example_gives_the_papers_dates(tmp_path):
    output = run(tmp_path, ROOT / "examples" / "nasdaq.py", Path(NASDAQ).resolve())
    dates = re.findall(r"alarm on ([\d-]+)", output)
    assert dates == ["2020-05-04", "2020-05-01", "2018-01-10", "2020-04-22"]


@pytest.mark.parametrize(
    "page",
    [pytest.param(p, id=p.name, marks=[needs_spark] * (p.stem == "spark")) for p in PAGES],
)
def test_code_in_the_docs_runs(page, tmp_path):
    blocks = re.findall(r"```python\n(.*?)```", page.read_text(), re.DOTALL)
    output = run(tmp_path, "-c", "\n".join(blocks))
    assert output, "a page's code should print something"
    for shown in re.findall(r"```text\n(.*?)```", page.read_text(), re.DOTALL):
        assert " ".join(shown.split()) in " ".join(output.split())


def test_csv_example_reports_a_drop_its_recovery_and_a_jump(tmp_path, run_script):
    times = np.datetime64("2024-01-01T00:00") + 5 * np.arange(3000)
    cpu = np.repeat([34, 3, 34, 99], [420, 170, 1900, 510]) + normal(3000)
    rows = [f"{time},{value}" for time, value in zip(times, cpu, strict=True)]
    (tmp_path / "cpu.csv").write_text("\n".join(["timestamp,cpu", *rows]))
    output = run_script("examples/csv_series.py", "cpu.csv")
    told = re.findall(r"at row (\d+) .* row (\d+) .* 'cpu' \w+ from (\S+) to (\S+) ", output)
    alarms, changes, before, after = np.array(told, dtype=float).T
    assert changes.tolist() == [420, 590, 2490]
    assert before == pytest.approx([34, 3, 34], abs=0.2)
    for change, alarm, median in zip(changes, alarms, after, strict=True):
        since = cpu[int(change) : int(alarm) + 1]
        assert median == pytest.approx(np.quantile(since, 0.5, method="nearest"), abs=0.05)
    assert "from about row 420 (2024-01-02 11:00:00)" in output
    assert (tmp_path / "csv_series.png").exists()


@pytest.fixture
def read_series(tmp_path):
    read = runpy.run_path(str(ROOT / "examples" / "csv_series.py"))["read_series"]

    def read_text(text):
        (tmp_path / "series.csv").write_text(text)
        return read(tmp_path / "series.csv")

    return read_text


@pytest.mark.parametrize("separator", [",", ";", "\t"])
def test_csv_example_reads_what_a_spreadsheet_saves(read_series, separator):
    text = "\nday,cpu,\n2024-01-01, 1.5,\n,,\n  \n2024-01-02,N/A,\n"
    name, points = read_series(text.replace(",", separator))
    assert name == "cpu"
    np.testing.assert_equal(points, [(datetime(2024, 1, 1), 1.5), (datetime(2024, 1, 2), np.nan)])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "needs a header"),
        ("Report\nday,cpu\n2024-01-01,1", "line 1 .* expected a header"),
        ("day,cpu\n\n01/02/2024,1", "line 3 is .*01/02/2024.* expected 2024"),
        ("day,cpu\n2024-01-01,1,5", "line 2"),
        ("day;cpu\n2024-01-01;1,5", "line 2"),
    ],
)
def test_csv_example_names_the_line_that_it_cannot_read(read_series, text, cause):
    with pytest.raises(ValueError, match=cause):
        read_series(text)
