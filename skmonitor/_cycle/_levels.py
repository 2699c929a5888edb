"""Which names of levels are worth keeping."""

import numpy as np

from .._common import Floats
from .._input import CATEGORY, Schema

# A level is named from this many rows on. So ids are not kept, nor written to checkpoints.
FEWEST_NAMED = 3


def common_names(
    names: dict[float, str], samples: list[Floats], schema: Schema
) -> dict[float, str]:
    """The names of the levels that are common in any of some samples of rows.

    Any other level must come again before it is shown, and brings its name back when it does.
    """
    categories = [column for column, kind in enumerate(schema.kinds) if kind == CATEGORY]
    kept: set[float] = set()
    for rows in samples if categories else ():
        keys, counts = np.unique(rows[:, categories], return_counts=True)
        kept.update(keys[counts >= FEWEST_NAMED].tolist())
    return {key: names[key] for key in sorted(kept & names.keys())}
