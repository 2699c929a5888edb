"""The real tables, which are not in the repository. Environment variables name their files.

SKMONITOR_FLIGHTS: a CSV file of nycflights13's first half year, with the columns time (as
scheduled), carrier, origin, dest, distance, air_time, dep_delay and arr_delay.
SKMONITOR_WINE: a CSV file of the UCI white wines.
SKMONITOR_MESSAGES: an .npz file with `X`, sentence embeddings of the UCI SMS Spam Collection, and
`spam`, their flags.
"""

# These are apart from the scripts, since a worker process cannot import a script's cached function.

import os
import sys
from functools import cache

import numpy as np
import pandas as pd


def _path(variable: str) -> str:
    return os.environ.get(variable) or sys.exit(__doc__)


@cache
def flights() -> pd.DataFrame:
    return pd.read_csv(_path("SKMONITOR_FLIGHTS"), parse_dates=["time"])


@cache
def wine() -> pd.DataFrame:
    return pd.read_csv(_path("SKMONITOR_WINE"))


@cache
def messages(*, spam: bool) -> np.ndarray:
    data = np.load(_path("SKMONITOR_MESSAGES"))
    return data["X"][data["spam"] == spam].astype(float)
