"""A program that passes on release 0.4.0, and uses what that release added.

It is never edited to suit a later one.
"""

import json
from datetime import timedelta

import numpy as np
import pandas as pd

from skmonitor import CDFChangeMonitor, FeatureChange

rng = np.random.default_rng(0)
times = pd.date_range("2024-01-01", periods=6000, freq="10min")
sales = pd.DataFrame(
    {"store": rng.choice(list("abcd"), 6000), "price": rng.normal(100, 5, 6000)}, times
)
training, live = sales[:4000], sales[4000:]
is_late, is_fifth = np.arange(2000) >= 1000, np.arange(2000) % 5 == 0


def events_of(rows, **params):
    return CDFChangeMonitor(**params).fit(training).update_many(rows)


def priced(factor, where=True):
    return live.assign(price=live.price * np.where(is_late & where, factor, 1))


# Severity, and the kinds of breakage.
for rows, kind in (priced(100, is_fifth), "outliers"), (priced(0, is_fifth), "flood"):
    event = events_of(rows)[0]
    assert (event.severity, event.changes[0].kind) == ("breakage", kind)
    assert json.loads(json.dumps(event.to_dict()))["severity"] == "breakage"
assert events_of(priced(1.04))[0].severity == "drift"
(event,) = events_of(live.assign(tax=1.0), on_bad_input="report")
assert (event.index, event.features, event.changes[0].kind) == (0, ("tax",), "schema")

# Text, tags, and a date that is only an attribute.
types = {"note": "text", "labels": "tags", "built": "number"}
houses = pd.DataFrame(
    {
        "note": [f"house {number}" for number in rng.integers(10**5, 10**6, 2000)],
        "labels": [[str(rng.choice(["old", "new"])), "brick"] for _ in range(2000)],
        "built": rng.choice(pd.date_range("1950", "2020"), 2000),
    }
)
houses.loc[1500:, "note"] = "none given"
monitor = CDFChangeMonitor(feature_types=types).fit(houses[:1000])
assert {name: each.type for name, each in monitor.status().features.items()} == types
assert monitor.update_many(houses[1000:])[0].features == ("note",)

# Segments and volume.
(event,) = events_of(priced(1.2, live.store == "c"), by="store")
assert (event.changes[0].feature, event.changes[0].segment) == ("price", "c")
assert FeatureChange("price", "up", 0.5, {}, {}, 0.01, False, "c").segment == "c"
for volume in True, timedelta(hours=1):
    monitor = CDFChangeMonitor(volume=volume).fit(training)
    assert monitor.update_many(live) == []
    assert monitor.advance(times[-1] + timedelta(days=1))[0].features == ("(volume)",)

# Changes that matter.
for least in {"min_change": 10}, {"min_change": "10%"}, {"min_change": {"price": "10%"}}:
    assert events_of(priced(1.04), **least) == []
    assert events_of(priced(1.3), **least)
assert events_of(priced(1.04), min_effect={"price": 0.6}) == []

# Pauses, and the report of a running monitor.
monitor = CDFChangeMonitor().fit(training)
assert monitor.pause() is monitor
assert monitor.update_many(live[:500].assign(price=0.0)) == []
assert monitor.resume() is monitor
monitor.pause(features=["price"])
states = {name: each.state for name, each in monitor.status().features.items()}
assert (states["store"], states["price"]) == ("watching", "paused")
(event,) = monitor.resume().update_many(priced(1.3)[500:])
assert 1000 <= event.index < 1100
assert "price" in monitor.to_html(path=None)

print("The program ran.")
