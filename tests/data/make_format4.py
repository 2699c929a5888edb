"""How release 0.4.0 made the files in format4/ and spark_format4/. They are never made again."""

import json
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

from tests.data import make_format2, make_format3
from tests.data.make_format3 import at_row, short
from tests.relations.tables import related
from tests.streams import normal, rng

HERE = Path(__file__).parent


def loosening():
    """Too faintly for the features to bear out an alarm at once."""
    X = related(1600, 4, seed=2)
    X[700:, 2] = (X[700:, 2] + 0.7 * normal(900, 51)) / 1.18
    return X


def shops():
    """The amounts in 'b' rise from row 1500 on, and those in 'c' fall from row 2400 on."""
    shop, row = rng().choice(list("abc"), 3000), np.arange(3000)
    shift = 3.0 * ((shop == "b") & (row >= 1500)) - 3.0 * ((shop == "c") & (row >= 2400))
    return pd.DataFrame({"shop": shop, "amount": normal(3000, 1) + shift})


def feed():
    """A row in ten minutes, but for the 15th and 16th day."""
    times = pd.date_range("2024-01-01", "2024-01-21", freq="10min")
    times = times[~times.day.isin([15, 16])]
    return pd.DataFrame({"at": times, "size": normal(len(times))})


def orders():
    """A fifth of the prices are 0 from row 700 on, and row 800 has one that cannot be read."""
    random, row = rng(), np.arange(1500)
    price = np.where((row >= 700) & (row % 5 == 0), 0, random.lognormal(size=1500)).astype(object)
    price[800] = "$2.50"
    notes = [f"{'x' * random.integers(5, 20)} {random.integers(10**6)}" for _ in row]
    notes[1200:] = ["none given"] * 300
    tags = [sorted({*map(str, random.choice(list("pqrs"), 2))}) for _ in row]
    return [{"price": p, "note": n, "tags": t} for p, n, t in zip(price, notes, tags, strict=True)]


STREAMS = make_format3.STREAMS | {
    "staggered": lambda: normal((1300, 8), 0, 700, np.array([5, *[0.5] * 7])),
    "loosening": loosening,
    "shops": shops,
    "feed": feed,
    "orders": orders,
    "creep": lambda: normal(2400) + np.repeat([100, 103, 115], 800),
}


def in_phase(phase, age=0):
    """That of the first watch, once its regime is so old."""

    def is_reached(stream):
        firsts = [watch.progress for watch in stream.watches][:1]
        return any(p.phase == phase and stream.position - p.regime_start >= age for p in firsts)

    return is_reached


def has_held_entry(stream):
    return any(episode.held for episode in stream.queue.episodes)


def like(name, is_due):
    """A case of format 3, whose test of when to save read that release's classes."""
    return *make_format3.CASES[name][:3], is_due


AS_IN_FORMAT_3 = "mixed-warming-up mixed paper mean joint time-season row-season archive shuffled"
# The monitor, its stream, the rows to fit on, and when it is saved.
CASES = {name: make_format3.CASES[name] for name in AS_IN_FORMAT_3.split()} | {
    "alarmed": like("alarmed", in_phase("alarmed")),
    "alarmed-again": like("alarmed-again", in_phase("alarmed again")),
    "holding": like("holding", in_phase("holding")),
    "awaiting": like("awaiting", in_phase("awaiting")),
    "phases-apart": like("phases-apart", lambda s: s.events and in_phase("relearning", 150)(s)),
    "held-entry": like("held-entry", has_held_entry),
    "unexplained": like("suspicion", lambda stream: stream.relations.pending_alarm),
    "broken-link": make_format3.CASES["breach"],
    "breakage": (short(on_bad_input="report"), "orders", 500, at_row(500)),
    "anchored": (short(min_change="10%"), "creep", 500, at_row(700)),
    "segments": (short(by="shop"), "shops", 1000, at_row(1000)),
    "silent": (short(volume=True), "feed", 1500, at_row(14 * 144 - 1500)),
    "popped": (short(), "phases", 0, in_phase("relearning", 100)),
    "paused": (short(), "phases", 0, at_row(300)),
    "paused-feature": (short(), "table", 500, at_row(100)),
}
LAST_CALLS = {
    "silent": lambda monitor: monitor.advance("2024-01-16"),
    "popped": lambda monitor: monitor.pop_events(),
    "paused": lambda monitor: monitor.pause(),
    "paused-feature": lambda monitor: monitor.pause(["a"]),
}


def account_of(monitor):
    account, events = make_format3.account_of(monitor), monitor.events_
    account["facts"] |= {
        "severities": [event.severity for event in events],
        "segments": [change.segment for event in events for change in event.changes],
    }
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
        if name in LAST_CALLS:
            LAST_CALLS[name](monitor)
        monitor.save(folder / f"{name}.skm")
        expected = {"stream": stream, "seen": seen, "saved": account_of(monitor)}
        expected["at_the_end"] = account_of(monitor.resume().partial_fit(rows[seen:]))
        (folder / f"{name}.json").write_text(json.dumps(expected) + "\n")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    save_monitors(HERE / "format4")
    make_format2.save_spark_key(HERE / "spark_format4")
