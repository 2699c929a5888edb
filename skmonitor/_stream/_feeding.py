"""Check rows, and hand them to the engine in chunks."""

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Self

import numpy as np

from .._common import Floats, silenced, warn
from .._engine import READING, TEST_NAMES, Backup, RowReader, Unforked, Uninterrupted
from .._input import (
    TIME,
    UNDECIDED,
    BadInput,
    Encoded,
    Opening,
    Schema,
    Table,
    encode,
    read_stamp,
    text_reader,
    with_numbers_read,
)
from .._watch import Watches
from ._beginning import BeginningStream
from ._notices import on_order, on_rows, untold
from ._trace import Trace

# Rows times channels in one call to the engine: some tens of milliseconds, for Ctrl-C's sake.
_CHUNK = 2**19
_TRACED_CHUNK = 2**16  # Such rows are slower, and each call makes room for all their readings.
_FEWEST_ROWS = 128  # Among many features, fewer would each take longer.


@dataclass
class _Batch:
    """What goes with some rows while they are consumed."""

    first_watches: Watches | None  # If the rows complete the warm-up.
    trace: Trace | None = None
    advanced: Callable[[int], None] | None = None
    backup: Backup = field(default_factory=Backup)
    done: int = 0  # How many have been.
    bad_input: list[BadInput] = field(default_factory=list)  # That which has yet to be told.


class FedStream(BeginningStream):
    def reader(self) -> RowReader:
        """A shortcut for single rows, valid until the next `feed`."""
        schema, settings = self.schema, self.settings
        kinds = "".join(
            schema.text_rules[c] if schema.is_packed(c) else kind
            for c, kind in enumerate(schema.kinds)
        )
        are_keys_told = "keys" in self.warned_of and not settings.reports_bad_input
        return RowReader(
            self._engine,
            schema.names,
            kinds if schema.clock else kinds.replace(TIME, UNDECIDED),
            list(map(text_reader, schema.kinds, schema.text_rules)),
            partial(read_stamp, schema.clock),
            self.level_names,
            allow_missing=self.settings.missing != "raise",
            allow_infinite=self.settings.kind != "mean",
            allow_extra=are_keys_told or not isinstance(settings.groups, str),
            declines_all=self.is_paused or not schema.is_settled,
            allow_disorder="order" in self.warned_of,
        )

    def encode(self, table: Table) -> Encoded:
        rows_left, opening = self.warm_up_rows_left(), None
        if rows_left:
            earlier = self.log.recent.latest(self.position if rows_left <= table.n_rows else 0)
            opening = Opening(rows_left, earlier, self.level_names)
        return encode(table, self.schema, self.settings, opening)

    def would_alarm(self, table: Table) -> bool:
        encoded = self.encode(table)
        is_routine = self._engine.stop > self.position + 1 and encoded.schema == self.schema
        is_routine &= self.schema.is_settled and not (encoded.bad_input or self.is_paused)
        if is_routine and (self.alarmed or not self._engine.would_alarm(encoded.rows[0])):
            return self.alarmed
        twin = self.twin()  # More than the engine has a say in this row.
        with silenced():
            twin.feed(table)
        return twin.alarmed

    def feed(self, table: Table) -> Encoded:
        """For a query. Consume the rows, or raise and consume none. Return them as encoded."""
        return self.feed_checked(self.encode(table))

    def feed_checked(
        self,
        encoded: Encoded,
        trace: Trace | None = None,
        accepted: Callable[[Self], None] | None = None,
        advanced: Callable[[int], None] | None = None,
    ) -> Encoded:
        """The same, for what `encode` has just given.

        `accepted` is called once the rows are known to be good, before the first is consumed. A
        query has none, and may well look again at rows from the past. `advanced` is told of each
        number of rows that has been consumed.
        """
        if not len(encoded.rows):
            return encoded
        if self.is_paused:
            self._skip(len(encoded.rows), advanced)
            return encoded
        batch = _Batch(self._learn_ahead(encoded), trace, advanced)
        batch.bad_input = self.queue.untold(encoded.bad_input)
        notices = self._notices(encoded, is_query=accepted is None)
        for message in [*encoded.doubts, *notices.values()]:
            warn(message)
        with Uninterrupted() as interrupts:
            self.level_names |= encoded.level_names
            self.warned_of.update(notices)
            for stage in self._stages(encoded):
                self._take_up(stage.schema, stage.earlier)
                if accepted:
                    accepted(self)
                self._consume(stage.rows, batch, interrupts)
        return encoded

    def feed_encoded(self, rows: Floats) -> None:
        """For rows that the reader has checked, under a settled schema."""
        batch = _Batch(self._learn_ahead(Encoded(rows, self.schema)))
        with Uninterrupted() as interrupts:
            self._consume(rows, batch, interrupts)

    def _skip(self, n_rows: int, advanced: Callable[[int], None] | None) -> None:
        with Uninterrupted(), self._changing():
            self._before_row()
            self.log = self.log.skipping(n_rows)
        if advanced:
            advanced(n_rows)

    def _notices(self, encoded: Encoded, *, is_query: bool) -> dict[str, str]:
        notices, schema = on_rows(encoded, self.schema), encoded.schema
        if schema.clock and "order" not in self.warned_of:
            earlier = np.empty(0)
            if encoded.earlier is not None:
                earlier = schema.instants(encoded.earlier)
            elif self.schema.clock and not is_query:
                earlier = self.log.latest_instants(1)
            notices["order"] = on_order(np.append(earlier, schema.instants(encoded.rows)), schema)
        return untold(notices, self.warned_of)

    def _stages(self, encoded: Encoded) -> list[Encoded]:
        """The warm-up's tests get text unsettled, so that later rows have no say in their work."""
        early = encoded.unsettled
        if early is None or encoded.earlier is None or not len(early.rows):
            return [encoded]
        settled, rest = np.split(encoded.rows, [len(early.rows)])
        earlier = np.vstack([encoded.earlier, settled])
        return [early, dataclasses.replace(encoded, rows=rest, earlier=earlier)]

    def _take_up(self, schema: Schema, kept_rows: Floats | None) -> None:
        """The schema that some rows bring and, if they are read anew, the rows before them."""
        if kept_rows is not None:
            self.log = self.log.with_rows(kept_rows)
        elif schema != self.schema:
            self.log.widen(self.schema, schema)
        else:
            return
        self.schema = schema
        for watch in self.watches:
            watch.follow(schema, self.settings)
        if self.segments:
            self.segments.follow(schema, self.settings)
        self._rewire()

    def _learn_ahead(self, encoded: Encoded) -> Watches | None:
        """The watches, if these rows complete the warm-up. An error here leaves all as it was."""
        rows_left, earlier = self.warm_up_rows_left(), encoded.earlier
        if not 0 < rows_left <= len(encoded.rows):
            return None
        if earlier is None:
            earlier = self.schema.widen(self.log.rows, encoded.schema)
        sample = np.concatenate([earlier, encoded.rows[:rows_left]])
        schema = encoded.sample_schema or encoded.schema
        end = self.position + rows_left
        with Unforked():
            return Watches.after(sample, end, schema, self.settings, is_live=True)

    def _consume(self, rows: Floats, batch: _Batch, interrupts: Uninterrupted) -> None:
        while len(rows):
            with self._changing():
                count = self._advance(rows, batch)
            rows = rows[count:]
            batch.done += count
            if batch.advanced:
                batch.advanced(count)
            interrupts.pause(
                f"The monitor consumed the first {batch.done} rows of the batch. "
                "Their events are in events_."
            )
        self._forget_rare_names()

    def _advance(self, rows: Floats, batch: _Batch) -> int:
        """Consume some of the rows, and say how many."""
        self._before_row()
        end = batch.bad_input[0].row + 1 - batch.done if batch.bad_input else len(rows)
        count, halted = self._run(rows[:end], batch)
        bad_input = [each for each in batch.bad_input if each.row < batch.done + count]
        if halted or bad_input:
            if batch.first_watches and not (self.watches or self.warm_up_rows_left()):
                self._begin(batch.first_watches)
            if bad_input:
                self.queue.add_bad_input(bad_input, self.context())
                batch.bad_input = batch.bad_input[len(bad_input) :]
            ratios = self._after_row(is_traced=batch.trace is not None)
            if batch.trace is not None:
                row = batch.done + count - 1
                batch.trace.amend(row, ratios, self.cusum_reading(), alarmed=self.alarmed)
        return count

    def _run(self, rows: Floats, batch: _Batch) -> tuple[int, bool]:
        trace = batch.trace
        chunk = _CHUNK if trace is None else _TRACED_CHUNK
        rows = rows[: max(chunk // (1 + self._engine.n_channels), _FEWEST_ROWS)]
        if not self.schema.is_settled:
            # The warm-up's tests read the first part, and the log keeps the rest.
            rows = rows[: self.warm_up_rows_left()]
            rows = np.hstack([with_numbers_read(rows, self.schema, self.level_names), rows])
        if trace is None:
            return self._engine.run(rows, backup=batch.backup)
        readings = np.empty((len(rows), len(TEST_NAMES)), READING)
        count, halted = self._engine.run(rows, readings)
        trace.record(batch.done, readings[:count])
        return count, halted
