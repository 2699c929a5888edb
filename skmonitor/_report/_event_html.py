"""The page's account of one event: its sentence, and each feature before and after."""

import numpy as np

from .._common import Floats
from .._events import DriftEvent, FeatureChange, told_once
from .._settings import VOLUME
from . import _svg as svg
from ._lanes import LARGEST
from ._ticks import Ticks, number_ticks

_MOST_DETAILED, _MOST_LISTED = 3, 40
_MOST_BARS = 24
_PIXELS = 110


def event_html(number: int, event: DriftEvent, *, is_detailed: bool) -> str:
    parts = [f'<h3><b class="number">{number}</b><span>{svg.text(event)}</span></h3>']
    changes = told_once(event.changes) if is_detailed else []
    parts += map(_change_html, changes[:_MOST_DETAILED])
    if others := changes[_MOST_DETAILED:]:
        items = [f"<li>{svg.text(change)}</li>" for change in others[:_MOST_LISTED]]
        items += ["<li>...</li>"] * (len(others) > _MOST_LISTED)
        listed = f"<ul>{''.join(items)}</ul>"
        parts.append(f"<details><summary>{len(others):,} more</summary>{listed}</details>")
    return f'<article id="event-{number}" class="{event.severity}">{"".join(parts)}</article>'


def _change_html(change: FeatureChange) -> str:
    picture = ""
    if change._samples and not _is_rate(change):
        picture = _pair(change) if change.kind == "dependence" else _distributions(change)
    return (
        f'<div class="feature"><h4>{svg.feature_title(change.feature)}{svg.text(change._place)} '
        f"<small>effect {change.effect:.2f}</small></h4>{_figures(change)}{picture}</div>"
    )


def _is_rate(change: FeatureChange) -> bool:
    is_number = change._samples and change.kind != "dependence"
    return bool(is_number and np.isin(np.concatenate(change._samples), [0, 1]).all())


def _side_names(change: FeatureChange) -> tuple[str, str]:
    return ("expected", "seen") if change._is_expected else ("before", "after")


def _figures(change: FeatureChange) -> str:
    keys = ["mean"] if _is_rate(change) else [key for key in change.before if key in change.after]
    if not keys:
        return ""
    are_shares = not {"median", "correlation"} & set(keys) or change.kind == "levels"
    are_shares &= change.feature != VOLUME
    digits = _digits([(change.before[key], change.after[key]) for key in keys if key != "share"])
    form = ".2f" if change.kind == "dependence" else f",.{digits}g"
    lines = []
    for key in keys:
        cells = [
            _share_cell(figures[key], when)
            if are_shares or key == "share"
            else f"<td>{figures[key] + 0.0:{form}}</td>"
            for when, figures in (("before", change.before), ("after", change.after))
        ]
        label = f"{key} point" if key.endswith("%") and not are_shares else key
        label = "rate" if _is_rate(change) else label
        lines.append(f"<tr><th>{svg.short(label)}</th>{''.join(cells)}</tr>")
    head = '<tr><td></td><th class="before">{}</th><th class="after">{}</th></tr>'
    return f'<table class="figures">{head.format(*_side_names(change))}{"".join(lines)}</table>'


def _digits(pairs: list[tuple[float, float]]) -> int:
    """Enough to tell the most distant pair apart, and to write whole numbers out."""
    finite = [pair for pair in pairs if np.isfinite(pair).all()]
    size = max((abs(value) for pair in finite for value in pair), default=0)
    gap = max((abs(was - now) for was, now in finite), default=0)
    to_differ = np.log10(size / gap) + 3 if 0 < gap < size else 3
    whole = np.log10(size + 1) + 1 if size < 1e12 else 0
    return int(min(max(to_differ, whole), 15))


def _share_cell(share: float, when: str) -> str:
    return f'<td>{share:.1%}<i class="bar {when}" style="width:{share:.1%}"></i></td>'


class _Scale:
    """From some samples' values to places from 0 to 1. The outermost few are put at the ends."""

    def __init__(self, samples: list[Floats]) -> None:
        finite = [each[np.isfinite(each)].clip(-LARGEST, LARGEST) for each in samples]
        ends = [np.quantile(each, [0.01, 0.99], method="nearest") for each in finite if len(each)]
        low, high = (float(np.min(ends)), float(np.max(ends))) if ends else (0.0, 0.0)
        room = (high - low) / 20 if high - low > 1 / LARGEST else max(abs(low) / 2, 1)
        room = max(room, abs(high) * 1e-15)
        self.low, self.high = low - room, high + room

    def places(self, values: Floats) -> Floats:
        return (np.clip(values, self.low, self.high) - self.low) / (self.high - self.low)

    def ticks(self, most: int) -> Ticks:
        found = number_ticks(self.low, self.high, most)
        return [((value - self.low) / (self.high - self.low), text) for value, text in found]


def _distributions(change: FeatureChange) -> str:
    """Two histograms on one scale."""
    scale = _Scale(list(change._samples))
    n_bars = int(np.clip(2 * np.sqrt(min(map(len, change._samples))), 10, _MOST_BARS))
    edges = np.linspace(0, 1, n_bars + 1)
    shares = [np.histogram(scale.places(each), edges)[0] / len(each) for each in change._samples]
    top = np.max(shares)
    shapes = [
        svg.histogram(edges, each / top, f"{when} bars")
        for when, each in zip(("before", "after"), shares, strict=True)
    ]
    strip = svg.strip(shapes, [(1, f"{top:.0%}")], _PIXELS, f"The values of {change.feature}")
    return f'<figure class="close">{strip}{svg.axis(scale.ticks(4))}</figure>'


def _pair(change: FeatureChange) -> str:
    """The two features against each other, on each side of the change."""
    samples = [each[~np.isnan(each).any(axis=1)] for each in change._samples]
    own, other = (_Scale([each[:, i] for each in samples]) for i in (0, 1))
    partner = svg.feature_title(change._partners[0]) if change._partners else "a neighbouring row"
    random, panels = np.random.default_rng(0), []
    for when, name, pairs in zip(("before", "after"), _side_names(change), samples, strict=True):
        x, y = (
            scale.places(values) + _jitter(values, random)
            for scale, values in ((other, pairs[:, 1]), (own, pairs[:, 0]))
        )
        strip = svg.strip([svg.dots(x, y, f"{when} points")], own.ticks(3), _PIXELS + 20, name)
        caption = f'<figcaption><b class="{when}">{name}</b>, against {partner}</figcaption>'
        panels.append(f'<figure class="close">{strip}{svg.axis(other.ticks(3))}{caption}</figure>')
    return f'<div class="pair">{"".join(panels)}</div>'


def _jitter(values: Floats, random: np.random.Generator) -> Floats:
    """Spread out, the rows of a level show how many they are."""
    return random.uniform(-0.04, 0.04, len(values)) * (len(np.unique(values)) <= _MOST_BARS)
