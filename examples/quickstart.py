"""Monitor the daily returns of ten stocks, from the S&P 500 sample that river ships."""

import csv
import gzip
from datetime import date
from importlib.util import find_spec

from river.datasets import SP500Stocks

from skmonitor import CDFChangeMonitor

LEARN = 500

dataset = SP500Stocks()
returns = [x for x, _ in dataset]  # One dict a day: {"AAPL": 1.04, "AMZN": -1.81, ...}
with gzip.open(dataset.path, "rt") as file:  # Iterating leaves out the dates.
    dates = [date.fromisoformat(row["date"]) for row in csv.DictReader(file)][LEARN:]

monitor = CDFChangeMonitor().fit(returns[:LEARN])
result = monitor.scan(returns[LEARN:])

print(f"Learned from {LEARN} days of returns, then monitored {len(dates)} more from {dates[0]}.")
for event in result.events:
    print(
        f"The alarm came on {dates[event.index]}. The change began around "
        f"{dates[event.change_point]}, in {', '.join(event.features)}."
    )

if find_spec("matplotlib"):
    result.plot(times=dates)[0].figure.savefig("quickstart.png", dpi=100)
    print("The picture is in quickstart.png.")
