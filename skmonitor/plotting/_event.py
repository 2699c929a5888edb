"""A feature before and after an event."""

from collections import Counter
from collections.abc import Sized
from itertools import chain
from typing import Any

import numpy as np

from .._common import Floats, Name
from .._events import DriftEvent, FeatureChange
from .._figures import BLUE, RED, feature_label, literal, panels
from .._input import (
    LISTS,
    NUMBER,
    Column,
    Table,
    Times,
    is_missing,
    level_key,
    level_name,
    read_batch,
    rule_of_declared,
)
from .._segments import POOL
from .._settings import VOLUME
from ._alignment import first_position

_MAX_PANELS = 4
_MAX_LEVELS = 10


def plot_event(
    event: DriftEvent, X: Any, *, before: Any = None, start: int | None = None, ax: Any = None
) -> Any:
    """Draw the distribution before and after an event, for up to four features that it names.

    Parameters
    ----------
    event : DriftEvent
    X : array, list, series or data frame
        The rows that were scanned, or all rows since `fit`, or any stretch that has the rows'
        times. "After" runs from the change point to the alarm.
    before : array, list, series or data frame, optional
        The rows to compare with, such as the learning sample. By default, those of `X` from the
        previous change to this one.
    start : int, optional
        The position of the first row of `X`, counted as `event.index` is: negative if `X` begins
        with the rows given to `fit`. By default it is told from the times or the length of `X`.
    ax : matplotlib Axes, or one for each panel, optional

    Returns
    -------
    Axes, or an array of them if there are several panels.
    """
    if any(each.kind == "schema" for each in event.changes):
        raise ValueError("A changed schema has no distributions to draw. Print the event instead.")
    if any(each.feature == VOLUME or each.segment == POOL for each in event.changes):
        raise ValueError(
            "The volume and the small segments have no rows of their own to draw. Use the plot or "
            "the page of scan."
        )
    names = event.features[:_MAX_PANELS]
    table = read_batch(X)
    start = first_position(event, table, start)
    since = event._since
    first = 0 if since is None or since >= event.change_point else max(since - start, 0)
    change, end = max(event.change_point - start, 0), event.index + 1 - start
    columns = _columns(table, names)
    references = [values[first:change] for values, _ in columns]
    if before is not None:
        references = [values for values, _ in _columns(read_batch(before), names)]
    if not references[0]:
        raise ValueError(
            f"No rows of the regime before the change at row {event.change_point} were given. "
            "Pass earlier rows in X, or the learning sample as `before`."
        )
    partners = {each.feature: each._partners[0] for each in event.changes if each._partners}
    of_levels = {each.feature for each in event.changes if each.kind == "levels"}
    of_levels |= {c.feature for c in event.changes if c.kind == "flood" and "median" not in c.after}
    of_lengths = {each.feature for each in event.changes if each._subject == "the length of "}
    axes = panels(ax, 1, len(names), (4.4 * len(names), 3.6))
    for number, (panel, name, (values, is_category), earlier) in enumerate(
        zip(axes, names, columns, references, strict=True)
    ):
        later, place = values[change:end], ""
        if event.changes and (own := event.changes[number])._place:
            later, place = _in_segment(later, own, table, change), own._place
            of_earlier = (table, first) if before is None else (read_batch(before), 0)
            earlier = _in_segment(earlier, own, *of_earlier)
        samples = {"before": earlier, "after": later}
        if name in of_lengths:
            samples = {when: list(map(_length, each)) for when, each in samples.items()}
            earlier, is_category = samples["before"], False
        numbers = (
            None if is_category or name in of_levels else _numbers(earlier + samples["after"], name)
        )
        pair = None
        if numbers is not None and name in partners:
            ((partner, _),) = _columns(table, (partners[name],))
            ((other, _),) = _columns(
                table if before is None else read_batch(before), (partners[name],)
            )
            other = other[first:change] if before is None else other
            pair = _numbers(other + partner[change:end], partners[name])
        if numbers is None:
            _draw_levels(panel, samples)
        elif pair is not None:
            _draw_pair(panel, np.split(np.column_stack([pair, numbers]), [len(earlier)]))
            panel.set_xlabel(feature_label(partners[name]))
        else:
            _draw_numbers(panel, dict(zip(samples, np.split(numbers, [len(earlier)]), strict=True)))
        panel.set_title(
            "the length of " * (name in of_lengths) + feature_label(name) + literal(place)
        )
        panel.legend(fontsize="small")
    return axes if len(axes) > 1 else axes[0]


def _columns(table: Table, names: tuple[Name, ...]) -> list[tuple[list[Any], bool]]:
    """The raw values of the named features, and whether their dtype makes them categories."""
    if table.records is not None:
        keys = list(dict.fromkeys(chain.from_iterable(table.records)))
        key_of = dict(enumerate(keys)) | dict(zip(keys, keys, strict=True))
        wanted = (key_of.get(name, name) for name in names)
        return [([record.get(key) for record in table.records], False) for key in wanted]
    found = []
    for name in names:
        if name in (table.names or ()):
            position = (table.names or ()).index(name)
        elif isinstance(name, int) and name < len(table.columns):
            position = name
        elif table.one_dimensional:
            position = 0
        else:
            raise ValueError(
                f"The rows have no feature {name!r}. Pass them as the monitor got them."
            )
        column = table.columns[position]
        values = column.tolist() if isinstance(column, Times) else list(column)
        found.append((values, position in table.categorical))
    return found


def _in_segment(values: list[Any], change: FeatureChange, table: Table, first: int) -> list[Any]:
    """They are those of the table's rows from `first` on."""
    assert change._by is not None
    ((levels, _),) = _columns(table, (change._by,))
    key = level_key(change.segment)

    def is_inside(level: Any) -> bool:
        """A member of an enum is named by its name, and keyed by its value."""
        return level_name(level) == change.segment or level_key(level) == key

    pairs = zip(values, levels[first:], strict=False)
    return [value for value, level in pairs if not is_missing(level) and is_inside(level)]


def _length(value: Any) -> int | None:
    """Of a text or a list."""
    if is_missing(value):
        return None
    return len(value if isinstance(value, Sized) else str(value))


def _numbers(values: list[Any], name: Name) -> Floats | None:
    """None if the values are mostly levels."""
    if any(isinstance(value, LISTS) for value in values):
        return None
    numbers = Column(name, NUMBER, rule_of_declared(values)).encode(
        values, {}, len(values), open_to_text=False
    )
    words = np.isnan(numbers) & ~np.array([is_missing(value) for value in values])
    return numbers if words.sum() <= np.isfinite(numbers).sum() else None


def _draw_numbers(ax: Any, samples: dict[str, Floats]) -> None:
    for (when, values), colour in zip(samples.items(), (BLUE, RED), strict=True):
        missing = np.isnan(values)
        label = (
            f"{when} ({len(values)} rows{f', {missing.mean():.0%} missing' * int(missing.any())})"
        )
        if missing.all():
            ax.plot([], [], color=colour, label=label)
        else:
            ax.ecdf(values[~missing], color=colour, label=label)
    ax.set(xlabel="value", ylabel="share of rows at or below")


def _draw_pair(ax: Any, samples: list[Floats]) -> None:
    for when, pairs, colour in zip(("before", "after"), samples, (BLUE, RED), strict=True):
        ax.scatter(*pairs.T, s=6, color=colour, alpha=0.6, label=f"{when} ({len(pairs)} rows)")


def _draw_levels(ax: Any, samples: dict[str, list[Any]]) -> None:
    shares = []
    for values in samples.values():
        lists = (each if isinstance(each, LISTS) else [each] for each in values)
        counts = Counter(None if is_missing(level) else level for each in lists for level in each)
        shares.append({level: count / len(values) for level, count in counts.items()})
    heaviest = Counter({lv: max(s.get(lv, 0) for s in shares) for lv in shares[0] | shares[1]})
    levels = [level for level, _ in heaviest.most_common(_MAX_LEVELS)]
    labels = ["(missing)" if level is None else literal(level) for level in levels]
    if len(heaviest) > len(levels):
        labels.append("(others)")
    for when, share, colour, offset in zip(samples, shares, (BLUE, RED), (-0.2, 0.2), strict=True):
        widths = [share.get(level, 0) for level in levels]
        widths = [*widths, sum(share.values()) - sum(widths)][: len(labels)]
        label = f"{when} ({len(samples[when])} rows)"
        ax.barh(np.arange(len(labels)) + offset, widths, 0.4, color=colour, label=label)
    ax.set_yticks(range(len(labels)), labels)
    ax.invert_yaxis()
    ax.set_xlabel("share of rows")
