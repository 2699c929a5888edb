"""Show the events on the page: each one's sentence, and its features before and after."""

import numpy as np

from .._arrivals import VOLUME
from .._incidents import DriftEvent, FeatureChange
from .._incidents._comparison import ordered, quantiles
from .._incidents._event import told_once
from .._incidents._wording import number_texts
from .._typing import Floats
from . import _svg as svg
from ._record import Record
from ._scales import Scale

_MOST_OPEN, _MOST_DETAILED, _MOST_EVENTS = 10, 25, 600
_MOST_PICTURED, _MOST_LISTED = 3, 40  # Features of one event.
_MOST_BARS, _PIXELS = 24, 110
_SIDES = "before", "after"


def events_html(record: Record) -> str:
    """Show the events. Among many, only the latest breakage and the largest drift stay open."""
    shown = events = record.events[-_MOST_EVENTS:]
    if len(events) > _MOST_OPEN:
        broken = [each for each in events[::-1] if each.severity == "breakage"]
        drifts = sorted((each for each in events if each.severity != "breakage"), key=_lasting)
        n_broken = max(_MOST_OPEN // 2, _MOST_OPEN - len(drifts))
        shown = [*broken[:n_broken], *drifts[::-1]][:_MOST_OPEN]
    folded = [each for each in events if not any(each is other for other in shown)]
    detailed = set(map(id, shown + folded[_MOST_OPEN - _MOST_DETAILED :]))
    first, rest = (
        "\n".join(_event(each, record.numbers[id(each)], id(each) in detailed) for each in part)
        for part in (shown, folded)
    )
    if not folded:
        return f"<h2>Events</h2>\n{first}" if first else ""
    n_left_out = record.numbers[id(events[0])] - 1
    note = f" The first {n_left_out:,} are left out." * (n_left_out > 0)
    return (
        f'<h2>Events</h2><p class="note">The latest breakage, and the largest drift.{note}</p>\n'
        f"{first}<details><summary>{len(folded):,} more, in their order</summary>{rest}</details>"
    )


def histograms(samples: tuple[Floats, ...], name: str) -> str:
    """Draw two samples' histograms on one scale. The outermost values are put at its ends."""
    scale = _scale_of(*samples)
    n_bars = int(np.clip(2 * np.sqrt(min(map(len, samples))), 10, _MOST_BARS))
    shares = [np.histogram(scale.places(x), n_bars, (0, 1))[0] / len(x) for x in samples]
    top = np.max(shares)
    shapes = [
        svg.histogram(x / top, f"{side} bars") for side, x in zip(_SIDES, shares, strict=True)
    ]
    strip = svg.strip(shapes, [(1, f"{top:.0%}")], _PIXELS, f"The values of {name}")
    return f'<figure class="close">{strip}{svg.axis(scale.ticks(4))}</figure>'


def table_of_sides(
    lines: dict[str, tuple[float, float] | list[str]], sides: tuple[str, str]
) -> str:
    """Set figures side by side. A pair of floats is of shares, which get bars."""
    head = '<tr><td></td><th class="before">{}</th><th class="after">{}</th></tr>'.format(*sides)
    top = max((max(pair) for pair in lines.values() if isinstance(pair, tuple)), default=0) or 1
    body = ""
    for label, pair in lines.items():
        if isinstance(pair, tuple):
            bars = zip(_SIDES, pair, strict=True)
            pair = [f'{x:.1%}<i class="bar {s}" style="width:{x / top:.1%}"></i>' for s, x in bars]
        body += f"<tr><th>{svg.title(label)}</th><td>{'</td><td>'.join(pair)}</td></tr>"
    return f'<table class="figures">{head}{body}</table>' if lines else ""


def _lasting(event: DriftEvent) -> float:
    return max((each.effect for each in event.changes if not each.recovered), default=0.0)


def _event(event: DriftEvent, number: int, is_detailed: bool) -> str:
    parts = [f'<h3><b class="number">{number}</b><span>{svg.text(event)}</span></h3>']
    changes = [each for each in told_once(event.changes) if is_detailed and each.kind != "schema"]
    parts += map(_change, changes[:_MOST_PICTURED])
    if others := changes[_MOST_PICTURED:]:
        items = "".join(f"<li>{svg.text(each)}</li>" for each in others[:_MOST_LISTED])
        items += "<li>...</li>" * (len(others) > _MOST_LISTED)
        parts.append(f"<details><summary>{len(others):,} more</summary><ul>{items}</ul></details>")
    return f'<article id="event-{number}" class="{event.severity}">{"".join(parts)}</article>'


def _change(change: FeatureChange) -> str:
    name, samples, picture = svg.title(change.feature), change._samples, ""
    is_rate = bool(samples) and np.isin(np.concatenate(samples), [0, 1]).all()
    if samples and change.kind == "dependence":
        picture = _scatter_plots(change)
    elif samples and not is_rate:
        picture = histograms(samples, name)
    lines: dict[str, tuple[float, float] | list[str]] = {}
    for key in ["mean"] if is_rate and "mean" in change.before else change.before:
        pair = change.before[key], change.after[key]
        if change.kind == "levels" or key in ("share", "missing"):
            lines[key] = pair
        else:
            label = f"{key} point" if key.endswith("%") else "rows" * (change.feature == VOLUME)
            lines[label or key] = number_texts(pair, are_days=change._are_days)
    table = table_of_sides(lines, ("expected", "seen") if change._is_expected else _SIDES)
    heading = f"{name}{svg.text(change._place)} <small>effect {change.effect:.2f}</small>"
    return f'<div class="feature"><h4>{heading}</h4>{table}{picture}</div>'


def _scatter_plots(change: FeatureChange) -> str:
    """Draw two features against each other, on each side of the change."""
    samples = [each[~np.isnan(each).any(axis=1)] for each in change._samples]
    scales = [_scale_of(*(each[:, i] for each in samples)) for i in (0, 1)]
    partner = svg.title(change._partners[0]) if change._partners else "a neighbouring row"
    random, panels = np.random.default_rng(0), []
    for side, pairs in zip(_SIDES, samples, strict=True):
        y, x = (  # Spread out, the rows of a tied value show how many they are.
            scale.places(v) + random.uniform(-0.04, 0.04, len(v)) * (len(set(v)) <= _MOST_BARS)
            for scale, v in zip(scales, pairs.T, strict=True)
        )
        strip = svg.strip([svg.dots(x, y, f"{side} points")], scales[0].ticks(3), _PIXELS, side)
        caption = f'<figcaption><b class="{side}">{side}</b>, against {partner}</figcaption>'
        axis = svg.axis(scales[1].ticks(3))
        panels.append(f'<figure class="close">{strip}{axis}{caption}</figure>')
    return f'<div class="pair">{"".join(panels)}</div>'


def _scale_of(*samples: Floats) -> Scale:
    """Return a scale that holds all but the outermost 1% on each side of some samples."""
    finite = (ordered(each[np.isfinite(each)]) for each in samples)
    return Scale.around(np.ravel([quantiles(each, (0.01, 0.99)) for each in finite if len(each)]))
