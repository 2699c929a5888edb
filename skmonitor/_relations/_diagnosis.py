"""An alarm in a derived series says that something changed. Find what, in the features' rows."""

import math
from dataclasses import dataclass, field, replace

from scipy.special import chdtri

from .._engine import Deriver
from .._events import WatchFinding, traced_to
from .._findings import Cause, Finding
from .._statistics import median
from ._links import Link, broken_links, likeliest_edge
from ._related import RelatedFeatures
from ._shifts import JointShift, Shifts

# The rows before a change: at least and at most, unless those after it are more.
_FEWEST_BEFORE, _USUAL_BEFORE = 100, 2000
_FEWEST_AFTER = 8
_CANDIDATES = 2  # So many features are asked whether they changed by themselves.
_CLEAR = 17.0  # On the chi-square scale, above what the best of all features has by chance.
# A derived series takes a while to turn, so a change may be this many times as old as it seems.
_LATENESS = 4


@dataclass(frozen=True)
class Diagnosis:
    """Either the features' own findings, or links."""

    change: int
    findings: list[WatchFinding] = field(default_factory=list)
    links: list[Link] = field(default_factory=list)
    is_joint: bool = False  # Whether the findings are only the largest of many shifts.


def diagnose(
    deriver: Deriver, related: RelatedFeatures, start: int, change: int, cause: Cause
) -> Diagnosis | None:
    """The plainest account of the rows since `start`. None if they show no change as yet."""
    position = related.watch_of(related.columns[0]).position
    age = max(position - change, _FEWEST_AFTER)
    wanted = age + max(_USUAL_BEFORE, 2 * age)
    rows = related.latest(min(wanted, position - start, related.most_rows))
    first_row, edge = position - len(rows), max(len(rows) - age, _FEWEST_BEFORE)
    earliest = max(len(rows) - _LATENESS * age, _FEWEST_BEFORE)

    noise_models = related.noise_models()
    restless = {column for column, each in noise_models.items() if each.is_restless}

    def links_at(edge: int) -> list[Link]:
        links = broken_links(deriver, rows[:edge], rows[edge:], restless)
        if links and related.have_seasons:
            raw = related.latest(len(rows), raw=True)
            links = [link for link in links if link.shows_in(raw, rows, edge)]
        return [link for link in links if link.effect >= _min_effect_of(link, related)]

    shifts = Shifts.of(deriver.scores, rows, edge, noise_models)
    joint = JointShift.among(shifts, deriver)
    links = links_at(edge)
    of_links = max((link.evidence for link in links), default=0)
    # Rows from both sides of a shift also alter correlations, so a shift has the benefit.
    if joint and joint.evidence() > of_links / 2:
        edge, cause = joint.likeliest_edge(earliest), replace(cause, is_joint=True)
        sides = replace(joint.shifts, edge=edge).moved_most()
        movers = [_mover(related, c, side, first_row + edge, cause) for c, side in sides.items()]
        movers = [each for each in movers if not each.finding.is_negligible(each.watch.assignment)]
        return Diagnosis(first_row + edge, movers, is_joint=True) if movers else None
    needed = max(_CLEAR + 2 * math.log(len(related.columns)), of_links / 2)
    for column in shifts.likeliest_alone(_CANDIDATES):
        own = _mover(related, column, 0, first_row + edge, cause)
        if _evidence(own.finding) > needed and not own.finding.is_negligible(own.watch.assignment):
            if column in restless:  # Only its own watch can tell whether that is ordinary.
                return None
            if own.finding.is_timed_by_rows:
                own = _mover(related, column, 0, own.finding.timing.likeliest, cause)
            return Diagnosis(own.finding.change, [own])
    if not links:
        return None
    better_edge = likeliest_edge(links, rows, earliest)
    if better_links := links_at(better_edge):
        edge, links = better_edge, better_links
    return Diagnosis(first_row + edge, links=links)


def _min_effect_of(link: Link, related: RelatedFeatures) -> float:
    watches = (related.watch_of(term.column) for term in (link.own, link.other))
    return max(watch.assignment.min_effect_of([0]) for watch in watches)


def _mover(
    related: RelatedFeatures, column: int, side: int, change: int, cause: Cause
) -> WatchFinding:
    """A slight move is said to be toward its `side`, if the median bears that out."""
    watch, finding = traced_to(related.watch_of(column), change, cause)
    before, after = finding.comparisons[0].samples
    if side and len(before) and len(after) and side * median(after) > side * median(before):
        finding = replace(finding, cause=replace(cause, tail_side=side))
    return WatchFinding(watch, finding)


def _evidence(finding: Finding) -> float:
    comparison = finding.comparisons[0]
    is_unwatched = comparison.series.of_gaps and not comparison.watches_gaps
    return 0.0 if is_unwatched else float(chdtri(1, comparison.p_value))
