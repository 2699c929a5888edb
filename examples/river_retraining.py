"""Retrain a river model whenever its error rate rises."""

from itertools import chain

from river import metrics, tree
from river.datasets import synth

from skmonitor import ErrorMonitor

stream = chain.from_iterable(synth.Agrawal(concept, seed=0).take(4000) for concept in (0, 2))
model, accuracy = tree.HoeffdingTreeClassifier(), metrics.Accuracy()
monitor = ErrorMonitor(alpha=0.01)  # The chance of a false alarm in 10,000 rows.

for row, (x, y) in enumerate(stream):
    guess = model.predict_one(x)
    accuracy.update(y, guess)
    monitor.update(guess != y)
    if monitor.drift_detected:
        print(f"Row {row}: the errors have grown.\n  Retraining.")
        model, monitor = model.clone(), monitor.clone()
    model.learn_one(x, y)

print(accuracy)
