"""Tables whose features go together, and changes that lie across those features."""

from collections.abc import Callable
from functools import partial

import numpy as np
from real_data import messages, wine
from simulated import Rng
from sklearn.datasets import load_digits

# Each table's rows in random order, and how many to learn from. A change comes half as many later.
TABLES: dict[str, tuple[Callable[[Rng], np.ndarray], int]] = {
    "wine": (lambda rng: rng.permutation(wine().to_numpy(float))[:3000], 1000),
    "26 normal features": (lambda rng: rng.normal(size=(3000, 26)), 1000),
    "messages": (lambda rng: rng.permutation(messages(spam=False))[:3000], 1000),
    "digits": (lambda rng: rng.permutation(load_digits().data), 500),
}


def _mismatch(names: list[str], rng: Rng, rows: np.ndarray) -> np.ndarray:
    return np.where(wine().columns.isin(names), rng.permutation(rows), rows)


def _spam(share: float, rng: Rng, rows: np.ndarray) -> np.ndarray:
    spam = np.resize(rng.permutation(messages(spam=True)), rows.shape)
    return np.where(rng.random((len(rows), 1)) < share, spam, rows)


def _without_a_class(rng: Rng, rows: np.ndarray) -> np.ndarray:
    images, labels = load_digits(return_X_y=True)
    gone = {image.tobytes() for image in images[labels == rng.integers(10)]}
    return rows[[row.tobytes() not in gone for row in rows]]


CHANGES: dict[tuple[str, str], Callable[[Rng, np.ndarray], np.ndarray]] = {
    ("wine", "density belongs to other rows"): partial(_mismatch, ["density"]),
    ("wine", "pH does"): partial(_mismatch, ["pH"]),
    ("wine", "pH and alcohol do"): partial(_mismatch, ["pH", "alcohol"]),
    ("26 normal features", "+0.1 sd in all"): lambda _, rows: rows + 0.1,
    ("26 normal features", "+0.5 sd in one"): lambda _, rows: rows + 0.5 * np.eye(26)[0],
    ("messages", "25% spam"): partial(_spam, 0.25),
    ("messages", "10% spam"): partial(_spam, 0.1),
    ("digits", "a class vanishes"): _without_a_class,
}


def changed_table(name: str, change: str, rng: Rng) -> tuple[np.ndarray, int, int]:
    """The rows, how many to learn from, and where the change begins. "" is no change."""
    draw, m = TABLES[name]
    before, after = np.split(draw(rng), [3 * m // 2])
    return (
        np.vstack([before, CHANGES[name, change](rng, after) if change else after]),
        m,
        len(before),
    )
