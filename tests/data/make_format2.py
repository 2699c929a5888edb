"""How release 0.2.0 made the files in format2/ and spark_layout2/. They are never made again."""

import json
from datetime import timedelta
from pathlib import Path

from skmonitor import CDFChangeMonitor, MeanChangeMonitor
from tests.streams import mixed_records, normal, phase_rows, regimes, shop_rows

HERE = Path(__file__).parent
STREAMS = {
    "phases": phase_rows,
    "incident": lambda: regimes(100, means=(0, 0, 0, 5, 0, 0, 0, 0, 2)),
    "shop": shop_rows,
    "loads": lambda: [row["load"] for row in shop_rows()[300:]],
    "mixed": lambda: mixed_records(600, 380),
    "joint": lambda: normal((600, 2), change=380),
}
SHORT = {"warm_up": 200, "max_history": 16}
DAILY = {"warm_up": 50, "max_history": 16, "period": timedelta(days=1)}
# Each monitor is saved once it has been in a phase for so many rows.
CASES = {
    "warming-up": (CDFChangeMonitor(**SHORT), "phases", "warming up", 100),
    "watching": (CDFChangeMonitor(**SHORT, horizon=5000), "phases", "watching", 100),
    "alarmed": (CDFChangeMonitor(**SHORT), "phases", "alarmed", 1),
    "relearning": (CDFChangeMonitor(**SHORT), "phases", "relearning", 20),
    "alarmed-again": (CDFChangeMonitor(**SHORT), "incident", "alarmed again", 1),
    "holding": (CDFChangeMonitor(**SHORT, on_drift="continue"), "phases", "holding", 20),
    "paper": (CDFChangeMonitor(**SHORT, calibration="paper"), "phases", "watching", 100),
    "mean": (MeanChangeMonitor(**SHORT), "joint", "watching", 100),
    "joint": (CDFChangeMonitor(**SHORT, min_effect=0.05), "joint", "watching", 100),
    "mixed-warming-up": (CDFChangeMonitor(**SHORT), "mixed", "warming up", 100),
    "mixed": (CDFChangeMonitor(**SHORT, direction={"size": "increase"}), "mixed", "watching", 100),
    "time-awaiting": (CDFChangeMonitor(**DAILY), "shop", "awaiting", 10),
    "time-season": (CDFChangeMonitor(**SHORT), "shop", "watching", 300),
    "time-relearning": (CDFChangeMonitor(**SHORT), "shop", "relearning", 20),
    "row-season": (CDFChangeMonitor(**SHORT), "loads", "watching", 30),
}


def account_of(monitor):
    """What a user can read of a monitor: facts, and figures that are subject to rounding."""
    status, events = monitor.status(), monitor.events_
    changes = [change for event in events for change in event.changes]
    return {
        "facts": {
            "rows": status.rows,
            "flags": [monitor.drift_detected, monitor.warning_detected],
            "features": [[each.state, str(each.period)] for each in status.features.values()],
            "events": [[e.index, e.change_point, str(e.time), str(e.change_time)] for e in events],
            "changes": [[change.feature, change.kind] for change in changes],
        },
        "figures": [
            monitor.statistic_,
            monitor.p_value_,
            *(event.statistic for event in events),
            *(change.effect for change in changes),
        ],
    }


def save_monitors(folder):
    folder.mkdir()
    for name, (monitor, stream, phase, rows_left) in CASES.items():
        rows, seen = STREAMS[stream](), 0
        while rows_left:
            monitor.update(rows[seen])
            seen += 1
            rows_left -= monitor._stream.cycle.phase == phase
        monitor.save(folder / f"{name}.skm")
        expected = {"stream": stream, "seen": seen, "saved": account_of(monitor)}
        expected["at_the_end"] = account_of(monitor.partial_fit(rows[seen:]))
        (folder / f"{name}.json").write_text(json.dumps(expected) + "\n")


def save_spark_key(folder):
    """A key just after a change that has raised no alarm yet, and with a stray row held."""
    from tests.spark.test_worker import FAR, Key

    folder.mkdir()
    state = Key().send([*range(405), FAR]).get
    for field, content in zip(("checkpoint", "positions", "times"), state, strict=True):
        (folder / field).write_bytes(content)


if __name__ == "__main__":
    save_monitors(HERE / "format2")
    save_spark_key(HERE / "spark_layout2")
