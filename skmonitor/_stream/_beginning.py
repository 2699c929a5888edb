"""How a stream's series begin when the first learning sample is complete, and how they pause."""

from .._common import Floats
from .._relations import Relations
from .._segments import Segments
from .._settings import VOLUME
from .._volume import Volume
from .._watch import Contained, Watches
from ._halts import HaltingStream, fitting_log
from ._warm_up import WarmUpTests


class BeginningStream(HaltingStream):
    def _begin(self, watches: Watches) -> None:
        rows = self.log.rows
        self.watches, self.log = watches, self.log.with_rows(self.schema.stamps(rows))
        for watch in watches:  # Later rows of the batch may have shown more types.
            watch.follow(self.schema, self.settings)
        is_holding = self.alarmed and self.settings.on_drift == "continue"
        changes = {} if is_holding else self.warm_up_tests.changes
        self.warm_up_tests = WarmUpTests()
        for watch in watches.sharing(changes):
            with Contained(watch.start_over):
                watch.take_over(
                    {own: changes.get(c, []) for own, c in enumerate(watch.assignment.columns)}
                )
        self.relations = Relations.among(watches, self.settings)
        self._begin_further_series(rows, is_fit=False)
        if self.paused_features:
            self._forget_paused_rows()

    def _begin_further_series(self, rows: Floats, *, is_fit: bool) -> None:
        """Those of the segments and the volume, from the first learning sample."""
        schema, settings = self.schema, self.settings
        if settings.by is not None:
            names = self.level_names
            self.segments = Segments.after(rows, self.watches, schema, names, is_fit=is_fit)
        if settings.volume:
            times = schema.local_times(rows)
            self.volume = Volume.after(times, self.position, settings, is_fit=is_fit)
        self._rewire()

    def _forget_paused_rows(self) -> None:
        """The first warm-up has kept them. Their features will learn once they are resumed."""
        columns = self._paused_columns
        self.watches.relearn(columns)
        if self.segments:
            self.segments.relearn(columns)
        self._pause_series()
        self._rewire()

    def _pause_series(self) -> None:
        columns = self._paused_columns
        paused = self.watches.sharing(columns)
        for watch in paused:
            with Contained(watch.start_over):
                watch.pause(self.log.local_times)
        if paused:  # One that has just restarted may have a new season.
            self.log = fitting_log(self.log, self.watches)
        if self.segments:
            self.segments.pause(columns)
        if self.relations:
            self.relations.broken.drop(columns)
            self.relations.follow(paused)
        if self.volume and (self.is_paused or VOLUME in self.paused_features):
            self.volume.attend(self._uncounted_times(self.volume), self.context(), self.queue)
            self.volume.pause()
