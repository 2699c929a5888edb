"""Alter a checkpoint, as a later release or a fault would see it."""

import hashlib
import io
import json
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd

from skmonitor._estimators import dumps, loads

DATA = Path(__file__).parents[1] / "data"


def document_in(data):
    return json.loads(zipfile.ZipFile(io.BytesIO(data)).read("monitor.json"))


def rewritten(data, **parts):
    """Return a checkpoint with other parts in its document, and a valid checksum."""
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr("monitor.json", json.dumps(document_in(data) | parts))
        archive.writestr("arrays.bin", zipfile.ZipFile(io.BytesIO(data)).read("arrays.bin"))
        archive.comment = bytes(64)
    body = file.getvalue()[:-64]
    return body + hashlib.sha256(body).hexdigest().encode()


def in_a_later_release(monitor):
    """Return the monitor as it is rebuilt from the durable part alone."""
    return loads(rewritten(dumps(monitor), working_version=0, working=None))


def what_it_has_learned(monitor):
    status = monitor.status()
    # How keen a test is, and the volume's week, are estimated again from what is kept.
    features = {
        name: (
            f.type,
            f.state.replace("weak", "watching"),
            name == "(volume)" or f.period,
            f.drifted,
        )
        for name, f in status.features.items()
    }
    events = [(event.to_dict(), str(event)) for event in monitor.events_]
    return status.rows, status.paused, features, events, monitor.drift_detected


def busy_table():
    """Return rows with times, a daily wave, related features and shops. 'a' rises at row 3000."""
    random, row = np.random.default_rng(0), np.arange(3500)
    a, b, c = random.normal(size=(3, len(row)))
    return pd.DataFrame(
        {
            "at": pd.date_range("2024-03-20", periods=len(row), freq="15min", tz="Europe/Paris"),
            "a": a + 2 * (row >= 3000),
            "b": a + b / 2,
            "wave": c + 3 * np.sin(row * np.pi / 48),
            "shop": random.choice(list("xyz"), len(row)),
            "note": [f"order {each} sent" for each in random.integers(10**9, size=len(row))],
            "number": row,
        }
    )
