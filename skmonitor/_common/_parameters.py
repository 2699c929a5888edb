"""An estimator's parameters, as its signature has them."""

from inspect import signature
from typing import Any


def default_parameters(cls: type) -> dict[str, Any]:
    """They fill in for those that an earlier release did not have, when its pickle is opened."""
    parameters = signature(cls).parameters.values()
    return {each.name: each.default for each in parameters if each.default is not each.empty}
