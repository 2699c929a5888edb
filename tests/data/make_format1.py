"""How the files in format1/ were made. Once a release has them, they are never made again."""

import json
from pathlib import Path

from skmonitor import CDFChangeMonitor, MeanChangeMonitor
from skmonitor.covariance import KernelLongRunCovariance
from tests.streams import mixed_records, normal, regimes

if __name__ == "__main__":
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
