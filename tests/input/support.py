"""Read rows as a stream would, and keep all that the reader says in a form that can be compared."""

import math
from dataclasses import dataclass, field

import numpy as np

from skmonitor._columns import NO_TIME, Reader


@dataclass
class Transcript:
    """What a reader has made of a stream, by position."""

    reader: Reader = field(compare=False)
    values: dict = field(default_factory=dict)  # By (feature, role): a float or None for each row.
    labels: dict = field(default_factory=dict)  # The same, with the name of each row's category.
    times: list = field(default_factory=list)
    changes: list = field(default_factory=list)
    problems: list = field(default_factory=list)
    warnings: list = field(default_factory=list)
    active: dict = field(default_factory=dict, compare=False)

    def add(self, block):
        start, n_rows = len(self.times), block.values.shape[1]
        assert block.values.flags.c_contiguous
        assert block.values.dtype == np.float64
        times = [NO_TIME] * n_rows if block.times is None else block.times.tolist()
        self.times += [None if each == NO_TIME else each for each in times]
        self.problems += [(start + row, *rest) for row, *rest in block.problems]
        self.warnings += [(start + row, message) for row, message in block.warnings]
        done = 0
        for row, series, is_added in block.series_changes:
            self._copy(block, start, done, row)
            key, done = (series.feature, series.role), row
            self.changes.append((start + row, *key, series.line, is_added))
            assert (key in self.active) != is_added
            self.active.update({key: series}) if is_added else self.active.pop(key)
        self._copy(block, start, done, n_rows)
        assert set(self.active.values()) == set(self.reader.series)
        return self

    def _copy(self, block, start, first, last):
        for key, series in self.active.items():
            floats = block.values[series.line, first:last].tolist()
            if series.role == "missing":
                floats = [float(math.isnan(each)) for each in floats]
            values = self.values.setdefault(key, [])
            values += [None] * (start + first - len(values))
            values += [None if math.isnan(each) else each for each in floats]
            if series.label:
                labels = self.labels.setdefault(key, [])
                labels += [None] * (start + first - len(labels))
                labels += [series.label(x, row) for row, x in enumerate(floats, start + first)]

    def roles(self, feature):
        return {role for name, role in self.active if name == feature} - {"missing"}


def read(*batches, fit=None, **parameters):
    """Return the transcript of these batches, after a `fit` if one is given."""
    transcript = Transcript(Reader(**parameters))
    if fit is not None:
        transcript.add(transcript.reader.fit(fit))
    for batch in batches:
        transcript.add(transcript.reader.read(batch))
    return transcript


def read_by_row(rows, fit=None, **parameters):
    """Return the transcript of rows that come one at a time."""
    transcript = read(fit=fit, **parameters)
    for row in rows:
        transcript.add(transcript.reader.read_one(row))
    return transcript


def records(**columns):
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
