"""The top of the page: what needs action, and what it is compared with."""

import numpy as np

from .._common import first_few
from .._events import Departure, told_once
from .._volume import duration_text
from .._watch import LATEST_ROWS
from ._svg import feature_title, text
from ._timeline import Timeline

MOST_AWAY = 10
_ON_EFFECT = "An effect is the gap between two distributions: 0 if alike, and 1 if wholly apart."


def headline(timeline: Timeline) -> str:
    away = list(dict.fromkeys(each.change.feature for each in timeline.departures))
    statuses = timeline.status.features
    have_baselines = all(name in statuses and statuses[name].drifted for name in away)
    if len(away) == 1:
        verb = "differs from its baseline" if have_baselines else "has changed"
        return f"{feature_title(away[0])} {verb}"
    if away:
        verb = "differ from their baselines" if have_baselines else "have changed"
        return f"{len(away):,} of {len(timeline.changed) + len(timeline.quiet):,} features {verb}"
    if timeline.changed:
        names = first_few([feature_title(name) for name in timeline.changed])
        return f"Nothing differs from its baseline now, after changes in {names}"
    return "No drift was detected"


def answer_html(timeline: Timeline) -> str:
    paused = "<p><b>The monitor is paused.</b></p>" * timeline.status.paused
    if not timeline.departures:
        is_young = not timeline.scan.final_state.watches
        return (
            paused + "<p>These rows are few, so only plain changes could be found.</p>" * is_young
        )
    once = set(map(id, told_once(tuple(each.change for each in timeline.departures))))
    listed = [each for each in timeline.departures if id(each.change) in once]
    shown = listed[:MOST_AWAY]
    items = "".join(_item(each, timeline) for each in shown)
    n_more = len(listed) - MOST_AWAY
    more = f"{n_more:,} more are marked in the status. " * (n_more > 0)
    return (
        f'{paused}<ul class="answer">{items}</ul><p class="note">{more}The latest rows, up to '
        f"{LATEST_ROWS:,}, are set beside the baseline.{_on_baseline(shown, timeline)} "
        f"{_ON_EFFECT}</p>"
    )


def span_text(timeline: Timeline) -> str:
    if timeline.times is None:
        return ""
    first, last = (_moment(timeline, row) for row in (0, len(timeline.times) - 1))
    return f" The rows run from {first} to {last}."


def _item(departure: Departure, timeline: Timeline) -> str:
    change, scan = departure.change, timeline.scan
    events = (event for event in scan.events if event.change_point == departure.changed_at)
    if departure.changed_at < scan.start or not len(scan.rows):
        since = "before these rows"
    elif event := next(events, None):
        since = _label(event.change_point, event.change_time)
    else:
        since = f"about {_moment(timeline, scan.row_of(departure.changed_at))}"
    badge = '<b class="badge">breakage</b> ' * change._is_breakage
    bar = f'<i class="bar after" style="width:{change.effect:.0%}"></i>'
    name = f"{text(change._subject)}<b>{feature_title(change.feature)}</b>{text(change._place)}"
    words = f"{name} {text(change._what_happened())}"
    effect = f"<small>{bar}effect {change.effect:.2f}</small>"
    return f"<li><span>{badge}{words}, since {since}</span>{effect}</li>"


def _on_baseline(departures: list[Departure], timeline: Timeline) -> str:
    spans = {each.baseline for each in departures if each.baseline and not each.change._place}
    if not spans:
        return ""
    (first, end), stream = min(spans, key=lambda span: span[1] - span[0]), timeline.scan.final_state
    subject = "The baseline" if len(spans) == 1 else "The shortest of their baselines"
    words = f" {subject} is {end - first:,} rows{' given to fit' * (first < 0)}"
    times = stream.log.local_times_of([first, end - 1]) if stream.schema.clock else np.empty(0)
    if len(times) < 2:
        return (
            f"{words}."
            if first < 0
            else f"{words} from row {stream.log.skips.number_of(first):,} on."
        )
    opening, duration = _label(first, *stream.times_of([first])), times[1] - times[0]
    if duration <= 0:
        return f"{words}, all of {opening}."
    return f"{words}, which cover {duration_text(duration)} from {opening}."


def _moment(timeline: Timeline, row: int) -> str:
    scan = timeline.scan
    clock, stamps = scan.schema.clock, scan.schema.stamps(scan.rows)
    return _label(int(scan.positions[row]), clock and clock.label(stamps[row]))


def _label(position: int, time: object) -> str:
    return f"row {position:,}" if time is None else text(time).removesuffix(" 00:00:00")
