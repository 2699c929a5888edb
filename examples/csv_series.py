"""Monitor a series from a CSV file whose columns are a time and a value, and draw its events.

    python examples/csv_series.py FILE

The Numenta Anomaly Benchmark has many such files, among them ec2_cpu_utilization_ac20cd.csv.
"""

import csv
import sys
from datetime import datetime
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

from skmonitor import CDFChangeMonitor

if len(sys.argv) != 2:
    sys.exit(__doc__)
path = Path(sys.argv[1])
with path.open(encoding="utf-8-sig", newline="") as file:
    (_, name), *rows = filter(None, csv.reader(file))
times = [datetime.fromisoformat(time) for time, _ in rows]
values = np.array([float(value or "nan") for _, value in rows])

events = CDFChangeMonitor().update_many(values)

figure, ax = plt.subplots(figsize=(10, 3.5), layout="constrained")
ax.plot(times, values, color="0.3", lw=0.6)
ax.set_ylabel(name, parse_math=False)
print(f"{len(events)} alarm(s) in {len(values)} rows.")
for event in events:
    before = np.nanmedian(values[max(event.change_point - 16, 0) : event.change_point])
    after = np.nanmedian(values[event.change_point :][:16])
    began, alarm = times[event.change_point], times[event.index]
    print(f"{alarm}: a change since {began}, from about {before:.3g} to {after:.3g}.")
    ax.axvspan(began, alarm, color="#d55e00", alpha=0.2, lw=0)
    ax.axvline(alarm, color="#d55e00", lw=1)
ax.set_title("Each band runs from a change to its alarm", loc="left", fontsize="medium")
figure.savefig("csv_series.png", dpi=100)
print("The picture is in csv_series.png.")
