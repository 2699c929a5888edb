"""Save a monitor midway, load it, and go on as if nothing had happened."""

import tempfile
from pathlib import Path

import skmonitor
from skmonitor.datasets import make_series

x = make_series("M3", 4000, change_point=2450, shift=0.8, random_state=0)

monitor = skmonitor.CDFChangeMonitor()
monitor.update_many(x[:2500])

with tempfile.TemporaryDirectory() as folder:
    path = Path(folder) / "monitor.skm"
    monitor.save(path)
    resumed = skmonitor.load(path)

resumed.update_many(x[2500:])
print(*resumed.events_, sep="\n")
print("The same as without a break:", resumed.events_ == monitor.clone().update_many(x))
