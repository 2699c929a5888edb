"""Turn the durable part of format 4 into that of format 5.

Its positions began at 0 after any `fit` sample, and left out the rows of a pause of the whole
monitor. The kept rows lay in its watches, each of which had some of the columns.
"""

import math
from typing import Any

import numpy as np

from ..._arrivals import VOLUME
from ..._columns._numbers import Counter
from ..._columns._times import Clock
from ..._incidents._comparison import Comparison, sketch
from ..._series import KEPT_ROWS, NO_TIME, OlderRows
from ..._typing import Floats
from .._record import Record
from ._detectors import group_states, noise_of, season_of, volume_of
from ._earlier import NEVER
from ._features import OldFeature, clock_of, instants

_LATER_PARAMS = {"on_bad_input": "raise", "by": None, "volume": False, "min_change": 0}
_TERM_KINDS = "rank", "bend", "level", "missing"


def as_record(old: Record) -> Record:
    """Return the record of an old stream."""
    stream, settings, pending = OldStream(old), old["settings"], old["pending"]
    events, popped = ([*map(_event, old[key])] for key in ("events", "popped"))
    told, row = [*popped, *events], max(stream.end - stream.offset - 1, 0)
    # Formats 1 to 3 did not keep an alarm that had been popped.
    unknown = {"index": row, "change_point": row, "features": (), "statistic": 1, "threshold": 1}
    horizon_ends = [each["progress"]["horizon_end"] for each in old["watches"]]
    horizon_end = min((each for each in horizon_ends if each >= stream.position), default=NEVER)
    return {
        "of_mean": settings["kind"] == "mean",
        "params": _LATER_PARAMS | settings,
        "position": stream.end,
        "offset": stream.offset,
        "is_learned": stream.is_learned,
        "warm_up_start": stream.warm_up_start(),
        "horizon_end": stream.place(horizon_end) if horizon_end < NEVER else math.inf,
        "next_learning": stream.end + 1,
        "has_columns": False,
        "keys_until": 0 if old["watches"] else stream.keys_until(),
        "bad_input": list(pending["bad_input"]),
        "is_paused": old["is_paused"],
        "paused": list(stream.paused),
        "pauses": stream.pauses,
        **stream.table(),
        "series": [*stream.series(), *stream.series_in_segments()],
        "groups": group_states(old, stream.features) if stream.is_learned else [],
        **stream.relations(),
        "volume": old["volume"] and volume_of(old, stream.clock),
        "events": events,
        "popped": popped,
        "n_popped": old["n_popped"],
        "alarm": (told[-1] if told else unknown) if pending["alarmed"] else None,
        "incidents": [stream.incident(each, told) for each in pending["episodes"]],
    }


class OldStream:
    """An old stream's rows and features, at the positions that format 5 gives them.

    Attributes
    ----------
    position : int
        Its old position.
    offset, start, end : int
        The rows of its `fit` sample, as far as they are known, and the span of the kept rows.
    watches : dict
        By column, the watch that has it alone or else any that has it, and its place there.
    """

    def __init__(self, old: Record) -> None:
        self.old, self.position, names = old, old["rows"]["position"], old["schema"]["names"]
        self.watches: dict[int, tuple[Record, int]] = {}
        for watch in sorted(old["watches"], key=lambda each: -len(each["columns"])):
            self.watches |= {column: (watch, own) for own, column in enumerate(watch["columns"])}
        phases = {each["progress"]["phase"] for each in old["watches"]}
        awaits_season = "awaiting" in phases and old["settings"]["period"] not in (None, "auto")
        self.is_learned = bool(phases) and not awaits_season

        firsts = [each["first"] for watch in old["watches"] for each in watch["baselines"]]
        firsts += [each["progress"]["regime_start"] for each in old["watches"]]
        firsts += [0, self.position - len(old["rows"]["rows"])]
        self.offset = -min(each for each in firsts if each > -NEVER // 2)
        if not names:  # Rows that came in a pause before any other were only counted.
            self.offset = -max(old["skips"]["totals"], default=0)
        self.end = self.place(self.position)
        self.start = max(self.end - max(KEPT_ROWS, old["settings"]["warm_up"]), 0)

        self.paused = set(old["paused_features"]) - {VOLUME}
        self.paused |= set(names) if old["is_paused"] else set()
        self.pauses = self._pauses()
        self.values = [self._kept_values(column) for column in range(len(names))]
        self.features = [OldFeature(old, column, each) for column, each in enumerate(self.values)]
        self.clock: Clock | None = None

    def place(self, position: Any) -> Any:
        """Return the new position of an old one, or of each in an array."""
        skips = self.old["skips"]
        skipped = np.take(
            [0, *skips["totals"]], np.searchsorted(skips["positions"], position, "right")
        )
        return np.maximum(position + skipped + self.offset, 0).astype(np.int64).tolist()

    def spread(self, rows: Floats, end: int) -> Floats:
        """Return rows that ended at an old position at their new ones, with NaN for other rows."""
        places = np.array(self.place(np.arange(end - len(rows), end)), int) - self.start
        spread = np.full((self.end - self.start, *rows.shape[1:]), np.nan)
        spread[places[places >= 0]] = rows[places >= 0]
        return spread

    def rows_end(self, watch: Record) -> int:
        """Return the old position at which a watch's rows end. It took none in a pause."""
        paused_at: int | None = watch["progress"]["paused_at"]
        return self.position if paused_at is None else paused_at

    def regime_start(self, column: int) -> int:
        """Return the new position of a column's latest change, or of its first row."""
        if column not in self.watches:
            changes = self.old["warm_up_changes"].get(column, ())
            return int(self.place(max((start for start, _ in changes), default=-NEVER)))
        progress = self.watches[column][0]["progress"]
        return self.end if progress["is_outdated"] else self.place(progress["regime_start"])

    def warm_up_start(self) -> int | None:
        """Return where the learning sample began that all the groups wait for, if they do."""
        if not self.is_learned:
            return 0
        progress = self.old["watches"][0]["progress"]
        is_waiting = progress["phase"] not in ("watching", "holding") or progress["is_outdated"]
        is_paper = self.old["settings"]["calibration"] == "paper"
        return self.regime_start(0) if is_paper and is_waiting else None

    def keys_until(self) -> int:
        """Return the position up to which new keys of dicts become features."""
        return int(self.end - self.position + self.old["settings"]["warm_up"])

    def _pauses(self) -> dict[Any, list[tuple[int, float]]]:
        """Return by feature the spans in which it had no rows, or none that are kept."""
        skips, names = self.old["skips"], self.old["schema"]["names"]
        lengths = np.diff([0, *skips["totals"]]).tolist()
        whole: list[tuple[int, float]] = [
            (self.place(position) - length, self.place(position))
            for position, length in zip(skips["positions"], lengths, strict=True)
        ]
        is_paper = self.old["settings"]["calibration"] == "paper"
        if is_paper and self.paused and self.watches:  # All its features paused together.
            whole.append((self.place(self.rows_end(self.old["watches"][0])), math.inf))
            self.paused, self.old["is_paused"] = set(names), True
        elif self.old["is_paused"]:
            whole.append((self.end, math.inf))
        pauses: dict[Any, list[tuple[int, float]]] = {None: whole}
        for column, name in enumerate(names):
            pauses[name], end = list(whole), self.position
            if column in self.watches:
                watch = self.watches[column][0]
                end = self.rows_end(watch)
                if (first := self.place(end - len(watch["rows"]["rows"]))) > self.start:
                    pauses[name].insert(0, (self.start, first))
            if name in self.paused and not is_paper:
                pauses[name].append((self.place(end), math.inf))
        return pauses

    def _kept_values(self, column: int) -> Floats:
        if column in self.watches:
            watch, own = self.watches[column]
            return self.spread(watch["rows"]["rows"][:, own], self.rows_end(watch))
        if self.watches:
            return np.full(self.end - self.start, np.nan)
        return self.spread(self.old["rows"]["rows"][:, column], self.position)

    def table(self) -> Record:
        """Return the columns, the time, the kept and the older rows, and the seasons."""
        columns, keys, lines, older_lines = [], [], list[Floats](), list[Floats]()
        positions, older = self._older_rows()
        for number, (feature, values) in enumerate(zip(self.features, self.values, strict=True)):
            own = feature.lines(values)
            columns.append(feature.column(own, self.end, bool(self.watches)))
            columns[-1]["counter"] = (counter := self._counter(number)) and tuple(counter)
            keys += [(feature.name, role) for role in own]
            lines += own.values()
            older_lines += feature.lines(older[:, number]).values()
        time, times = self._times()
        seasons = self._seasons(lines)
        n_rows = self.end - self.start
        matrix = np.reshape(lines, (len(lines), n_rows))
        older_times = instants(older[:, -2:]) if self.old["clock"] else np.full(len(older), NO_TIME)
        return {
            "columns": columns,
            "time": time,
            "lines": keys,
            "rows": {"start": self.start, "end": self.end, "matrix": matrix, "times": times},
            "older_rows": {
                "origin": max(self.offset, 0),
                "positions": positions,
                "times": older_times,
                "matrix": np.reshape(older_lines, (len(keys), len(positions))),
            },
            "seasons": seasons,
        }

    def _counter(self, column: int) -> Counter | None:
        """Return the state of a number that only rises, and that the user has not declared."""
        feature, types = self.features[column], self.old["settings"]["feature_types"]
        is_declared = feature.name in types or column in types
        if feature.kind != "number" or feature.is_plain or is_declared or len(self.features) == 1:
            return None
        parts = np.split(self.values[column], [max(self.offset - self.start, 0)])
        sample, live = (each[~np.isnan(each)] for each in parts)
        if Counter.of(sample):  # The live rows may be numbered anew.
            n_rows, counter = Counter().follow(live)
            return counter if n_rows == len(live) else None
        return Counter.of(live) if not len(sample) else None

    def _times(self) -> tuple[Record | None, Any]:
        """Return the record of the time and the kept rows' instants, and set the `clock`."""
        dated = next((n for n, each in enumerate(self.features) if each.kind == "date"), None)
        if dated is not None and self.features[dated].rule == "u":
            times, self.clock = self.features[dated].times(self.values[dated])
        elif self.old["clock"]:
            stamps = self.spread(self.old["rows"]["rows"][:, -2:], self.position)
            times = instants(stamps)
            latest = np.vstack([[0, 0], stamps[times != NO_TIME]])[-1]
            self.clock = clock_of(self.old["clock"], latest)
        else:
            return None, None
        name = None if dated is None else self.features[dated].name
        return {"name": name, **vars(self.clock)}, times

    def _older_rows(self) -> tuple[Any, Floats]:
        """Return evenly spaced positions before the kept rows, and the nearest sampled rows."""
        sample, width = self.old["sample"], len(self.features) + 2
        if not sample or not len(sample["positions"]):
            return np.empty(0, np.int64), np.empty((0, width))
        older = OlderRows()
        older.origin = max(self.offset, 0)
        positions = np.arange(older.origin, self.start, older._spacing(self.start))
        rows = np.searchsorted(self.place(sample["positions"]), positions)
        return positions, sample["rows"][np.minimum(rows, len(sample["rows"]) - 1)]

    def _seasons(self, lines: list[Floats]) -> Record:
        """Return the record of the seasons, and add the adjusted values of numbers to `lines`."""
        found, archive = [], None
        for column, (watch, own) in self.watches.items():
            feature = self.features[column]
            if "value" not in feature.lines(np.empty(0)):
                continue
            for old in (each["profile"] for each in watch["seasons"]):
                if old["column"] == own:
                    found.append(season_of(old, feature, self.values[column], self.offset))
                    found[-1]["learned_at"] = self.place(old["learned_at"])
                    if "levels" in old:
                        found[-1]["line"] = len(lines)
                        adjusted = watch["adjusted_rows"][:, own]
                        lines.append(self.spread(adjusted, self.rows_end(watch)))
            if (old := watch["archive"]) and len(old["times"]):
                archive = archive or self._archive(old)
                if np.array_equal(archive["times"], old["times"], equal_nan=True):
                    archive["values"][feature.name] = feature.lines(old["rows"][:, own])["value"]
        changes = {each.name: self.regime_start(n) for n, each in enumerate(self.features)}
        looks = {each["feature"]: {"change": changes[each["feature"]]} for each in found}
        return {
            "found": found,
            "looks": looks,
            "are_awaited": not self.is_learned,
            "archive": archive,
        }

    def _archive(self, old: Record) -> Record:
        """Return every so many rows of the last weeks, at multiples of that number."""
        stride, end = old["stride"], self.place(old["end"])
        positions = ((end - 1) // stride + np.arange(1.0 - len(old["times"]), 1)) * stride
        return {
            "stride": stride,
            "end": end,
            "positions": positions,
            "times": old["times"],
            "values": {},
        }

    def series(self) -> list[Record]:
        """Return the records of the series of all the rows."""
        found = []
        for column, feature in enumerate(self.features):
            watch, own = self.watches.get(column, (None, column))
            found += self._series(feature, watch, own, self.regime_start(column), self.place)
        return found

    def series_in_segments(self) -> list[Record]:
        """Return the records of the series of segments, whose watches counted their own rows."""
        found = []
        for segment in self.old["segments"]["segments"] if self.old["segments"] else ():
            kept, n_rows = segment["positions"]["rows"][:, 0], segment["positions"]["position"]

            def place(row: int, kept: Floats = kept, n_rows: int = n_rows) -> Any:
                index = row - n_rows + len(kept)
                return self.place(np.append(kept, self.position)[index]) if index > 0 else 0

            for watch in segment["watches"]:
                start = place(watch["progress"]["regime_start"])
                own = self._series(self.features[watch["columns"][0]], watch, 0, start, place)
                found += [each | {"segment": segment["name"]} for each in own]
        return found

    def _series(
        self, feature: OldFeature, watch: Record | None, own: int, start: int, place: Any
    ) -> list[Record]:
        """Return the records of a feature's series, in a watch where it is the column `own`."""

        def by_role(values: Floats) -> dict[str, Floats]:
            lines = feature.lines(values) | {"missing": np.isnan(values).astype(float)}
            return {
                role: each[~np.isnan(each)] for role, each in lines.items() if role != "letters"
            }

        blank = {"feature": feature.name, "segment": None, "born": 0, "start": start}
        blank |= dict.fromkeys(["baseline", "source_baseline", "reference", "departure", "anchor"])
        records = {
            role: blank | {"role": role, "baseline_rows": (0, 0), "noise": None}
            for role in by_role(np.empty(0))
        }
        if watch is None:
            return list(records.values())
        has_season = any(each["profile"]["column"] == own for each in watch["seasons"])
        n_latest = watch["rows"]["position"] - watch["progress"]["regime_start"]
        rows = (watch["adjusted_rows"] if has_season else watch["rows"]["rows"])[:, own]
        latest = by_role(rows[max(len(rows) - n_latest, 0) :])
        for role, record in records.items():
            if role in ("value", "length", "missing"):
                record["noise"] = noise_of(watch, own, role == "missing", self.end)
            if start < self.start and len(latest[role]):
                record["reference"] = sketch(latest[role])
        for old in watch["baselines"]:
            if tuple(old["view"]["columns"]) != (own,) or old["view"]["lags"]:
                continue
            distances = {}
            # Sorting has lost which texts repeated.
            for role, values in by_role(old["sample"][:, 0]).items():
                if len(values) and role != "repeats":
                    records[role]["baseline"] = sketch(values)
                    records[role]["source_baseline"] = None if has_season else sketch(values)
                    if old["first"] > -NEVER:
                        records[role]["baseline_rows"] = place(old["first"]), place(old["end"])
                    if len(latest[role]):
                        is_category = feature.kind == "category" or role in ("code", "tag")
                        distances[role] = Comparison(values, latest[role], is_category).distance
            if old["changed_at"] is not None and distances:
                role = max(distances, key=distances.__getitem__)
                records[role]["departure"] = distances[role] if old["shift"] else 0.0
        if (anchor := watch["anchors"].get(own)) and "value" in records:
            records["value"]["anchor"] = {
                "values": by_role(anchor["sample"])["value"],
                "first": place(anchor["first"]),
                "change": place(anchor["end"]),
                "inflation": 1.0,
                "test": (1.0, 1.0),  # Its alarm was not kept.
            }
        return list(records.values())

    def relations(self) -> Record:
        """Return where the relations last changed, the broken ones, and any unconfirmed alarm."""
        old = self.old["relations"] or {"start": -NEVER, "broken_links": (), "alarm": None}
        resumptions = [each["progress"]["resumed_at"] for each in self.old["watches"]]
        alarm = old["alarm"]
        return {
            "relations_start": self.place(max([old["start"], *resumptions])),
            "broken_relations": [self._broken(each["link"]) for each in old["broken_links"]],
            "relations_alarm": alarm
            and {
                "position": self.end - 1,
                "window_start": self.place(alarm["change"]),
                "test": (alarm["cause"]["statistic"], alarm["cause"]["threshold"]),
            },
        }

    def _broken(self, link: Record) -> Record:
        """Return the record of a broken relation. Text took part in it by its length."""
        terms, sign, pair = [], 1, (link["own"], link["other"])
        for old in pair:
            feature, kind = self.features[old["column"]], _TERM_KINDS[old["kind"]]
            lines = feature.lines(np.append(old["level"], self.values[old["column"]]))
            role = "value" if "value" in lines else "length"
            level, values = float(lines[role][0]), lines[role][1:]
            terms.append((feature.name, role, kind, level if kind == "level" else 0.0))
            # Beside another kind of term, a number with few values above its median is taken by
            # those below.
            if kind == "rank" and any(each["kind"] for each in pair):
                middle = np.sort(values)[np.sum(~np.isnan(values)) // 2]
                sign = -1 if (values > middle).sum() < (values < middle).sum() / 2 else 1
        return {"terms": terms, "before": sign * link["before"], "after": sign * link["after"]}

    def incident(self, episode: Record, told: list[Record]) -> Record:
        """Return the record of a change that may yet have more events."""
        first, change = episode["first_event"], self.place(episode["change_point"])
        own = (each for each in told if first in (each["index"], each.get("follows") or -1))
        waiting = [
            {
                "change": each["change"],
                "first": self.place(each["since"]),
                "test": each["cause"] and (each["cause"]["statistic"], each["cause"]["threshold"]),
            }
            for each in episode["held"]
        ]
        return {
            "date": (change, self.place(episode["earliest"]), self.place(episode["latest"])),
            "due": self.place(episode["due"]) - 1,
            "age": self.end - change,
            "first_event": first,
            "is_breakage": episode["is_breakage"],
            "said": [each for event in own for each in event.get("changes", ())],
            "waiting": waiting,
        }


def _event(old: Record) -> Record:
    return old | {key: _time(old.get(key)) for key in ("time", "change_time")}


def _time(old: Any) -> Any:
    if not isinstance(old, dict):
        return old  # None, or a count of seconds.
    stamp = np.array(old["stamp"], float)
    instant = int(instants(stamp[None])[0])
    return None if instant == NO_TIME else clock_of(old, stamp).time_of(instant)
