"""Define what `compare` returns."""

from dataclasses import KW_ONLY, dataclass, field, fields
from os import PathLike
from typing import Any, overload

from .._frames import frame_of
from .._incidents import for_json
from .._report import deliver, for_notebook
from .._series import Name
from .._typing import Floats
from .._warnings import first_few
from ._page import page_of


@dataclass(frozen=True)
class FeatureComparison:
    """How far one feature is from its baseline. A figure that does not apply is None.

    The distances leave out missing values. Those of a text are of its length, and those of a list
    are of its tags.

    Attributes
    ----------
    type : {"number", "category", "text", "tags"} or None
    drifted : bool
        Whether it differs significantly, and by more than `min_change` and `min_effect`. Under
        `by`, that may be in one segment alone.
    effect : float
        `ks`, or the total variation distance of categories, or the change in the missing share:
        whichever is largest, from 0 to 1.
    ks : float or None
        The Kolmogorov-Smirnov distance.
    psi : float or None
        The population stability index, over the baseline's deciles or the categories.
    wasserstein : float or None
        The first Wasserstein distance of the finite values, in the feature's own units.
    jensen_shannon : float or None
        The Jensen-Shannon distance over the same bins as `psi`, with natural logarithms.
    missing : tuple of two floats
        The share of missing values in the baseline, and in these rows. The first is None unless
        missing values are watched.
    p_value : float
        The smallest `alpha` at which the difference is significant, among all the features.
    new_categories, lost_categories : tuple of str
        Common categories that the baseline's sample lacks, and those that these rows lack.
    description : str
        If it has drifted, a sentence that says how.
    """

    type: str | None
    drifted: bool
    effect: float
    _: KW_ONLY
    ks: float | None = None
    psi: float | None = None
    wasserstein: float | None = None
    jensen_shannon: float | None = None
    missing: tuple[float | None, float]
    p_value: float
    new_categories: tuple[str, ...] = ()
    lost_categories: tuple[str, ...] = ()
    description: str = ""
    _is_local: bool = field(default=False, repr=False)  # Whether only segments have drifted.
    # For the page: some values from each side, or the shares of some categories.
    _samples: tuple[Floats, ...] = field(default=(), repr=False, compare=False)
    _shares: dict[str, tuple[float, float]] = field(default_factory=dict, repr=False, compare=False)

    def to_dict(self) -> dict[str, Any]:
        """Return the fields in a form that `json.dumps` takes."""
        return for_json({f.name: getattr(self, f.name) for f in fields(self) if f.repr})


@dataclass(frozen=True)
class Comparison:
    """The outcome of `compare`. A notebook shows it as the page of `to_html`.

    Attributes
    ----------
    rows : int
    features : dict of FeatureComparison
        By name, or by position for unnamed input.
    segments : dict
        Under `by`, the same for each segment that has a baseline and some of these rows.
    unknown, absent : tuple
        The columns that are no features, and the watched features that had no column.
    learning : tuple
        The features that have no baseline yet, as after `relearn`.
    """

    rows: int
    features: dict[Name, FeatureComparison]
    segments: dict[str | float, dict[Name, FeatureComparison]]
    unknown: tuple[Name, ...]
    absent: tuple[Name, ...]
    learning: tuple[Name, ...]

    def __str__(self) -> str:
        drifted = [each.description for each in self._ranked().values() if each.drifted]
        return "\n".join([self._summary(), *drifted, *self._notes()])

    def _ranked(self) -> dict[Name, FeatureComparison]:
        """Return the features that have drifted and then the others, each the furthest first."""
        return dict(sorted(self.features.items(), key=lambda f: (not f[1].drifted, -f[1].effect)))

    def _summary(self) -> str:
        n_drifted = sum(each.drifted for each in self.features.values())
        counts = f"{n_drifted:,} of {len(self.features):,} features"
        return f"In {self.rows:,} rows, {counts} differ{'s' * (n_drifted == 1)} from the baseline."

    def _notes(self) -> list[str]:
        lists = {"Unknown": self.unknown, "Absent": self.absent, "No baseline yet": self.learning}
        return [f"{words}: {first_few(names)}." for words, names in lists.items() if names]

    def to_dict(self) -> dict[str, Any]:
        """Return the fields in a form that `json.dumps` takes."""
        features, *segments = (
            {name: each.to_dict() for name, each in part.items()}
            for part in (self.features, *self.segments.values())
        )
        by_name = dict(zip(self.segments, segments, strict=True))
        return for_json(vars(self) | {"features": features, "segments": by_name})

    def to_frame(self) -> Any:
        """Return a pandas frame with a row for each feature, or a polars one if pandas is absent.

        `missing` becomes the columns `missing_baseline` and `missing`. Under `by`, the rows of each
        segment follow, and the column `segment` names it.
        """
        records: list[dict[str, Any]] = []
        for segment, features in [(None, self.features), *self.segments.items()]:
            for name, each in features.items():
                place = {"segment": None if segment is None else str(segment)}
                record = {"feature": name} | (place if self.segments else {}) | each.to_dict()
                records.append(
                    record | {"missing": each.missing[1], "missing_baseline": each.missing[0]}
                )
        return frame_of({key: [each[key] for each in records] for key in records[0]})

    @overload
    def to_html(self, path: None = None) -> str: ...
    @overload
    def to_html(self, path: str | PathLike[str]) -> None: ...
    def to_html(self, path: str | PathLike[str] | None = None) -> str | None:
        """Make one page that ranks the features, and draws each beside its baseline.

        Parameters
        ----------
        path : str or path, optional
            The file to write, in UTF-8. Without one, the page is returned as a string.
        """
        return deliver(page_of(self), path)

    def _repr_html_(self) -> str:
        return for_notebook(self.to_html())
