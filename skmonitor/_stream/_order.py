"""A time that comes in no order, and so may be only an attribute."""

import numpy as np

from .._common import Floats

# Of the steps between so many times, a half go back if they are in no order.
_FEWEST_TIMES, _PART_STEPPING_BACK = 20, 1 / 3
NOT_THE_TIME = (
    'If it is only an attribute, such as a date of birth, give it the type "number" or "ignore" in '
    "feature_types, and fit again."
)


def are_in_no_order(times: Floats) -> bool:
    steps = np.diff(times[~np.isnan(times)])
    return len(steps) >= _FEWEST_TIMES and bool(np.mean(steps < 0) > _PART_STEPPING_BACK)
