"""Note the attributes of some objects, so that an interrupted step can be taken again."""

from functools import cache
from itertools import compress
from typing import Any

from .._columns import Reader

Snapshot = list[tuple[Any, dict[str, Any]]]
_CONTAINERS = list, dict, set


def snapshot(*roots: Any, shared: Any = None) -> Snapshot:
    """Return the attributes of these objects, and of the package's mutable objects in them.

    Lists, dicts and sets are copied. Arrays and compiled detectors are not, so this is quick, and a
    step may only replace those or write in them what it would write again. Nor is the list
    `shared`.
    """
    owners = list(roots)  # It grows as more are met.
    found: dict[int, tuple[Any, dict[str, Any]]] = {}
    for owner in owners:
        if id(owner) not in found:
            found[id(owner)] = owner, _copied(vars(owner), owners, shared)
    return list(found.values())


def restore(saved: Snapshot) -> Snapshot:
    """Give objects the attributes of a snapshot, the first root last. Return those they had."""
    present: Snapshot = [(owner, owner.__dict__) for owner, _ in saved]
    for owner, attributes in reversed(saved):
        owner.__dict__ = attributes
    return present


def _copied(container: Any, owners: list[Any], shared: Any) -> Any:
    """Copy a list, dict or set and those in it. Add the mutable objects in them to `owners`."""
    copied = container.copy()
    if container and not isinstance(container, set):
        is_dict = isinstance(container, dict)
        items = container.items() if is_dict else enumerate(container)
        types = map(type, container.values() if is_dict else container)
        for key, each in compress(items, map(_may_change, types)):
            if not isinstance(each, _CONTAINERS):
                owners.append(each)
            elif each is not shared:
                copied[key] = _copied(each, owners, shared)
    return copied


@cache
def _may_change(cls: Any) -> bool:
    if issubclass(cls, _CONTAINERS):
        return True
    is_frozen = issubclass(cls, tuple) or cls.__setattr__ is not object.__setattr__
    is_own = cls.__module__.startswith("skmonitor._") and cls.__dictoffset__ != 0
    return is_own and not is_frozen and cls is not Reader  # A reader takes whole batches or none.
