"""Show a comparison as one page: a ranking of the features, and then each beside its baseline."""

from typing import TYPE_CHECKING

from .._incidents._comparison import quantiles
from .._incidents._wording import number_text, number_texts
from .._report import _svg as svg
from .._report._events import histograms, table_of_sides
from .._report._style import document
from .._series import Name
from .._warnings import first_few

if TYPE_CHECKING:
    from ._result import Comparison, FeatureComparison

_MOST_LISTED, _MOST_DRAWN = 1000, 50
_HEADINGS = "feature", "drifted", "effect", "KS", "PSI", "Wasserstein", "Jensen-Shannon", "missing"
_POINTS = {"10% point": 0.1, "median": 0.5, "90% point": 0.9}
_LEGEND = (
    "effect: the distance from the baseline, from 0 to 1. drifted: whether that is more than "
    "chance, the season and the usual differences between days explain. missing: the share in the "
    "baseline, and in these rows."
)


def page_of(comparison: "Comparison") -> str:
    """Return the page of a comparison."""
    ranked = list(comparison._ranked().items())
    parts = [f"<h1>{comparison._summary().removesuffix('.')}</h1>"]
    parts += [f"<p>{svg.text(note)}</p>" for note in comparison._notes()]
    parts += [_ranking(ranked), f'<p class="note">{_LEGEND}</p>', "<h2>Features</h2>"]
    parts += [_feature(svg.title(name), each) for name, each in ranked[:_MOST_DRAWN]]
    if len(ranked) > _MOST_DRAWN:
        parts.append(f'<p class="note">{len(ranked) - _MOST_DRAWN:,} more are not drawn.</p>')
    in_segments = [
        (f"{svg.title(name)} in {svg.title(str(segment))}", each)
        for segment, features in comparison.segments.items()
        for name, each in features.items()
        if each.drifted
    ]
    if in_segments:
        in_segments.sort(key=lambda pair: -pair[1].effect)
        parts += ["<h2>Drift in segments</h2>", *(_feature(*x) for x in in_segments[:_MOST_DRAWN])]
    return document("Comparison with the baseline", parts)


def _ranking(ranked: list[tuple[Name, "FeatureComparison"]]) -> str:
    lines = ["<tr>" + "".join(f"<th>{heading}</th>" for heading in _HEADINGS) + "</tr>"]
    for name, each in ranked[:_MOST_LISTED]:
        side = "after" if each.drifted else "before"
        cells = [
            f'<b class="after">{"in segments" if each._is_local else "yes"}</b>'
            if each.drifted
            else "no",
            f'{each.effect:.2f}<i class="bar {side}" style="width:{each.effect:.0%}"></i>',
            *("-" if x is None else f"{x:.3f}" for x in (each.ks, each.psi)),
            "-" if each.wasserstein is None else number_text(each.wasserstein),
            "-" if each.jensen_shannon is None else f"{each.jensen_shannon:.3f}",
            " &rarr; ".join(
                f"{x:.1%}" for x in each.missing if x is not None and any(each.missing)
            ),
        ]
        lines.append(f"<tr><th>{svg.title(name)}</th><td>{'</td><td>'.join(cells)}</td></tr>")
    return f'<div class="scroll"><table class="status">{"".join(lines)}</table></div>'


def _feature(title: str, feature: "FeatureComparison") -> str:
    """Draw paired histograms or bars, under a sentence on any drift."""
    lines: dict[str, tuple[float, float] | list[str]] = dict(feature._shares)
    for label, level in _POINTS.items() if feature._samples else ():
        was, now = (float(quantiles(each, level)) for each in feature._samples)
        lines[label] = number_texts((was, now))
    if feature.missing[0] is not None and any(feature.missing):
        lines["(missing)"] = feature.missing[0], feature.missing[1]
    sentences = [feature.description]
    for words, names in ("New", feature.new_categories), ("Lost", feature.lost_categories):
        sentences += [f"{words} categories: {first_few(names)}"] * bool(names)
    if feature.psi is not None and not (feature._samples or feature._shares):
        sentences.append("No category is common enough to be named.")
    told = "".join(f"<div>{svg.text(each)}</div>" for each in sentences)
    caption = f"{'its length, ' * (feature.type == 'text')}effect {feature.effect:.2f}"
    table = table_of_sides(lines, ("baseline", "these rows"))
    picture = histograms(feature._samples, title) if feature._samples else ""
    return (
        f"<article><h3><b>{title}</b><small>{caption}</small></h3>"
        f'{told}<div class="feature">{table}{picture}</div></article>'
    )
