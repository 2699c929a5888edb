"""Which store broke, and is the feed still coming? It writes stores.html."""

import numpy as np
import pandas as pd

from skmonitor import CDFChangeMonitor

rng = np.random.default_rng(0)
minutes = pd.date_range("2024-01-01", "2024-02-05", freq="min", inclusive="left")
is_open = (minutes.hour >= 8) & (minutes.hour < 21)
times = minutes.repeat(rng.poisson(np.where(is_open, 1.5 + (minutes.day_of_week >= 5), 0.02)))
towns = ["Auckland", "Wellington", "Hamilton", "Tauranga", "Dunedin", "Napier", "Nelson", "Timaru"]
numbers = np.minimum(rng.geometric(0.25, len(times)), len(towns)) - 1
sales = pd.DataFrame(
    {
        "store": np.array(towns)[numbers],
        "amount": rng.lognormal(3 + 0.1 * numbers, 0.5).round(2),
        "wait": rng.exponential(60, len(times)),
        "payment": rng.choice(["card", "cash", "phone"], len(times), p=[0.6, 0.1, 0.3]),
    },
    times,
)

sales.loc[(sales.store == "Nelson") & (times >= "2024-01-24"), "amount"] *= 100  # Now in cents.
sales.loc[(sales.store == "Hamilton") & (times >= "2024-01-26"), "wait"] *= 2
is_lost = (sales.store == "Napier") & (times >= "2024-01-29")
is_lost |= (times >= "2024-02-01") & (rng.random(len(times)) < 0.5)
sales = sales[~is_lost]

history, live = sales[:"2024-01-21"], sales["2024-01-22":]
monitor = CDFChangeMonitor(by="store", volume=True).fit(history)
monitor.scan(live).to_html("stores.html")
for event in monitor.update_many(live):
    print(event)
for event in monitor.advance("2024-02-05 10:00"):  # A timer would call this.
    print(event)
