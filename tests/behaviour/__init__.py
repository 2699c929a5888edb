"""What a user sees of the monitors, through their public names."""

import pytest


def known_fault(reason):
    """Mark a test of right behaviour that the monitor lacks. The mark fails once it is mended."""
    return pytest.mark.xfail(reason=reason, strict=True)
