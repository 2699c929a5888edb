"""What a picture of a scan shows, whether matplotlib or the page draws it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from .._common import Floats, Name, cached_property, feature_text
from .._engine import Season
from .._events import Departure, DriftEvent, FeatureChange, departure_of
from .._findings import are_repeats
from .._input import CATEGORY, TAGS, level_key, tag_keys
from .._seasons import expected_level, filled_in
from .._segments import POOL
from .._settings import VOLUME
from .._status import Status
from ._lanes import (
    LARGEST,
    MOST_VALUES,
    Frame,
    Lane,
    breakage_lane,
    correlation_lane,
    gaps_lane,
    levels_lane,
    number_lane,
    share_lane,
)
from ._scan import Scan
from ._since import first_row_of
from ._tests import Readings, readings_of
from ._volume import volume_lanes

_MOST_BINS, _FEWEST_BINS = 120, 12
_ROWS_A_MEDIAN, _ROWS_A_SHARE = 25, 100  # In a bin.
_MOST_PLAIN_ROWS = 400  # So few are drawn one by one.
# Up to so many cycles, a lane follows the wave. Beyond that, a bin holds whole cycles.
_MOST_WAVES, _BINS_A_WAVE = 16, 24
_MOST_SEGMENT_LANES = 4  # Of one feature,
_MOST_FURTHER_LANES = 2  # and those beside that of its values.
_HOUR = 3600e6
_OF_REPEATS = "share that repeats a recent value"

History = list[tuple[DriftEvent, FeatureChange]]


@dataclass(frozen=True)
class Timeline:
    scan: Scan
    status: Status  # After the last row.

    # A huge jump would otherwise flatten all the other lines.
    HIGHEST_RATIO = 2

    @property
    def positions(self) -> np.ndarray:
        return self.scan.positions

    @cached_property
    def times(self) -> Floats | None:
        """Local microseconds, unless the stream has none that could serve as an axis."""
        scan = self.scan
        if scan.schema.clock is None:
            return None
        times = scan.schema.local_times(scan.rows)
        if np.count_nonzero(~np.isnan(times)) < max(len(times) / 2, 2):
            return None
        times = filled_in(times)
        span, setback = times[-1] - times[0], (np.maximum.accumulate(times) - times).max()
        # Clocks go back an hour, and rows come a little late. Shuffled times would be a scribble.
        return times if span > 0 and setback <= max(min(_HOUR, span / 4), span / 50) else None

    @cached_property
    def histories(self) -> dict[Name, History]:
        """For each feature that an event names, its changes."""
        found: dict[Name, History] = {}
        for event in self.scan.events:
            for change in event.changes:
                found.setdefault(change.feature, []).append((event, change))
        return found

    @cached_property
    def departures(self) -> list[Departure]:
        """Of the features that are away from their baselines: breakage, and then the furthest."""
        drifted = (name for name, each in self.status.features.items() if each.drifted)
        found = [each for name in drifted for each in self._departures_of(name)]
        for name, history in self.histories.items():
            event, change = history[-1]  # It may have come too early for there to be a baseline.
            is_listed = name in self.status.features and self.status.features[name].drifted
            if not (event._n_drifted or change.recovered or is_listed):
                found.append(Departure(change, event.change_point))
        return sorted(found, key=lambda each: (not each.change._is_breakage, -each.change.effect))

    def _departures_of(self, name: Name) -> Iterator[Departure]:
        stream, history = self.scan.final_state, self.histories.get(name, [])
        if name not in stream.schema.names:  # The volume.
            moves = [each for each in history if each[1].before["mean"]] or history
            yield _as_last_told(name, moves, "shape", "has changed")
            return
        context, column = stream.context(), stream.schema.column_of(name, "the status")
        if column in self._drifted_columns:
            if whole := departure_of(column, context):
                whole = whole._replace(changed_at=context.row_number(whole.changed_at))
                yield self._dated_by_rows(whole, [each for each in history if not each[1]._place])
            else:
                links = [each for each in history if each[1].kind == "dependence"]
                yield _as_last_told(name, links, "dependence")
        for segment in stream.segments.drifted_in(column) if stream.segments else ():
            if own := departure_of(column, segment.context(context)):
                changed_at = stream.log.skips.number_of(segment.in_stream(own.changed_at))
                own = own._replace(change=segment.as_own(own.change), changed_at=changed_at)
                yield self._dated_by_rows(own, [e for e in history if e[1].segment == segment.name])

    def _dated_by_rows(self, departure: Departure, history: History) -> Departure:
        """It is breakage if it dates from breakage of its kind."""
        scan, change = self.scan, departure.change
        column = scan.schema.column_of(change.feature, "the status")
        starts = {scan.row_of(e.change_point): (e.change_point, each) for e, each in history}
        starts = starts or {0: (departure.changed_at, change)}
        if not len(scan.rows):
            return departure
        values = scan.rows[:, column]
        season = scan.final_state.watches.seasons().get(column)
        if season and not (change._place or departure.breakage):
            values = season.apply(values, self._ticks_of(season), 0)
        is_inside = self._is_inside(change) if change._place else np.ones(len(values), bool)
        schema = scan.schema.of_columns((column,))
        row = first_row_of(departure, schema, values, is_inside, list(starts))
        changed_at, cause = starts.get(row, (int(scan.positions[row]), change))
        is_breakage = cause._is_breakage and cause.kind == change.kind
        change = replace(change, _is_breakage=is_breakage)
        return departure._replace(change=change, changed_at=changed_at)

    @cached_property
    def _drifted_columns(self) -> set[int]:
        return self.scan.final_state.drifted_columns()

    @cached_property
    def changed(self) -> list[Name]:
        """Those that are away, and then any others that events name."""
        away = [each.change.feature for each in self.departures]
        return list(dict.fromkeys([*away, *self.histories]))

    @cached_property
    def quiet(self) -> list[Name]:
        changed, features = set(self.changed), self.status.features.items()
        return [
            name for name, each in features if each.state != "unwatched" and name not in changed
        ]

    def lanes_of(self, name: Name) -> list[Lane]:
        """One for each thing about it that changed: its values, gaps, breakage or a relation."""
        scan, history = self.scan, self.histories.get(name, [])
        if name == VOLUME and (volume := scan.final_state.volume) and len(scan.rows):
            frame = self._frame(name, history, np.empty(0))
            return volume_lanes(frame, scan.schema.local_times(scan.rows), volume, scan.stride)
        if name not in scan.schema.names:  # A new column.
            return []
        by_place: dict[str, History] = {}
        for event, change in history:
            by_place.setdefault(change._place, []).append((event, change))
        places = list(by_place.items())[-_MOST_SEGMENT_LANES:] or [("", [])]
        return [
            replace(lane, caption=f"{place.strip()}: {lane.caption}") if place else lane
            for place, own in places
            for lane in self._lanes_in(name, own, self._is_inside(own[0][1]) if place else True)
        ]

    def _is_inside(self, change: FeatureChange) -> np.ndarray:
        """For each row, whether it is in the change's segment."""
        segments = self.scan.final_state.segments
        assert segments is not None
        keys = self.scan.rows[:, segments.column]
        if change.segment == POOL:
            return ~np.isin(keys, list(segments.by_key))
        named = (key for key, each in segments.by_key.items() if each.name == change.segment)
        return keys == next(named, level_key(change.segment))

    def _lanes_in(self, name: Name, whole: History, is_inside: np.ndarray | bool) -> list[Lane]:
        scan = self.scan
        column = scan.schema.column_of(name, "the lane")
        values, share = np.where(is_inside, scan.rows[:, column], np.nan), float(np.mean(is_inside))
        histories: dict[str | tuple[Name], History] = {}
        for event, change in whole:
            histories.setdefault(self._subject_of(change), []).append((event, change))
        for subject in [each for each in histories if each != "values"][:-_MOST_FURTHER_LANES]:
            merged = histories.pop("values", []) + histories.pop(subject)
            histories = {"values": sorted(merged, key=lambda each: each[0].index), **histories}
        lanes, edges = [], self._plain_edges(_ROWS_A_SHARE if share == 1 else _ROWS_A_MEDIAN, share)
        for subject, history in histories.items() or [("values", [])]:
            if isinstance(subject, tuple):
                partner = scan.rows[:, scan.schema.column_of(subject[0], "the lane")]
                pairs, frame = np.column_stack([values, partner]), self._frame(name, history, edges)
                lanes.append(correlation_lane(frame, pairs, feature_text(subject[0])))
            elif subject == "gaps" or np.isnan(values).all():
                lanes.append(gaps_lane(self._frame(name, history, edges), values, is_inside))
            elif subject == "repeats":
                flags = np.where(np.isnan(values), np.nan, are_repeats(values))
                lanes.append(share_lane(self._frame(name, history, edges), flags, _OF_REPEATS))
            elif subject != "values":
                change = history[0][1]
                measured = scan.schema.sizes(column, values) if subject == "outliers" else values
                lanes.append(breakage_lane(self._frame(name, history, edges), measured, change))
            else:
                lanes.append(self._lane_of_values(name, column, history, values, share))
        return lanes

    def _subject_of(self, change: FeatureChange) -> str | tuple[Name]:
        """For a plain correlation, its partner."""
        if change._partners and not change._pair:
            return (change._partners[0],)
        if change.kind in ("outliers", "flood") and "share" in change.after:
            is_of_one_value = change.kind == "flood" and not np.isnan(change._bounds[0])
            if is_of_one_value:
                return f"flood of {change._bounds[0]}"
            return "outliers" if change.kind == "outliers" else "repeats"
        return "gaps" if change.kind in ("missing", "schema") else "values"

    def tests(self) -> list[Readings]:
        return readings_of(self.scan, self.HIGHEST_RATIO)

    def _lane_of_values(
        self, name: Name, column: int, history: History, values: Floats, share: float
    ) -> Lane:
        """The `values` are those of a segment, if that has this `share` of the rows."""
        scan = self.scan
        season = scan.season_of(column) if share == 1 else None
        is_category = scan.schema.kinds[column] == CATEGORY
        is_share = is_category or _n_distinct(values) <= 2
        rows_a_bin = _ROWS_A_SHARE if is_share else _ROWS_A_MEDIAN
        edges = (
            self._seasonal_edges(season, rows_a_bin)
            if season
            else self._plain_edges(rows_a_bin, share)
        )
        of_levels = (each for _, each in history if each.kind in ("levels", "flood"))
        moved = [level for each in of_levels if "median" not in each.after for level in each.after]
        if moved and scan.schema.text_rules[column] == TAGS:
            keys = tag_keys(values)
            return levels_lane(self._frame(name, history, edges), keys, scan.level_names, moved)
        if is_category:
            return levels_lane(self._frame(name, history, edges), values, scan.level_names, moved)
        if moved:
            codes = {code: f"{code:.0f}" for code in np.unique(values).tolist()}
            return levels_lane(self._frame(name, history, edges), values, codes, moved)
        if len(values) <= _MOST_PLAIN_ROWS and not is_share:
            edges = np.arange(len(values) + 1)
        frame = self._frame(name, history, edges)
        expected = self._expected(season, column, frame) if season else None
        lane = number_lane(frame, scan.schema.sizes(column, values), expected)
        unit = (
            "length"
            if scan.schema.is_packed(column)
            else "days since 1970" * scan.schema.counts_days(column)
        )
        return replace(lane, caption=f"{unit}: {lane.caption}") if unit else lane

    def _frame(self, name: Name, history: History, edges: np.ndarray) -> Frame:
        scan, indices = self.scan, [event.index for event, _ in history]
        changes = [scan.row_of(e.change_point) for e, _ in history if e.change_point >= scan.start]
        is_of_spread = any(each.kind in ("wider", "narrower", "shape") for _, each in history)
        return Frame(name, edges, changes, list(map(scan.row_of, indices)), indices, is_of_spread)

    def _plain_edges(self, rows_a_bin: int, share: float = 1) -> np.ndarray:
        n_rows = len(self.positions)
        n_bins = min(max(int(share * n_rows) // rows_a_bin, min(n_rows, _FEWEST_BINS)), _MOST_BINS)
        return np.linspace(0, n_rows, n_bins + 1).astype(int)

    def _ticks_of(self, season: Season) -> Floats:
        scan = self.scan
        timed = season.timed and scan.schema.clock
        return filled_in(scan.schema.local_times(scan.rows)) if timed else 1.0 * self.positions

    def _seasonal_edges(self, season: Season, rows_a_bin: int) -> np.ndarray:
        ticks = np.maximum.accumulate(np.nan_to_num(self._ticks_of(season)))
        turns = (ticks - ticks[0]) / season.period
        n_bins = len(self._plain_edges(rows_a_bin)) - 1
        step = 1 / _BINS_A_WAVE if turns[-1] <= _MOST_WAVES else np.ceil(turns[-1] / n_bins)
        # A last part of a cycle would show its phase, and not its level.
        n_whole = max(int(turns[-1] / step), 1)
        bins = np.minimum(turns // step, n_whole - 1)
        return np.flatnonzero(np.diff(bins, prepend=-1, append=np.inf))

    def _expected(self, season: Season, column: int, frame: Frame) -> Floats:
        """It is set to the level of the first regime, unless that has too few rows here."""
        scan = self.scan
        expected = expected_level(season, self._ticks_of(season))
        if min(frame.changes, default=0) < _ROWS_A_SHARE:
            return expected
        residuals = (scan.rows[:, column].clip(-LARGEST, LARGEST) - expected)[: min(frame.changes)]
        residuals = residuals[~np.isnan(residuals)]
        average = np.median if _n_distinct(scan.rows[:, column]) > MOST_VALUES else np.mean
        return expected + average(residuals) if len(residuals) else expected


def _n_distinct(values: Floats) -> int:
    return len(np.unique(values[~np.isnan(values)]))


def _as_last_told(name: Name, history: History, kind: str, words: str = "") -> Departure:
    """For what has no rows of its own to compare: the volume, or a relation."""
    if not history:
        return Departure(FeatureChange(name, kind, 0.0, {}, {}, 1.0, _words=words), -1)
    event, change = history[-1]
    return Departure(change, event.change_point)
