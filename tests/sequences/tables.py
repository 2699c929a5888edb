"""A messy table, and parameters to watch it with, from a seed."""

from datetime import timedelta

import numpy as np
import pandas as pd

KINDS = [
    "normal",
    "normal",
    "skewed",
    "walk",
    "count",
    "bool",
    "constant",
    "near_constant",
    "copy",
    "collinear",
    "huge",
    "tiny",
    "offset",
    "counter",
    "levels",
    "levels",
    "long_tail",
    "codes",
    "text_number",
    "zero_inflated",
    "infinite",
    "flooded",
    "text",
]


def pick(rng, *choices):
    return choices[rng.integers(len(choices))]


def words(codes):
    return pd.Series([f"L{int(code)}" for code in codes], dtype=object)


def column(rng, kind, days, earlier):
    n = len(days)
    t, z = np.arange(n), rng.normal(size=n)
    cuts = np.sort(rng.integers(0, n, pick(rng, 0, 0, 1, 2, 5, n // 150)))
    regime = np.searchsorted(cuts, t)
    shift = rng.normal(0, pick(rng, 0.5, 2, 10), len(cuts) + 1)[regime]
    turns = pick(rng, days, days / 7, t / pick(rng, 2.5, 7, 24, 168, 500))
    wave = pick(rng, np.sin, lambda a: np.sin(a) > 0)(2 * np.pi * turns)
    wave = wave * pick(rng, 0, 0, 2, 20) * pick(rng, 1, 1, regime % 2 == 0)
    other = pick(rng, *earlier) if earlier else z
    x = z + shift + wave + pick(rng, 0, 0, 3) * np.tanh(np.nan_to_num(other)) * (-1) ** regime
    values = pd.Series({
        "normal": lambda: x * rng.choice([1, 1, 3, 0], len(cuts) + 1)[regime],
        "skewed": lambda: np.exp(x).astype(pick(rng, "float32", "float64")),
        "walk": lambda: z.cumsum() + shift,
        "count": lambda: rng.poisson(np.abs(shift) + pick(rng, 0.01, 1, 100)),
        "bool": lambda: x > pick(rng, 0, 2, 3),
        "constant": lambda: np.full(n, pick(rng, 0.0, 7, 1e300, True, "same")),
        "near_constant": lambda: 1 + (rng.random(n) < 0.003 * (1 + regime)) * pick(rng, 1, 2e-16),
        "copy": lambda: other,
        "collinear": lambda: 3 - 2 * other + pick(rng, 0, 1e-9, 0.1) * z * (1 + regime),
        "huge": lambda: x * pick(rng, 1e18, 1e100, 1e160, 1e305),
        "tiny": lambda: x * pick(rng, 1e-18, 1e-170, 1e-310),
        "offset": lambda: (x * 100).astype("int64") + pick(rng, 10**9, 2**62),
        "counter": lambda: t % pick(rng, 10**9, 1500, 24),
        "levels": lambda: words(np.clip(x, -9, 9)).astype(pick(rng, object, "str", "category")),
        "long_tail": lambda: words(rng.zipf(pick(rng, 1.05, 2), n) % 10**6 + 3 * regime),
        "codes": lambda: pd.Series(np.round(x * pick(rng, 1, 50)).astype(int)).astype(str),
        "text_number": lambda: np.where(rng.random(n) < 0.03, "n/a", np.round(x, 2).astype(str)),
        "zero_inflated": lambda: np.maximum(x - 1, 0).round(pick(rng, 0, 3)),
        "flooded": lambda: np.where(rng.random(n) < 0.2 * (regime % 2), pick(rng, 0, 99 * x), x),
        "text": lambda: words(t // (1 + regime % 3)) + pd.Series(regime % 2).map({0: "", 1: "!"}),
        "infinite": lambda: np.where(rng.random(n) < pick(rng, 0.005, 0.3), np.inf * z, x),
    }[kind]())  # fmt: skip
    if values.dtype.kind == "f":
        earlier.append(values.to_numpy())
    start, gaps = pick(rng, 0, rng.integers(n)), pick(rng, *"----rroo")
    if gaps != "-":  # At random, or an outage.
        lost = rng.random(n) < pick(rng, 0.01, 0.3, 0.9, 0.99)
        lost = lost if gaps == "r" else (t >= start) & (t < start + pick(rng, 30, 700, n))
        nullable = {"i": "Int64", "b": "boolean"}.get(values.dtype.kind, values.dtype)
        values = values.astype(nullable).mask(lost)
    return values


def table(rng):
    n, earlier = int(pick(rng, 60, 700, 1500, 1500, 3000, 3000, 6000, 12000, 20000)), []
    kinds = rng.choice(KINDS, min(pick(rng, 1, 2, 2, 3, 3, 4, 6, 10, 55), 42000 // n))
    steps = pick(rng, np.ones(n), rng.exponential(1, n), 20.0 * (rng.random(n) < 0.05))
    steps = steps + (rng.random(n) < pick(rng, 0, 0.002)) * pick(rng, 50, 2000, -30)
    seconds = (steps.cumsum() * pick(rng, 1, 60, 600, 3600, 86400)).round()
    with np.errstate(all="ignore"):
        columns = {f"{k}{i}": column(rng, k, seconds / 86400, earlier) for i, k in enumerate(kinds)}
    X = pd.DataFrame(columns)
    if rng.random() < 0.6:
        origin = pd.Timestamp("2024-03-01", tz=pick(rng, None, "UTC", "Europe/Paris"))
        times = pd.Series(origin + pd.to_timedelta(seconds.astype("int64"), "s"))
        lost = rng.random(n) < 0.05
        X["time"] = times.mask(pick(rng, lost & False, lost & False, lost, times.index < n // 3))
    return X


def parameters(rng, X):
    names = [name for name in X if name != "time"]
    options = {
        "warm_up": [20, 50, 100, 1000],
        "alpha": [1e-6, 0.01, 0.5],
        "horizon": [50, 5000],
        "r": [2, 3, 10],
        "detector": ["cusum", "multiscale", "combined"],
        "calibration": ["paper"],
        "kappa": [1.1, 5],
        "groups": ["joint", "per_feature", [names[:2]], [names[:2], names[-1:]]],
        "lags": [1, 2],
        "missing": ["omit"],
        "on_drift": ["continue"],
        "max_history": [16, None],
        "min_effect": [0.1, 0.6],
        "period": [None, 7, 24.5] + [timedelta(days=1)] * ("time" in X),
        "relations": [False],
        "on_bad_input": ["report"],
        "direction": ["increase", {names[0]: "decrease"}],
        "feature_types": [{names[-1]: "category"}, {names[0]: "ignore"}],
    }
    chosen = rng.choice(list(options), pick(rng, 0, 0, 1, 2, 3, 5), replace=False)
    params = {str(name): pick(rng, *options[name]) for name in chosen}
    if "calibration" in params:  # What the paper has thresholds for.
        params |= {"groups": [names[:2]], "alpha": 0.05, "horizon": None, "detector": "auto"}
    return params


def further_series(rng, X, params):
    """Any column may divide the rows, however little sense that makes."""
    chosen = {}
    if not {"calibration", "detector", "groups", "feature_types"} & set(params):
        chosen["by"] = pick(rng, None, None, pick(rng, *(name for name in X if name != "time")))
    if "time" in X and "calibration" not in params:
        chosen["volume"] = pick(rng, False, True, timedelta(minutes=pick(rng, 1, 50, 2000)))
    chosen["min_change"] = pick(rng, 0, 0, 0, 0, 0, 3, "50%", {X.columns[0]: 1})
    return chosen


def case(seed):
    """The table, the parameters, the rows to fit on, and by row what to relearn or pause."""
    rng = np.random.default_rng(seed)
    X = table(rng)
    n_fit = min(pick(rng, 0, 0, 0, 30, 500, 1000, 4000), len(X) // 2)
    rows = sorted(rng.integers(n_fit + 1, len(X), pick(rng, 0, 2, 1, 3)).tolist())
    relearns = {row: pick(rng, None, [pick(rng, *X.columns)]) for row in rows}
    params = parameters(rng, X)
    return X, params | further_series(rng, X, params), n_fit, relearns
