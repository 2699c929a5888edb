"""How release 0.1.0 made the files in format1/. They are never made again."""

import json
from pathlib import Path

from skmonitor import CDFChangeMonitor, MeanChangeMonitor
from skmonitor.covariance import KernelLongRunCovariance
from tests.streams import mixed_records, normal, phase_rows, regimes


def save_phases():
    x, folder = phase_rows(), Path(__file__).parent / "format1" / "phases"
    folder.mkdir(exist_ok=True)
    for calibration in "robust", "paper":
        params = {"calibration": calibration, "warm_up": 200, "max_history": 16}
        alarm = CDFChangeMonitor(**params).update_many(x)[0].index + 1
        phases = {
            "warming": 100,
            "due": 300,
            "alarmed": alarm,
            "relearning": alarm + 20,
            "holding": alarm + 20,
        }
        for phase, seen in phases.items():
            on_drift = "continue" if phase == "holding" else "restart"
            monitor = CDFChangeMonitor(**params, on_drift=on_drift)
            earlier = monitor.update_many(x[:seen])
            monitor.save(folder / f"{calibration}-{phase}.skm")
            expected = {
                "seen": seen,
                "earlier": [[event.index, event.change_point] for event in earlier],
                "reading": [monitor.drift_detected, monitor.p_value_],
                "later": [[e.index, e.change_point] for e in monitor.update_many(x[seen:])],
                "statistic": monitor.statistic_,
            }
            (folder / f"{calibration}-{phase}.json").write_text(json.dumps(expected) + "\n")


if __name__ == "__main__":
    save_phases()
    paper = {"calibration": "paper", "covariance": KernelLongRunCovariance(prewhiten=True)}
    for name, monitor, rows in [
        ("mixed", CDFChangeMonitor(warm_up=150, max_history=64), mixed_records(600, 380)),
        ("joint", CDFChangeMonitor(2, warm_up=150), normal((600, 2), change=380).tolist()),
        ("mean", MeanChangeMonitor(warm_up=100, **paper), regimes(200).tolist()),
    ]:
        path = Path(__file__).parent / "format1" / name
        monitor.update_many(rows[:350])
        monitor.save(path.with_suffix(".skm"))
        monitor.update_many(rows[350:])
        events = monitor.events_
        expected = {
            "events": [[event.index, event.change_point, event.features] for event in events],
            "statistics": [*(event.statistic for event in events), monitor.statistic_],
            "rows": rows[350:],
        }
        path.with_suffix(".json").write_text(json.dumps(expected) + "\n")
