"""Retrain a river model whenever its error rate rises."""

from itertools import chain

from river import metrics, tree
from river.datasets import synth

from skmonitor import CDFChangeMonitor

stream = chain.from_iterable(synth.Agrawal(concept, seed=0).take(4000) for concept in (0, 2))
model, accuracy = tree.HoeffdingTreeClassifier(), metrics.Accuracy()
monitor = CDFChangeMonitor(direction="increase")  # A model that improves needs no alarm.

for row, (x, y) in enumerate(stream):
    guess = model.predict_one(x)
    accuracy.update(y, guess)
    monitor.update({"error": guess != y})
    if monitor.drift_detected:
        print(f"Row {row}: {monitor.events_[-1].changes[0]}.\n  Retraining.")
        model = model.clone()
        monitor.relearn()  # The new model's errors are the new normal.
    model.learn_one(x, y)

print(accuracy)
