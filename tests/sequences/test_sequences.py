"""A few quick sequences, none of whose tables is refused."""

import pytest

from .calls import outcome


@pytest.mark.parametrize("seed", [0, 1, 2, 3, 6, 7, 8, 10, 11, 14, 15, 16, 262])
def test_no_sequence_of_calls_crashes_or_changes_the_outcome(seed):
    assert outcome(seed) == "ok"
