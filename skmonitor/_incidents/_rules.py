"""Check `direction`, `min_change` and `min_effect`, and tell which changes they let through."""

import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from numbers import Integral, Real
from typing import Any, NamedTuple

import numpy as np

from .._series import Name
from .._typing import Floats
from .._validation import check_choice, check_feature, check_number
from ._comparison import Comparison, deviance, quantiles

_SURE = 3.0  # A change must exceed the least by so many standard errors.
_POINTS = np.array([0.01, 0.1, 0.5, 0.9, 0.99])  # Those that an event quotes.
_MOST_LEVELS = 12  # A number with no more values than this is judged by its mean.
_LARGEST = 1e150  # Values are clipped to this, so that no square overflows.


class Rule(NamedTuple):
    """Which changes of one feature matter. `min_change` is a number, or a text such as "5%"."""

    direction: str = "both"
    min_change: float | str = 0.0
    min_effect: float = 0.0

    def ignores(self, kind: str) -> bool:
        """Tell whether a number's change of this kind goes in the direction that is passed over."""
        return (self.direction, kind) in (("increase", "down"), ("decrease", "up"))

    def least_move(self, values: Any, level: float) -> Any:
        """Return how far some values must move. A percentage is of each, or of a larger level."""
        if isinstance(self.min_change, str):
            return float(self.min_change[:-1]) / 100 * np.maximum(np.abs(values), abs(level))
        return self.min_change

    def has_effect(self, table: Comparison, inflation: float) -> bool:
        """Tell whether the distance between two samples is surely over `min_effect`."""
        if not self.min_effect:
            return True
        margin = _SURE * table.distance_error() * math.sqrt(inflation)
        return table.distance - margin >= self.min_effect

    def has_moved(self, table: Comparison, inflation: float) -> bool:
        """Tell whether a quoted quantile, or the mean of few values, surely passed `min_change`."""
        if not self.min_change:
            return True
        before, after = (each.clip(-_LARGEST, _LARGEST) for each in (table.before, table.after))
        mean = float(before.mean())
        if np.count_nonzero(table.counts_before) > _MOST_LEVELS:
            points = quantiles(before, _POINTS)
            reach = self.least_move(points, points[len(points) // 2] or mean)
            return _outside(points - reach, points + reach, before, after) > _SURE**2 * inflation
        # Any change would move some quantile by a whole step, so only the range has points.
        low, high = before[[0, -1]] + [-1, 1] * np.asarray(self.least_move(before[[0, -1]], mean))
        if _outside(low, high, before, after) > _SURE**2 * inflation:
            return True
        # The mean distance between the quantiles is that between the means, for a shift.
        moved = np.abs(quantiles(after, np.linspace(0, 1, len(before))) - before).mean()
        error = math.sqrt(max(before.var(), after.var()) * inflation) * table.noise
        return bool(moved - self.least_move(mean, mean) > _SURE * error)


def _outside(lows: Any, highs: Any, before: Floats, after: Floats) -> float:
    """Return the evidence that more values lie beyond some bounds than did beyond the points."""
    below = np.broadcast_to(after.searchsorted(lows), _POINTS.shape)
    above = np.broadcast_to(len(after) - after.searchsorted(highs, "right"), _POINTS.shape)
    counts, usual = np.append(below, above), np.append(_POINTS, 1 - _POINTS)
    # Chance moves the earlier outer points far. The median is taken as exact, so that a change
    # just over the least is found in the end.
    sizes = np.where(usual == 0.5, 1e8, len(before))
    evidence = deviance(usual * sizes, sizes, counts, len(after))
    return float(np.max(evidence * (counts > usual * len(after))))


@dataclass(frozen=True)
class Rules:
    """The three checked parameters. Each is one value for all features, or a dict by feature."""

    direction: str | dict[Name, str]
    min_change: float | str | dict[Name, float | str]
    min_effect: float | dict[Name, float]

    def of(self, feature: Name) -> Rule:
        """Return the rule of one feature."""
        given: dict[str, Any] = {
            name: value.get(feature) if isinstance(value, dict) else value
            for name, value in vars(self).items()
        }
        return Rule(**{name: value for name, value in given.items() if value})

    def for_features(self, names: Sequence[Name]) -> "Rules":
        """Return the rules with names in place of positions. Refuse a key that is neither."""
        named: dict[str, Any] = {
            parameter: {
                check_feature(parameter, key, names): value for key, value in values.items()
            }
            for parameter, values in vars(self).items()
            if isinstance(values, dict)
        }
        return replace(self, **named)


def check_rules(direction: Any = "both", min_change: Any = 0, min_effect: Any = 0) -> Rules:
    """Return the three filters as rules, or raise a ValueError that says what is allowed."""
    return Rules(
        _by_feature("direction", direction, _check_direction),
        _by_feature("min_change", min_change, _check_change),
        _by_feature("min_effect", min_effect, _check_effect),
    )


def _by_feature(name: str, value: Any, check: Callable[[str, Any], Any]) -> Any:
    if not isinstance(value, Mapping):
        return check(name, value)
    return {
        int(key) if isinstance(key, Integral) else str(key): check(f"{name}[{key!r}]", each)
        for key, each in value.items()
    }


def _check_direction(name: str, value: Any) -> str:
    return check_choice(name, value, ["both", "increase", "decrease"])


def _check_effect(name: str, value: Any) -> float:
    return check_number(name, value, 0, 1, ends="[)")


def _check_change(name: str, value: Any) -> float | str:
    with suppress(ValueError):
        if isinstance(value, str) and value.strip().endswith("%"):
            percent = check_number(name, float(value.strip()[:-1]), 0, ends="[)")
            return f"{percent}%" if percent else 0.0
        if isinstance(value, Real):
            return check_number(name, value, 0, ends="[)")
    raise ValueError(
        f"{name} must be a number of at least 0 in the feature's own units, or a percentage such "
        f'as "5%"; got {value!r}.'
    )
