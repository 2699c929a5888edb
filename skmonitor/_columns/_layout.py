"""Give each feature its series, and each series its line of the matrix."""

import math
from dataclasses import dataclass, field
from operator import itemgetter

import numpy as np

from .._series import FEWEST_FLAGS, Name, Role, Series, sum_flags
from ._block import Block
from ._column import Stretch
from ._kinds import ROLES


@dataclass
class Layout:
    """The series that are being made, and where their floats go."""

    plain: bool
    watches_missing: bool
    lines: dict[tuple[Name, Role], int] = field(default_factory=dict)  # All there have ever been.
    series: dict[Name, tuple[Series, ...]] = field(default_factory=dict)
    targets: dict[Name, tuple[int, ...]] = field(default_factory=dict)  # For a feature's floats.
    sum: Series | None = None

    def copy(self) -> "Layout":
        """Return a copy that shares no dict with this one."""
        dicts = self.lines.copy(), self.series.copy(), self.targets.copy()
        return Layout(self.plain, self.watches_missing, *dicts, self.sum)

    def fill(
        self,
        block: Block,
        n_rows: int,
        stretches: dict[Name, list[Stretch]],
        flags: tuple[Name, ...],
        sum_start: int,
    ) -> None:
        """Set a block's values and changes of series. The `flags` are summed from that row on."""
        steps: list[tuple[int, Name, Stretch | None]]
        steps = [(each.start, name, each) for name in stretches for each in stretches[name]]
        if len(flags) >= FEWEST_FLAGS and not (self.plain or self.sum):
            steps.append((sum_start, flags[0], None))
        fills = []
        # Lines are handed out in the order of the rows, so that chunking does not matter.
        for row, name, stretch in sorted(steps, key=itemgetter(0)):
            if stretch:
                self._update(name, stretch, block)
                fills.append((self.targets[name], stretch))
            else:
                line = self.lines[name, "sum"] = len(self.lines)
                self.sum = Series(name, "sum", False, line, members=flags)
                block.series_changes.append((row, self.sum, True))
        block.values = np.full((len(self.lines), n_rows), np.nan)
        for lines, stretch in fills:
            for line, floats in zip(lines, stretch.floats, strict=False):
                block.values[line, stretch.start : stretch.start + len(floats)] = floats
        if self.sum:
            flag_lines = [self.lines[name, "value"] for name in self.sum.members]
            block.values[self.sum.line, sum_start:] = sum_flags(
                block.values[flag_lines, sum_start:]
            )
        block.series_changes.sort(key=itemgetter(0, 2))

    def fill_sum_of_row(self, row: list[float]) -> None:
        """Write the sum of the 0/1 features into one row's floats, as `sum_flags` would."""
        if self.sum:
            flags = [row[self.lines[name, "value"]] for name in self.sum.members]
            row[self.sum.line] = math.nan if any(map(math.isnan, flags)) else flags.count(1)

    def _update(self, name: Name, stretch: Stretch, block: Block) -> None:
        """Give a feature the series of this stretch, and note those that start and end."""
        kind, roles = stretch.kind, ROLES[stretch.kind]
        if self.plain and roles:
            roles = ("value",)  # For text and tags, that is their length.
        lines = tuple(self.lines.setdefault((name, role), len(self.lines)) for role in roles)
        series = []
        if kind != "undecided" and not stretch.is_counter:
            for role, line in zip(roles, lines, strict=True):
                is_category = kind == "category" or role in ("code", "tag")
                label = stretch.labels if is_category else None
                series.append(Series(name, role, is_category, line, label, kind == "days"))
        if lines and self.watches_missing:
            series.append(Series(name, "missing", False, lines[0]))
        before = {(each.role, each.line, each.label): each for each in self.series.get(name, ())}
        after = {(each.role, each.line, each.label): each for each in series}
        for one, other, is_added in (before, after, False), (after, before, True):
            changed = [each for key, each in one.items() if key not in other]
            block.series_changes += [(stretch.start, each, is_added) for each in changed]
        self.series[name] = tuple(before.get(key, each) for key, each in after.items())
        self.targets[name] = lines
