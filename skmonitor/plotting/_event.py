"""Draw the features that an event names, before and after its change point."""

from collections import Counter
from contextlib import suppress
from itertools import chain
from numbers import Integral
from typing import Any

import numpy as np

from .._arrivals import VOLUME
from .._columns._cells import Cells
from .._columns._kinds import Kind, parse
from .._columns._tables import Table, table_of
from .._columns._times import as_time, instant_of
from .._columns._values import LISTS, UnreadableError, as_text, form_of, is_missing
from .._incidents import DriftEvent, FeatureChange
from .._segments import POOL
from .._series import Name
from .._typing import Floats
from ._canvas import BLUE, RED, feature_label, literal, panels, read_times

_MOST_PANELS, _MOST_CATEGORIES = 4, 10
_SIDES = {"before": BLUE, "after": RED}
_SAY_START = "or give the position of its first row as `start`."
Side = tuple[Table, slice]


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
    table = _in_columns(X)
    start = _first_position(event, table, start)
    since, split = event._since, max(event.change_point - start, 0)
    first = 0 if since is None or since >= event.change_point else max(since - start, 0)
    earlier = (table, slice(first, split)) if before is None else (_in_columns(before), slice(None))
    if not range(earlier[0].n_rows)[earlier[1]]:
        raise ValueError(
            f"No rows of the regime before the change at row {event.change_point} were given. "
            "Pass earlier rows in X, or the fit sample as `before`."
        )
    changes = event.changes or [FeatureChange(name, "", 0, {}, {}, 1) for name in event.features]
    n_panels = min(len(changes), _MOST_PANELS)
    axes = panels(ax, 1, n_panels, (4.4 * n_panels, 3.6))
    for panel, change in zip(axes, changes, strict=False):
        _draw(panel, change, [earlier, (table, slice(split, event.index + 1 - start))])
        panel.legend(fontsize="small")
    return axes if len(axes) > 1 else axes[0]


def _in_columns(X: Any) -> Table:
    table = table_of(X)
    if table.records is None:
        return table
    keys = dict.fromkeys(chain.from_iterable(table.records))
    return Table(table.n_rows, {k: Cells([row.get(k) for row in table.records]) for k in keys})


def _first_position(event: DriftEvent, table: Table, start: int | None) -> int:
    """Return the position of a table's first row, and make sure that it holds the alarm."""
    if start is None:
        start = _likely_start(event, table)
    elif not isinstance(start, Integral):
        raise TypeError(f"start must be the position of X's first row, an integer; got {start!r}.")
    if start > event.index:
        raise ValueError(
            f"X starts at row {start}, after the alarm at row {event.index}. Pass earlier rows."
        )
    if start + table.n_rows <= event.index:
        raise ValueError(
            f"X ends before the alarm at row {event.index}. Pass all rows since fit, {_SAY_START}"
        )
    return start


def _likely_start(event: DriftEvent, table: Table) -> int:
    """Tell the position of a table's first row from its times, or else from its length."""
    n_rows, scan_start, n_scanned = table.n_rows, event._scan_start, event._scan_rows
    is_since_fit = not scan_start or n_rows >= scan_start + n_scanned or n_rows == event.index + 1
    by_length = [scan_start] if n_rows == n_scanned else [0] if is_since_fit else []
    columns = [*table.columns.values(), *filter(None, [table.index])]
    dates = [
        read[0] for each in columns if form_of(event.time) == "date" and (read := read_times(each))
    ]
    if not (dates or by_length):
        raise ValueError(
            f"X has {n_rows} rows, so it is neither the scanned rows nor all rows since fit. "
            f"Pass one of those, {_SAY_START}"
        )
    starts = [] if dates else by_length
    for instants in dates:
        alarm, change = (instant_of(as_time(t, False)) for t in (event.time, event.change_time))
        rows = np.flatnonzero(instants == alarm)
        changed = rows - (event.index - event.change_point)
        fits = (len(rows) == 1) | (changed < 0) | (instants[np.maximum(changed, 0)] == change)
        starts = starts or (event.index - rows[fits]).tolist()
    if likely := starts if len(starts) == 1 else [each for each in by_length if each in starts]:
        return likely[0]
    raise ValueError(
        f"{'Several rows of X have' if starts else 'No row of X has'} the alarm's time, "
        f"{event.time}. Pass the rows as the monitor got them, {_SAY_START}"
    )


def _cells(table: Table, name: Name) -> Cells:
    """Return a feature's column, by its name or else by its position."""
    columns = list(table.columns.values())
    if name in table.columns:
        return table.columns[name]
    if table.is_series or name in range(len(columns)):
        return columns[0 if table.is_series else int(name)]
    raise ValueError(f"The rows have no feature {name!r}. Pass them as the monitor got them.")


def _values(side: Side, name: Name, change: FeatureChange) -> list[Any]:
    """Return a feature's values on one side, within the segment of a change if it has one."""
    table, rows = side
    values = list(_cells(table, name)[rows].to_list())
    if change._by is None or not change._place:
        return values
    pairs = zip(values, _cells(table, change._by)[rows].to_list(), strict=True)
    segment = as_text(change.segment)
    return [value for value, key in pairs if segment in (as_text(key), getattr(key, "name", None))]


def _numbers(samples: list[list[Any]], kind: Kind, role: int = 0) -> list[Floats] | None:
    """Return each side's values as floats, or None if most are not of this kind."""
    numbers = [np.full(len(each), np.nan) for each in samples]
    n_unread = sum(map(len, samples))
    for values, floats in zip(samples, numbers, strict=True):
        for row, value in enumerate(values):
            with suppress(UnreadableError):
                floats[row], n_unread = parse(kind, value, row)[role], n_unread - 1
    return numbers if n_unread <= sum(np.isfinite(each).sum() for each in numbers) else None


def _draw(ax: Any, change: FeatureChange, sides: list[Side]) -> None:
    """Draw categories as bars, a relation as a scatter plot, and else distribution functions."""
    samples = [_values(side, change.feature, change) for side in sides]
    measure = next((words for words in ("the length", "ASCII") if words in change._subject), "")
    if measure:
        are_lists = any(isinstance(value, LISTS) for value in chain(*samples))
        numbers = _numbers(samples, "tags" if are_lists else "text", int(measure == "ASCII"))
    else:
        numbers = None if change.kind == "levels" else _numbers(samples, "days")
    partners = [_values(side, name, change) for name in change._partners[:1] for side in sides]
    if numbers is None:
        _draw_categories(ax, samples)
    elif partners and (others := _numbers(partners, "days")):
        for (side, colour), x, y in zip(_SIDES.items(), others, numbers, strict=True):
            ax.scatter(x, y, s=6, color=colour, alpha=0.6, label=f"{side} ({len(x)} rows)")
        ax.set_xlabel(feature_label(change._partners[0]))
    else:
        _draw_numbers(ax, numbers)
    ax.set_title(feature_label(change.feature) + literal(change._place))
    if measure:
        ax.set_xlabel("share of ASCII letters" if measure == "ASCII" else "length")


def _draw_numbers(ax: Any, samples: list[Floats]) -> None:
    for (side, colour), values in zip(_SIDES.items(), samples, strict=True):
        is_missing = np.isnan(values)
        remark = f", {is_missing.mean():.0%} missing" if is_missing.any() else ""
        style = {"color": colour, "label": f"{side} ({len(values)} rows{remark})"}
        if is_missing.all():
            ax.plot([], [], **style)
        else:
            ax.ecdf(values[~is_missing], **style)
    ax.set(xlabel="value", ylabel="share of rows at or below")


def _draw_categories(ax: Any, samples: list[list[Any]]) -> None:
    shares = []
    for values in samples:
        tags = chain(*(each if isinstance(each, LISTS) else [each] for each in values))
        counts = Counter("(missing)" if is_missing(each) else str(each) for each in tags)
        shares.append(Counter({name: count / len(values) for name, count in counts.items()}))
    largest = shares[0] | shares[1]
    names = [name for name, _ in largest.most_common(_MOST_CATEGORIES)]
    labels = [*map(literal, names), "(others)"][: len(largest)]
    for i, (side, colour) in enumerate(_SIDES.items()):
        widths = [shares[i][name] for name in names]
        widths = [*widths, shares[i].total() - sum(widths)][: len(labels)]
        label = f"{side} ({len(samples[i])} rows)"
        ax.barh(np.arange(len(labels)) + 0.4 * i - 0.2, widths, 0.4, color=colour, label=label)
    ax.set_yticks(range(len(labels)), labels)
    ax.invert_yaxis()
    ax.set_xlabel("share of rows")
