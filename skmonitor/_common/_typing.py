"""Type aliases shared by the package, and a position that is never reached."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Name = str | int
Seed = int | np.random.SeedSequence | np.random.Generator | None

NEVER = 2**62
