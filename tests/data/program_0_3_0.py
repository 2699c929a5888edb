"""A program that passes on release 0.3.0, and uses what that release added to the second.

It is never edited to suit a later one.
"""

import json

import numpy as np
import pandas as pd

from skmonitor import CDFChangeMonitor, FeatureChange, FeatureStatus, Status

rng = np.random.default_rng(0)
size = rng.normal(size=6000)
frame = pd.DataFrame({"size": size, "price": size + 0.5 * rng.normal(size=6000)})
for name in "abc":
    frame[name] = rng.normal(size=6000)
frame.loc[2000:2999, "a"] += 3
frame.loc[5000:, "price"] = rng.permutation(frame.price[5000:])

# Baselines, recoveries and relations.
monitor = CDFChangeMonitor(relations=True).fit(frame[:1000])
(rise,) = monitor.update_many(frame[1000:2900], progress=False)
assert (rise.features, rise.follows, rise.changes[0].recovered) == (("a",), None, False)
status = monitor.status()
assert isinstance(status, Status)
assert isinstance(status.features["a"], FeatureStatus)
assert [name for name, each in status.features.items() if each.drifted] == ["a"]
assert status.features["b"].variation < 0.3
assert status.relations in ("watching", "learning")
assert "relations_reason" in json.loads(json.dumps(status.to_dict()))

back, broken = monitor.update_many(frame[2900:])
assert back.changes[0].recovered
assert broken.changes[0].kind == "dependence"
assert set(broken.features) <= {"size", "price"}
assert broken.changes[0].before["correlation"] > broken.changes[0].after["correlation"]
assert monitor.pop_events() == [rise, back, broken]
assert monitor.events_ == []
assert FeatureChange("a", "up", 0.5, {}, {}, 0.01, True).recovered
assert Status(0, True, {}, "unwatched", None).rows == 0
assert FeatureStatus("number", "watching", None, None, 1.0, 0.0, 36, False, 0.0).variation == 0

# Accepting a change, and leaving the relations out.
monitor = CDFChangeMonitor(relations=False).fit(frame[:1000])
assert monitor.relearn(["b"]) is monitor
assert not monitor.update_many(frame[1000:2000].assign(b=lambda rows: rows.b + 5))
assert monitor.status().relations == "unwatched"

result = CDFChangeMonitor().scan(frame, progress=False)
assert {"steps_ratio", "relations_ratio", "split_ratio", "onsets_ratio"} <= set(result.to_frame())
assert "price" in result.to_html()

print("The program ran.")
