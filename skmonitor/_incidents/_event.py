"""Hold what an alarm reports, and say it in a sentence."""

import datetime as dt
import math
from dataclasses import KW_ONLY, dataclass, field, fields
from typing import Any

import numpy as np

from .._series import Name
from ._wording import feature_text, listed, number_texts, quoted, share_texts

Figures = dict[str, float]
UNNAMED = "(unnamed)"  # For a category that was never common enough for its name to be kept.
_MOST_NAMED = 4  # A sentence only counts any further features.
_PLAIN_CORRELATION = 0.3  # From this on, two features are said to go together.
# For a change that was made from its fields alone.
_PLAIN_WORDS = {
    "outliers": "has outliers",
    "flood": "has a flood of one value",
    "schema": "has bad input",
}


def _private(default: Any) -> Any:
    """Declare a field that only serves sentences and pictures, and that `repr` and `==` skip."""
    return field(default=default, repr=False, compare=False)


@dataclass(frozen=True)
class FeatureChange:
    """How one feature changed.

    Attributes
    ----------
    feature : str or int
    kind : str
        "up", "down", "wider", "narrower" or "shape" for the distribution of a number. "levels" for
        the mix of categories, including one that is new or gone. "missing" for the missing rate,
        and "dependence" for a relation with other features. "outliers" for values far outside the
        usual range, "flood" if one value takes a far larger share than before, and "schema" for bad
        input under `on_bad_input="report"`.
    effect : float
        The Kolmogorov-Smirnov distance between the rows before and after the change, from 0 to 1.
        For a category it is their total variation distance.
    before, after : dict
        Figures of the reference before the change point, and of the rows from there to the alarm.
        With a season, `before` is what was expected for the rows in `after`.

        A number has "mean", "1%", "10%", "median", "90%" and "99%". The quantiles are those of
        NumPy's method "nearest", and all are rounded to about a thousandth of the spread. Outliers
        and floods add their "share". Text and lists are measured by their length, and dates in days
        since 1970. Categories have the shares of those that moved most, by name, or as "(unnamed)"
        if the name was too rare to be kept. Other changes have "missing" or "correlation", and the
        volume has its "mean" in an interval.
    p_value : float
        The p-value of a test at the change point. That point was chosen from the same rows, so use
        this to rank features, and not as an error rate.
    recovered : bool
        Whether this change brought the feature back to its baseline.
    segment : str, number or None
        With `by`, the segment that changed, which the figures then describe. It is "(others)" for
        the pool of small segments, and None for all the rows. If a segment appears or disappears,
        this names it, and `feature` is the `by` column.

    Examples
    --------
    >>> print(FeatureChange("os", "levels", 0.3, {"ios": 0.5}, {"ios": 0.2}, 1e-9))
    'os' changed its mix: 'ios' from 50% to 20%
    """

    feature: Name
    kind: str
    effect: float
    before: Figures = field(hash=False)
    after: Figures = field(hash=False)
    p_value: float
    recovered: bool = False
    segment: str | float | None = None
    _: KW_ONLY
    _partners: tuple[Name, ...] = _private(())  # Those it goes with differently, clearest first.
    _pair: str = _private("")  # What the correlation is of, if not of it and its first partner.
    _remark: str = _private("")
    _subject: str = _private("")  # What comes before the feature's name,
    _place: str = _private("")  # which segment's it is,
    _words: str = _private("")  # and what happened, unless the figures say that.
    _by: str | int | None = _private(None)  # The column that its segment is a category of.
    _is_breakage: bool = _private(False)
    _are_days: bool = _private(False)  # Whether its figures count days from 1970.
    _bounds: tuple[float, ...] = _private(())  # Values between these flood in, or are no outliers.
    _is_expected: bool = _private(False)  # Whether `before` comes from a season.
    _rows: tuple[int, ...] = _private(())  # The first before, the first after, and the end.
    _samples: tuple[Any, ...] = _private(())  # In a scan, a few values or pairs from each side.

    def __str__(self) -> str:
        ending = ", back to its baseline" if self.recovered else ""
        name = feature_text(self.feature)
        return f"{self._subject}{name}{self._place} {self._what_happened()}{self._remark}{ending}"

    def to_dict(self) -> dict[str, Any]:
        """Return the fields in a form that `json.dumps` takes."""
        return for_json(_public(self))

    def _what_happened(self) -> str:
        before, after = self.before, self.after
        if self._words:
            return self._words
        if self.kind in _PLAIN_WORDS:
            return _PLAIN_WORDS[self.kind]
        if self.kind == "levels":
            moves = (
                f"{_category_text(name)} {self._move(*share_texts(before[name], after[name]))}"
                for name in before
                if before[name] != after[name]
            )
            return f"changed its mix: {', '.join(moves)}" if before else "changed its mix"
        if self.kind == "missing":
            was, now = share_texts(before["missing"], after["missing"])
            return f"is missing in {now} of rows, against {was} before"
        if self.kind == "dependence":
            return self._new_dependence()
        if self.kind in ("up", "down"):
            figure = self._clearest_figure()
            texts = number_texts((before[figure], after[figure]), are_days=self._are_days)
            move = self._move(*texts)
            label = figure if figure in ("median", "mean") else f"{figure} point"
            return f"{'rose' if self.kind == 'up' else 'fell'} {move} ({label})"
        verb = {"wider": "widened", "narrower": "narrowed", "shape": "changed shape"}[self.kind]
        low, high = self._clearest_range()
        ranges = (before[low], before[high]), (after[low], after[high])
        ends = number_texts(*ranges, are_days=self._are_days)
        was, now = f"[{', '.join(ends[:2])}]", f"[{', '.join(ends[2:])}]"
        if was == now:
            return f"{verb}, within the same range"
        return f"{verb} {self._move(was, now)} ({low} to {high} points)"

    def _move(self, was: str, now: str) -> str:
        return f"from {'an expected ' * self._is_expected}{was} to {now}"

    def _clearest_range(self) -> tuple[str, str]:
        """Choose the 10% and 90% points to quote, unless ties hold them still."""
        was, now = ((each["10%"], each["90%"]) for each in (self.before, self.after))
        is_still = was == now or (self.kind != "shape" and was[1] - was[0] == now[1] - now[0])
        return ("1%", "99%") if is_still else ("10%", "90%")

    def _new_dependence(self) -> str:
        if "correlation" not in self.before or "correlation" not in self.after:
            return "changed its dependence"
        was, now = self.before["correlation"], self.after["correlation"]
        move = self._move(f"{round(was, 2) + 0.0:.2f}", f"{round(now, 2) + 0.0:.2f}")
        if not self._partners:
            return f"changed its dependence (rank correlation {move})"
        if self._pair:  # It is from an earlier release. A later one has its words.
            move = f"of {self._pair} {move}"
        elif len(self._partners) > 1:
            move = f"with {feature_text(self._partners[0])} {move}"
        return f"{self._new_company()} (rank correlation {move})"

    def _new_company(self) -> str:
        partners = listed([feature_text(name) for name in self._partners])
        was, now = self.before["correlation"], self.after["correlation"]
        n_rows = self._rows[2] - self._rows[1] if self._rows else math.inf
        return f"{_going_with(was, now, n_rows)} {partners}"

    def _clearest_figure(self) -> str:
        """Choose the median to quote, unless ties hold it still or only a tail moved."""
        sign = 1 if self.kind == "up" else -1
        moves = {key: sign * (self.after[key] - self.before[key]) for key in self.before}
        tail = "99%" if sign > 0 else "1%"
        if len({self.before[key] for key in moves if key != "mean"}) <= 2 and moves["mean"] > 0:
            return "mean"
        if moves["median"] > 0 and (self.effect > 0.1 or moves["median"] > moves[tail] / 10):
            return "median"
        return next((key for key in (tail, "mean") if moves[key] > 0), "median")


@dataclass(frozen=True)
class DriftEvent:
    """An alarm, with the change that it reports. It prints as a sentence.

    Positions count from 0 over the rows given since `fit`, or since construction if there was no
    `fit`. Warm-up and omitted rows count. Use `to_dict` for JSON.

    Attributes
    ----------
    index : int
        The row that raised the alarm.
    change_point : int
        The estimated first changed row.
    features : tuple
        The features that changed, by name or else by position. The first raised the alarm. A
        feature is listed once for each segment in which it changed.
    statistic : float
        The value of the test that raised the alarm. Each test has its own scale.
    threshold : float
        The threshold that it passed.
    time, change_time : datetime, date or None
        The times of the rows `index` and `change_point`, in the form in which they were given.
    changes : tuple of FeatureChange
        One for each name in `features`.
    follows : int or None
        The `index` of an earlier event, if this one only names more features of that same change.
    severity : {"breakage", "drift"}
        Breakage is something that a feature has almost never held: outliers, a flood of one number,
        a new category, a surge of missing values, a jump out of its range or a changed schema. It
        is also a segment that disappears, or a feed that stops. Breakage never `follows` drift.

    Examples
    --------
    >>> print(DriftEvent(130, 100, ("price",), 1.3, 1.25))
    Drift detected at row 130: 'price' changed from about row 100.
    """

    index: int
    change_point: int
    features: tuple[Name, ...]
    statistic: float
    threshold: float
    _: KW_ONLY
    time: Any = None
    change_time: Any = None
    changes: tuple[FeatureChange, ...] = ()
    follows: int | None = None
    severity: str = "drift"
    _since: int | None = _private(None)  # Where the regime before the change began.
    _is_joint: bool = _private(False)  # Whether they are only those that moved most, among many.
    # The first row and the length of its scan, from which a plot tells which rows it is given.
    _scan_start: int = _private(0)
    _scan_rows: int = _private(0)

    def __str__(self) -> str:
        sentences = [self._what_changed()]
        if self.follows is not None:
            sentences.append(f"This is more of the change reported at row {self.follows}.")
        return " ".join(sentences)

    def _what_changed(self) -> str:
        now, since = _moment(self.index, self.time), _moment(self.change_point, self.change_time)
        parts = list(map(str, told_once(self.changes))) or list(map(feature_text, self.features))
        if len(parts) > _MOST_NAMED + 1:
            rest = f"{len(parts) - _MOST_NAMED} more"
            parts[_MOST_NAMED:] = [f"{rest} changed" if self.changes else rest]
        detected = f"{self.severity.capitalize()} detected at {now}"
        if self.changes and all(change.kind == "schema" for change in self.changes):
            return f"{detected}: {'; '.join(parts)}."
        if self.changes:
            opening = "many features moved together. Most of all, " if self._is_joint else ""
            return f"{detected}: from about {since}, {opening}{'; '.join(parts)}."
        return f"{detected}: {listed(parts)} changed from about {since}."

    def to_dict(self) -> dict[str, Any]:
        """Return the fields in a form that `json.dumps` takes, with times as ISO text."""
        return for_json(_public(self) | {"changes": [each.to_dict() for each in self.changes]})


def _public(record: FeatureChange | DriftEvent) -> dict[str, Any]:
    """Return the public fields. Those that an old pickle lacks have their class's defaults."""
    return {each.name: getattr(record, each.name) for each in fields(record) if each.repr}


def for_json(value: Any) -> Any:
    """Turn times and durations into text, sequences into lists, and NaN and infinity into None."""
    if isinstance(value, dict):
        return {key: for_json(item) for key, item in value.items()}
    if isinstance(value, np.ndarray):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return [for_json(item) for item in value]
    if isinstance(value, dt.date):
        return value.isoformat()
    if isinstance(value, dt.timedelta | np.datetime64):
        return str(value)
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    return value


def told_once(changes: tuple[FeatureChange, ...]) -> list[FeatureChange]:
    """Leave out a change of dependence whose pairs of features are all told by earlier ones."""
    parts = []
    pairs: set[frozenset[Name]] = set()
    for change in changes:
        own = {frozenset([change.feature, partner]) for partner in change._partners}
        if not own or own - pairs:
            parts.append(change)
        pairs |= own
    return parts


def _going_with(was: float, now: float, n_rows: float) -> str:
    """Say how two features go together, given their correlation before and in the rows since."""
    weaker, stronger = sorted([abs(was), abs(now)])
    if was * now < 0 and abs(was) > _PLAIN_CORRELATION / 2:
        # Fisher's lower bound. It is wide, as an alarm picks the rows and pair that look worst.
        least = math.tanh(math.atanh(0.999 * abs(now)) - 3 / math.sqrt(max(n_rows - 3, 1)))
        is_reversed = least > max(abs(was), _PLAIN_CORRELATION) / 2
        return "now goes the other way with" if is_reversed else "no longer goes with"
    if was * now < 0 or weaker < min(stronger / 2, _PLAIN_CORRELATION):
        return "no longer goes with" if abs(now) < abs(was) else "now goes with"
    return f"goes {'less' if abs(now) < abs(was) else 'more'} closely with"


def _category_text(name: str) -> str:
    return "a rare category" if name == UNNAMED else quoted(name)


def _moment(row: int, time: Any) -> str:
    return f"row {row}" if time is None else f"row {row} ({time})"
