"""Tell a change as the breakage that its rows show."""

from dataclasses import replace

from .._common import level_text
from .._findings import Breakage, Sign
from .._incidents._event import FeatureChange
from .._input import TAGS, Schema
from ._wording import date_text, distinct_shares, number_text


def told_as(
    breakage: Breakage,
    change: FeatureChange,
    schema: Schema,
    names: dict[float, str] | None,
    level_figures: list[dict[str, float]],
) -> FeatureChange:
    """For the one feature in `schema`, with any `names` and figures of its levels or texts."""
    sign, value = breakage.sign, breakage.value
    if sign in (Sign.LEAP, Sign.GAPS):
        return change
    if sign in (Sign.OUTLIERS, Sign.REPEATS):
        name = ""
    elif names is None:
        name = (
            date_text(value, to_the_second=bool(value % 1))
            if schema.counts_days(0)
            else f"{value:.15g}"
        )
    elif not (name := names.get(value, "")):  # It was too rare for its name to be kept.
        return change
    subject, words = _words(breakage, level_text(name) if names is not None else name, schema)
    kind = {Sign.OUTLIERS: "outliers", Sign.FLOOD: "flood", Sign.REPEATS: "flood"}.get(sign)
    if schema.has_levels(0) and sign is not Sign.OUTLIERS:
        key, others = name, level_figures
    else:
        key, others = "share", [change.before, change.after]
    before, after = (
        {key: share} | {each: figure for each, figure in figures.items() if each != key}
        for share, figures in zip((breakage.was, breakage.now), others, strict=True)
    )
    comes_or_goes = schema.divides_rows(0) and sign in (Sign.NEW_LEVEL, Sign.GONE)
    return replace(
        change,
        segment=schema.segment_named(0, name) if comes_or_goes else change.segment,
        kind=kind or "levels",
        # The cells may pool a level that has gone, and so show no gap.
        effect=max(change.effect, breakage.was - breakage.now),
        before=before,
        after=after,
        _subject=subject,
        _words=words,
        _bounds=breakage.bounds or (value, value),
    )


def _words(breakage: Breakage, name: str, schema: Schema) -> tuple[str, str]:
    """Those before the feature's name, and those after it."""
    was, now = distinct_shares(breakage.was, breakage.now)
    are_tags = schema.text_rules == TAGS
    if are_tags:  # Long lists are sampled.
        now = f"about {now}"
    match breakage.sign:
        case Sign.NEW_LEVEL:
            return "", f"has a new {'tag' if are_tags else 'level'}, {name}, in {now} of rows"
        case Sign.GONE if not breakage.now:
            due = round(breakage.was * breakage.n_absent)
            return "", f"has had no {name} for {breakage.n_absent:,} rows; about {due:,} were due"
        case Sign.REPEATS:
            return f"{now} of ", f"repeats a recent value, against {was}"
        case Sign.OUTLIERS:
            as_text = date_text if schema.counts_days(0) else number_text
            typical = f"{'a length of ' * schema.is_packed(0)}{as_text(breakage.value)}"
            return f"{now} of ", f"lies far outside its range, such as {typical}, against {was}"
    verb = "has the tag" if are_tags else "is" if schema.has_levels(0) else "is exactly"
    return f"{now} of ", f"{verb} {name}, against {was}"
