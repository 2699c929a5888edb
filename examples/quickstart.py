"""Monitor the daily returns of three stocks, from the S&P 500 sample that river ships."""

import csv
import gzip
from importlib.util import find_spec

from river.datasets import SP500Stocks

from skmonitor import CDFChangeMonitor

with gzip.open(SP500Stocks().path, "rt") as file:
    days = [{key: row[key] for key in ("date", "XOM", "KO", "JPM")} for row in csv.DictReader(file)]

# Learn from two years. After an alarm, learn again from 150 days.
monitor = CDFChangeMonitor(warm_up=150).fit(days[:500])
result = monitor.scan(days[500:])

for event in result.events:
    (change, *_) = event.changes
    print(
        f"The alarm came on {event.time:%Y-%m-%d}. The change began around "
        f"{event.change_time:%Y-%m-%d}: the returns of {change.feature} got {change.kind}."
    )

if find_spec("matplotlib"):
    result.plot()[0].figure.savefig("quickstart.png", dpi=100)
    print("The picture is in quickstart.png.")
