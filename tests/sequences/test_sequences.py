import pytest

from .calls import outcome


@pytest.mark.parametrize("seed", range(36))
def test_no_sequence_of_calls_crashes_or_changes_the_outcome(seed):
    label = outcome(seed)
    too_short = label.startswith("refused: The learning sample is too short")
    assert label == "ok" or too_short or "needs the rows' time" in label
