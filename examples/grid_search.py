"""Tune the grid on a stretch of unchanged rows, into which `score` injects changes.

`kappa` acts only on a joint grid, so the two features are watched as one group.
"""

from sklearn.model_selection import GridSearchCV

from skmonitor import CDFChangeMonitor
from skmonitor.datasets import make_copula_series
from skmonitor.model_selection import MonitoringSplit

X = make_copula_series("gumbel", 4000, tau=0.5, ar=0.3, random_state=0)

search = GridSearchCV(
    CDFChangeMonitor(groups="joint"),
    {"r": [3, 5], "kappa": [1.1, 2, 10]},
    cv=MonitoringSplit(2, learn_size=800),
    n_jobs=2,
).fit(X)

for params, score in zip(
    search.cv_results_["params"], search.cv_results_["mean_test_score"], strict=True
):
    n_points = len(CDFChangeMonitor(groups="joint", **params).fit(X[:800]).points_)
    print(f"{params}: {n_points} points, score {score:.3f}")
print("Best:", search.best_params_)
