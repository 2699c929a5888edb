"""Type aliases shared by the package."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Name = str | int
Seed = int | np.random.SeedSequence | np.random.Generator | None
