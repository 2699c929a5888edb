"""The relations that a change has left away from their baselines."""

from dataclasses import dataclass, field

from .._watch import LATEST_ROWS, Watches
from ._links import Link
from ._related import RelatedFeatures


@dataclass
class BrokenLinks:
    kept: list[tuple[Link, int]] = field(default_factory=list)  # Each with its change point.

    def columns(self, watches: Watches) -> set[int]:
        """Those that are out of their first relation now."""
        return {link.own.column for link, at in self.kept if not _is_undone(link, at, watches)}

    def note(self, links: list[Link], change: int, watches: Watches) -> set[int]:
        """Keep those that are new, and return the columns whose relation this change mends."""
        named = {column for link in links for column in (link.own.column, *link.partners)}
        concerned = (link for link, _ in self.kept if link.own.column in named)
        undone = [link for link in concerned if _is_undone(link, change, watches)]
        mended = {term.column for link in undone for term in (link.own, link.other)}
        self.kept = [(link, at) for link, at in self.kept if link not in undone]
        known = mended | {link.own.column for link, _ in self.kept}
        self.kept += [(link, change) for link in links if link.own.column not in known]
        return mended

    def drop(self, columns: list[int]) -> None:
        self.kept = [
            (link, at)
            for link, at in self.kept
            if {link.own.column, link.other.column}.isdisjoint(columns)
        ]


def _is_undone(link: Link, since: int, watches: Watches) -> bool:
    n_rows = min(watches[0].position - since, LATEST_ROWS)
    return link.is_undone_in(
        RelatedFeatures(watches, [link.own.column, link.other.column]).latest(n_rows)
    )
