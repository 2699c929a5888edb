"""Retrain a river model whenever its error rate rises."""

from itertools import chain
from statistics import mean

from river import metrics, tree
from river.datasets import synth

from skmonitor import CDFChangeMonitor

stream = chain.from_iterable(synth.Agrawal(concept, seed=0).take(4000) for concept in (0, 2))
model, monitor, accuracy = tree.HoeffdingTreeClassifier(), CDFChangeMonitor(), metrics.Accuracy()
errors = []

for row, (x, y) in enumerate(stream):
    guess = model.predict_one(x)
    accuracy.update(y, guess)
    errors.append(guess != y)
    monitor.update(errors[-1])
    if monitor.drift_detected:
        change = monitor.events_[-1].change_point
        before, after = mean(errors[:change][-500:]), mean(errors[change:])
        print(f"Row {row}: the error rate went from {before:.0%} to {after:.0%}.")
        # A model that is still improving changes its error rate too.
        if after > before:
            print("  Retraining.")
            model, monitor, errors = model.clone(), monitor.clone(), []
    model.learn_one(x, y)

print(accuracy)
