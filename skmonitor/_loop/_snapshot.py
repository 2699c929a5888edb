"""Note the attributes of some objects, so that an interrupted step can be taken again."""

from functools import cache
from typing import Any

from .._columns import Reader

Snapshot = list[tuple[Any, dict[str, Any]]]


def snapshot(*roots: Any) -> Snapshot:
    """Return the attributes of these objects, and of the package's mutable objects in them.

    Lists, dicts and sets are copied. Arrays and compiled detectors are not, so this is quick, and a
    step may only replace those or write in them what it would write again.
    """
    found: dict[int, tuple[Any, dict[str, Any]]] = {}

    def noted(value: Any) -> Any:
        if isinstance(value, set):
            return value.copy()
        if isinstance(value, list):
            return [noted(each) if _may_change(type(each)) else each for each in value]
        if isinstance(value, dict):
            copied = value.copy()
            for key, each in value.items():
                if _may_change(type(each)) and (new := noted(each)) is not each:
                    copied[key] = new
            return copied
        if id(value) not in found:
            found[id(value)] = value, {}
            found[id(value)] = value, noted(vars(value))
        return value

    noted(list(roots))
    return list(found.values())


def restore(saved: Snapshot) -> Snapshot:
    """Give objects the attributes of a snapshot, the first root last. Return those they had."""
    present = [(owner, vars(owner)) for owner, _ in saved]
    for owner, attributes in reversed(saved):
        owner.__dict__ = attributes
    return present


@cache
def _may_change(cls: type) -> bool:
    if issubclass(cls, list | dict | set):
        return True
    is_frozen = issubclass(cls, tuple) or cls.__setattr__ is not object.__setattr__
    is_own = cls.__module__.startswith("skmonitor._") and cls.__dictoffset__ != 0
    return is_own and not is_frozen and cls is not Reader  # A reader takes whole batches or none.
