"""Train a model, serve it, break its feed in three ways, and get an alarm for each.

The table is UCI's Image Segmentation, which comes with river: patches of outdoor photographs, each
labelled as sky, grass, path and so on. Here they are dealt to three made-up cameras.
"""

from importlib.util import find_spec

import numpy as np
from river.datasets import ImageSegments
from sklearn.ensemble import RandomForestClassifier

from skmonitor import CDFChangeMonitor

COLUMNS = {
    "position": "region-centroid-row",
    "edges": "vedge-mean",
    "red": "rawred-mean",
    "green": "rawgreen-mean",
    "blue": "rawblue-mean",
    "saturation": "saturation-mean",
}
NAMES = list(COLUMNS)

patches = list(ImageSegments())
rng = np.random.default_rng(0)
patches = [patches[i] for i in rng.permutation(len(patches))]
X = np.array([[features[column] for column in COLUMNS.values()] for features, _ in patches], float)
labels = [label for _, label in patches]
train, held_out, live = np.split(X, [400, 1100])
cameras = rng.choice(["north", "east", "west"], len(X))
_, held_out_cameras, live_cameras = np.split(cameras, [400, 1100])

model = RandomForestClassifier(random_state=0).fit(train, labels[:400])


def serve(rows: np.ndarray, cameras: np.ndarray) -> list[dict[str, object]]:
    """Return what a service would log: each request's camera and inputs, and the prediction."""
    requests = zip(cameras.tolist(), rows.tolist(), model.predict(rows).tolist(), strict=True)
    return [
        {"camera": camera, **dict(zip(NAMES, row, strict=True)), "prediction": answer}
        for camera, row, answer in requests
    ]


# The monitor's baseline is rows that the model was not trained on.
monitor = CDFChangeMonitor(by="camera").fit(serve(held_out, held_out_cameras))

print("The feed breaks three times:")
print("- From row 300, a faulty join takes 'green' from other rows.")
live[300:, NAMES.index("green")] = rng.permutation(live[300:, NAMES.index("green")])
print("- From row 600, 'saturation' comes as a percentage.")
live[600:, NAMES.index("saturation")] *= 100
print("- From row 900, the north camera sends no 'edges'.")
is_dark = (live_cameras == "north") & (np.arange(len(live)) >= 900)
live[is_dark, NAMES.index("edges")] = np.nan

# A service would call update or update_many as rows come. scan gives the same events, and a report.
result = monitor.scan(serve(live, live_cameras))
print("\nThe monitor says:")
for event in result.events:
    print("-", event)

result.to_html("quickstart.html")
print("\nThe report is in quickstart.html.")
if find_spec("matplotlib"):
    result.plot()[0].figure.savefig("quickstart.png", dpi=100)
    print("The picture is in quickstart.png.")
