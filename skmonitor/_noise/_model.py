"""A watch's account of how its series ordinarily vary. It outlives restarts."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from itertools import pairwise
from typing import Self

import numpy as np

from .._common import Floats
from .._engine import NOISE_SCALES, Ladder, Noise
from .._input import CATEGORY, Schema
from .._reference import View, marks_of

_FLAG_MARKS = (0.5,)
_RESTLESS_DISPERSION = 3.0


class Figure(IntEnum):
    """What two stretches of a series may differ in, as the engine numbers them."""

    ALL_CELLS = 0
    LOCATION = 1
    SPREAD = 2


@dataclass
class NoiseModel:
    """A ladder for the values of each column, and one for its gaps."""

    ladders: list[Ladder] = field(default_factory=list)

    @classmethod
    def after(
        cls, rows: Floats, changes: Sequence[int], columns: list[int], schema: Schema, *, gaps: bool
    ) -> Self:
        """From some rows, with the numbers of those at which a change began."""
        ladders = []
        for column in columns:
            ordered = schema.kinds[column] != CATEGORY
            marks = marks_of(rows[:, column], ordered=ordered)
            ladders.append(Ladder(column=column, ordered=ordered, of_gaps=False, marks=marks))
            if gaps:
                ladders.append(Ladder(column=column, ordered=True, of_gaps=True, marks=_FLAG_MARKS))
        for ladder in ladders:
            for start, end in pairwise([0, *changes, len(rows)]):
                ladder.learn(rows[start:end, ladder.column])
                if start:
                    ladder.restart(rows[start:end, ladder.column])
        return cls(ladders)

    @property
    def is_empty(self) -> bool:
        """Whether it has had neither values nor cells for them. It may have least dispersions."""
        return not any(each.count or (each.n_marks and not each.of_gaps) for each in self.ladders)

    @property
    def is_restless(self) -> bool:
        return any(is_restless(ladder.noise) for ladder in self.ladders)

    def ladder_of(self, column: int, *, of_gaps: bool = False) -> Ladder | None:
        own = (each for each in self.ladders if each.column == column and each.of_gaps == of_gaps)
        return next(own, None)

    def of(self, column: int, *, of_gaps: bool = False) -> Noise | None:
        ladder = self.ladder_of(column, of_gaps=of_gaps)
        return ladder.noise if ladder else None

    def varies(self, column: int) -> bool:
        """Whether its values or its gaps vary slowly, beyond what neighbouring rows explain."""
        return any(each.noise.varies for each in self.ladders if each.column == column)

    def of_view(self, view: View) -> list[Noise]:
        noises = (self.of(column, of_gaps=view.kind == "missing") for column in view.columns)
        return [noise for noise in noises if noise]

    def vouch(self) -> None:
        """The user has called the rows so far normal."""
        for ladder in self.ladders:
            ladder.vouch()

    def restart(self, rows: Floats) -> None:
        """These latest rows follow a change."""
        for ladder in self.ladders:
            ladder.restart(rows[:, ladder.column])

    def follow(self, sample: Floats) -> None:
        """Take cells from a new learning sample, where a change has left the old ones behind."""
        for number, ladder in enumerate(self.ladders):
            values = sample[:, ladder.column]
            is_broken = ladder.chained < min(len(sample), ladder.count)
            if (is_broken or not ladder.n_marks) and not ladder.of_gaps:
                marks = marks_of(values, ordered=ladder.ordered)
                self.ladders[number] = ladder.recut(marks, values)

    def go_on_with(self, sample: Floats, n_unseen: int) -> None:
        """For a series that has been derived anew. Its latest values fill the gap since the old."""
        for number, ladder in enumerate(self.ladders):
            values = sample[:, ladder.column]
            self.ladders[number] = ladder.recut(marks_of(values, ordered=True), values[:0])
            self.ladders[number].learn(values[-n_unseen:])

    def assume(self, column: int, least: Floats | None) -> None:
        """Replace the least dispersions of a column's series."""
        for ladder in self.ladders:
            if ladder.column == column:
                ladder.noise.assume(least)

    def assume_also(self, column: int, least: Floats) -> None:
        for ladder in self.ladders:
            if ladder.column == column:
                ladder.noise.assume(np.maximum(least, ladder.noise.least_dispersions))

    def keep_floors_of(self, earlier: "NoiseModel") -> None:
        for ladder in self.ladders:
            if noise := earlier.of(ladder.column, of_gaps=ladder.of_gaps):
                ladder.noise.assume(noise.least_dispersions)

    def forget(self, columns: set[int]) -> None:
        """For columns whose order so far says nothing of that to come."""
        self.ladders = [_emptied(each) if each.column in columns else each for each in self.ladders]

    def replace_sample(self, live_rows: Floats) -> None:
        """Learn from these alone, in place of a sample that may have been shuffled."""
        self.ladders = list(map(_emptied, self.ladders))
        for ladder in self.ladders:
            ladder.learn(live_rows[:, ladder.column])

    def forget_order(self, columns: set[int]) -> None:
        """For columns that have had no value."""
        self.ladders = [
            Ladder(**each.state() | {"ordered": False}) if each.column in columns else each
            for each in self.ladders
        ]


def is_restless(noise: Noise) -> bool:
    return noise.varies or noise.long_run > _RESTLESS_DISPERSION


def steady_noise(dispersion: float) -> Noise:
    """The same at every scale, and learned from no rows."""
    return Noise(least=np.full(NOISE_SCALES, max(dispersion, 1.0)))


def _emptied(ladder: Ladder) -> Ladder:
    """With its cells, their shares and its least dispersions."""
    state, kept = ladder.state(), ("column", "ordered", "of_gaps", "marks", "totals")
    noise = Noise(least=ladder.noise.least_dispersions)
    return Ladder(**{name: state[name] for name in kept}, noise=noise)


def ladder_after(values: Floats, *, ordered: bool) -> Ladder:
    """From some values alone."""
    ladder = Ladder(
        column=0, ordered=ordered, of_gaps=False, marks=marks_of(values, ordered=ordered)
    )
    ladder.learn(np.asarray(values, float))
    return ladder
