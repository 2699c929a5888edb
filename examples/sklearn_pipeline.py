"""Monitor a deployed pipeline's inputs and its predictions. No labels are needed."""

import numpy as np
from sklearn.datasets import make_classification
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skmonitor import CDFChangeMonitor

X, y = make_classification(5000, n_features=8, random_state=0)
train, baseline, live = np.split(X, [1000, 2000])
model = make_pipeline(StandardScaler(), LogisticRegression()).fit(train, y[:1000])

# The baseline is held out: predictions on the training rows are not typical of later ones.
inputs = CDFChangeMonitor().fit(baseline)
predictions = CDFChangeMonitor().fit(model.predict_proba(baseline)[:, 1])

broken = np.abs(model[-1].coef_).argmax()
live[1500:, broken] += 1
print(f"Feature {broken} is miscalibrated from row 1500 on.")

for batch in np.array_split(live, 30):
    for event in inputs.update_many(batch):
        print("Inputs:", event)
    for event in predictions.update_many(model.predict_proba(batch)[:, 1]):
        print("Predictions:", event)
