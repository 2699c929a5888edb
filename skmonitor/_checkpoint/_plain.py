"""What the parts of a checkpoint share: from objects to dicts, and back."""

from collections.abc import Callable, Mapping
from typing import Any, TypeVar

import numpy as np

Plain = dict[str, Any]
Made = TypeVar("Made")


def fields_of(value: Any, names: str) -> Plain:
    """These attributes, whose names are separated by spaces."""
    return {name: getattr(value, name) for name in names.split()}


def made(cls: Callable[..., Made], fields: Mapping[str, Any], /, **replaced: Any) -> Made:
    """For a class that keeps the arrays it is given. They are copied, being views of the file."""
    given = {**fields, **replaced}.items()
    return cls(**{name: v.copy() if isinstance(v, np.ndarray) else v for name, v in given})


def picked(fields: Mapping[str, Any], names: str) -> Plain:
    return {name: fields[name] for name in names.split()}
