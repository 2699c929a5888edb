"""How release 0.3.0 made the files in format3/ and spark_format3/. They are never made again."""

import json
import warnings
from datetime import timedelta
from pathlib import Path

import numpy as np
import pandas as pd

from skmonitor import CDFChangeMonitor, MeanChangeMonitor
from tests.data import make_format2
from tests.relations.tables import mismatched, related
from tests.streams import autoregression, normal, regimes

HERE = Path(__file__).parent


def table():
    """'a' has an incident from row 700 to 1300, and 'b' a lasting shift from the same row."""
    frame = pd.DataFrame(related(1800, 4), columns=list("abcd"))
    frame.loc[700:1299, "a"] += 6
    frame.loc[700:, "b"] += 0.9
    return frame.assign(number=np.arange(1800.0), size=np.where(frame.d > 0, "large", "small"))


def loosening():
    """Too faintly for the features to bear out an alarm at once."""
    X = related(1600, 4, seed=1)
    X[700:, 2] = (X[700:, 2] + 0.7 * normal(900, 51)) / 1.18
    return X


def days():
    """Of 300 rows, whose means differ. The last ten are higher."""
    levels = 0.25 * normal(50, 1) + 2 * (np.arange(50) >= 40)
    times = pd.date_range("2024", periods=15_000, freq="288s")
    return pd.DataFrame({"at": times, "load": normal(15_000) + levels.repeat(300)})


def shuffled():
    x = autoregression(2500, 0.7)
    x[:600] = np.random.default_rng(0).permutation(x[:600])
    x[2000:] += 3
    return x


STREAMS = make_format2.STREAMS | {
    "table": table,
    "join": lambda: mismatched(related(1600, 4), [2], 700, 1200),
    "staggered": lambda: normal((1300, 5), 2, 700, np.array([5, 0.5, 0.45, 0.4, 0.35])),
    "loosening": loosening,
    "days": days,
    "early": lambda: regimes(100, means=(0, 9, 9, 9, 0)),
    "shuffled": shuffled,
}


def in_phase(phase, age=0):
    """That of the first watch, once its regime is so old."""

    def is_reached(stream):
        cycles = [watch.cycle for watch in stream.watches][:1]
        return any(c.phase == phase and stream.position - c.regime_start >= age for c in cycles)

    return is_reached


def at_row(position):
    return lambda stream: stream.position == position


def has_held_entry(stream):
    return any(episode.held for episode in stream.ledger.episodes)


def short(cls=CDFChangeMonitor, **params):
    return cls(**{"warm_up": 200, "max_history": 16} | params)


# The monitor, its stream, the rows to fit on, and when it is saved.
CASES = {
    "scouting": (short(), "early", 0, at_row(150)),
    "mixed-warming-up": (short(), "mixed", 0, at_row(100)),
    "mixed": (short(direction={"size": "increase"}), "mixed", 0, at_row(300)),
    "alarmed": (short(horizon=5000), "phases", 0, in_phase("alarmed")),
    "alarmed-again": (short(), "incident", 0, in_phase("alarmed again")),
    "holding": (short(on_drift="continue", direction="increase"), "phases", 0, in_phase("holding")),
    "paper": (short(calibration="paper"), "phases", 0, at_row(300)),
    "mean": (short(MeanChangeMonitor), "joint", 0, at_row(300)),
    "joint": (short(min_effect=0.05), "joint", 0, at_row(300)),
    "awaiting": (short(warm_up=50, period=timedelta(days=1)), "shop", 0, in_phase("awaiting")),
    "time-season": (short(), "shop", 0, at_row(500)),
    "row-season": (short(), "loads", 0, at_row(230)),
    "phases-apart": (short(), "table", 0, lambda s: s.events and in_phase("relearning", 150)(s)),
    "held-entry": (short(), "staggered", 500, has_held_entry),
    "suspicion": (short(), "loosening", 500, lambda stream: stream.relations.suspicion),
    "breach": (short(), "join", 500, at_row(500)),
    "days-that-differ": (short(period=None), "days", 9000, at_row(500)),
    "archive": (short(), "days", 9000, at_row(500)),
    "shuffled": (short(), "shuffled", 600, at_row(300)),
}


def account_of(monitor):
    account, status = make_format2.account_of(monitor), monitor.status()
    features, events = status.features.values(), monitor.events_
    account["facts"] |= {
        "relations": status.relations,
        "drifted": [each.drifted for each in features],
        "follows": [event.follows for event in events],
        "recovered": [change.recovered for event in events for change in event.changes],
    }
    account["figures"] += [each.variation or 0 for each in features]
    return account


def save_monitors(folder):
    folder.mkdir()
    for name, (monitor, stream, n_fitted, is_due) in CASES.items():
        rows, seen = STREAMS[stream](), n_fitted
        if n_fitted:
            monitor.fit(rows[:n_fitted])
        while seen == n_fitted or not is_due(monitor._stream):
            assert seen < len(rows), name
            monitor.update_many(rows[seen : seen + 1])
            seen += 1
        monitor.save(folder / f"{name}.skm")
        expected = {"stream": stream, "seen": seen, "saved": account_of(monitor)}
        expected["at_the_end"] = account_of(monitor.partial_fit(rows[seen:]))
        (folder / f"{name}.json").write_text(json.dumps(expected) + "\n")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    save_monitors(HERE / "format3")
    make_format2.save_spark_key(HERE / "spark_format3")
