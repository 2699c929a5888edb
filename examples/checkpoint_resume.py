"""Save a monitor midway, load it, and go on as if nothing had happened."""

import tempfile
from pathlib import Path

import numpy as np

import skmonitor

x = np.random.default_rng(0).normal(size=4000)
x[2480:] += 0.8

monitor = skmonitor.CDFChangeMonitor()
monitor.update_many(x[:2500])

with tempfile.TemporaryDirectory() as folder:
    path = Path(folder) / "monitor.skm"
    monitor.save(path)
    resumed = skmonitor.load(path)

resumed.update_many(x[2500:])
print(*resumed.events_, sep="\n")
print("The same as without a break:", resumed.events_ == monitor.clone().update_many(x))
