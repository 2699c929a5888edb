"""Which names of levels are worth keeping."""

import numpy as np

from .._common import Floats

# A level is named from this many rows on. So ids are not kept, nor written to checkpoints.
FEWEST_NAMED = 3


def common_names(names: dict[float, str], samples: list[Floats]) -> dict[float, str]:
    """The names of the levels that are common in any of some samples of categories.

    Any other level must come again before it is shown, and brings its name back when it does.
    """
    kept: set[float] = set()
    for sample in samples:
        keys, counts = np.unique(sample, return_counts=True)
        kept.update(keys[counts >= FEWEST_NAMED].tolist())
    return {key: names[key] for key in sorted(kept & names.keys())}
