"""Wrap some HTML as a self-contained page, and hand it over."""

import html
import os
from collections.abc import Iterable
from pathlib import Path

# The browser then runs and fetches nothing, whatever the page holds.
_POLICY = "default-src 'none'; style-src 'unsafe-inline'"


def document(title: str, parts: Iterable[str]) -> str:
    """Return a whole page, with the style sheet."""
    lines = [
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
        f"<title>{title}</title>\n<style>{_STYLE}</style>\n</head>\n<body>",
    ]
    return "\n".join([*lines, *filter(None, parts), "</body>\n</html>\n"])


def deliver(page: str, path: str | os.PathLike[str] | None) -> str | None:
    """Write a page to a file or, with no path, return it."""
    if path is None:
        return page
    if not isinstance(path, str | os.PathLike):
        raise TypeError(
            f"path must be a file's name; got {type(path).__name__}. "
            "To write to an open file, pass it the string that to_html() returns."
        )
    Path(path).write_text(page, encoding="utf-8")
    return None


def for_notebook(page: str) -> str:
    """Put a page in a frame, so that the notebook's own style stays as it is."""
    size = 'style="width:100%;height:640px;border:0"'
    return f'<iframe title="Drift report" sandbox {size} srcdoc="{html.escape(page)}"></iframe>'


_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #1c1c1c; background: #fff; --gutter: 64px;
  max-width: 1000px; margin: 0 auto; padding: 8px 16px 40px; overflow-wrap: anywhere }
h1 { font-size: 24px; line-height: 1.2; margin-bottom: 10px }
summary { cursor: pointer; color: #0072b2; margin: 6px 0 }
.answer { list-style: none; padding: 0; margin: 0 }
.answer li { display: grid; grid-template-columns: minmax(0, 1fr) 90px; gap: 16px; padding: 5px 0;
  border-top: 1px solid #e4e4e4; align-items: center }
.badge { background: #a32000; color: #fff; border-radius: 3px; padding: 1px 5px; font-size: 12px }
h2 { font-size: 19px; margin: 28px 0 8px }
h3 { font: inherit; display: flex; gap: 10px; align-items: baseline; margin: 0; grid-column: 1/-1 }
h4 { font-size: 13px; margin: 12px 0 4px }
small, figcaption, .note { font-size: 12px; font-weight: normal; color: #595959 }
small { margin-left: 4px }
figure { margin: 0 }
.timeline { padding-right: 20px }
.timeline h4, figcaption { margin-left: var(--gutter) }
figcaption span { display: inline-block; margin-right: 14px }
figcaption svg { width: 20px; height: 10px; margin-right: 5px }

.strip, .axis { position: relative; margin-left: var(--gutter); font-size: 11px; color: #595959 }
.strip { border: solid #ccc; border-width: 0 0 1px 1px }
.strip svg { display: block; width: 100%; height: 100%; overflow: visible }
.strip span { position: absolute; right: calc(100% + 6px); transform: translateY(-50%);
  max-width: calc(var(--gutter) - 6px); white-space: nowrap; overflow: hidden;
  text-overflow: ellipsis }
.axis { height: 26px }
.axis > * { position: absolute; transform: translateX(-50%); width: min-content;
  text-align: center; overflow-wrap: normal; white-space: nowrap }
.axis span { padding-top: 6px; background: linear-gradient(#999, #999) top/1px 5px no-repeat }
.numbers { height: 18px }
.close { --gutter: 48px; padding-right: 12px }
.pair { display: grid; grid-template-columns: 1fr 1fr; gap: 8px }
.number, .numbers a { background: #b84e00; color: #fff; border-radius: 9px; padding: 0 6px;
  font-size: 12px; text-decoration: none; flex: none }

path { fill: none; vector-effect: non-scaling-stroke; stroke-linecap: round;
  stroke-linejoin: round }
.data { stroke-width: 1.5 }
.band { fill: #d5dde5 }
.expected { stroke: #56b4e9; stroke-width: 3.5 }
.plateau { stroke: #7b3294; stroke-width: 1.2 }
.alarm { stroke: #d55e00; stroke-width: 1.3 }
.change { stroke: #009e73; stroke-width: 1.3; stroke-dasharray: 2 4 }
.threshold { stroke: #777; stroke-dasharray: 5 4 }
.test { stroke-width: 1.2 }
.raiser { stroke-width: 9 }
.before { color: #0072b2; stroke: currentColor; stroke-width: 1.2 }
.after { color: #b84e00; stroke: currentColor; stroke-width: 1.2 }
.bars { fill: currentColor; fill-opacity: .22 }
.points { stroke-width: 3.5; stroke-opacity: .55 }

article { border-top: 1px solid #ddd; padding: 14px 0; break-inside: avoid }
article.breakage h3 span { color: #a32000; font-weight: 600 }
article:target { background: #fff8ee }
.feature { display: grid; grid-template-columns: 300px minmax(0, 1fr); gap: 0 16px;
  align-items: start; margin-top: 6px }
.feature h4 { grid-column: 1/-1 }
table { border-collapse: collapse; font-size: 13px; font-variant-numeric: tabular-nums }
th, td { text-align: left; padding: 1px 12px 1px 0; vertical-align: top }
.figures { width: 100%; table-layout: fixed }
.figures:last-child { grid-column: 1/-1; max-width: 640px }
.figures th:first-child { font-weight: normal; color: #595959 }
.bar { display: block; height: 6px; background: currentColor }
.scroll { overflow-x: auto }
.status { width: 100% }
.status th, .status td { border-top: 1px solid #e4e4e4; padding: 4px 12px 4px 0;
  overflow-wrap: normal }
.status th:first-child { overflow-wrap: anywhere; max-width: 300px }
.doubtful td:nth-child(3) { color: #b84e00; font-weight: bold }

.grid { width: auto }
.grid td { min-width: 44px; height: 20px; padding: 0; border: 2px solid #fff; background: #eef5ee;
  text-align: center; vertical-align: middle; font-size: 11px; white-space: nowrap }
.grid th { font-weight: normal; vertical-align: middle; overflow-wrap: normal }
.grid tr:first-child > * { background: none; vertical-align: bottom; text-align: center;
  padding: 0 0 4px }
.grid th span { writing-mode: vertical-rl; transform: rotate(180deg); max-height: 160px;
  overflow: hidden; white-space: nowrap }
.grid a { display: block; color: inherit; text-decoration: none }
.key b { font-weight: normal; padding: 0 4px }
.grid .breakage, .key .breakage { background: #a32000; color: #fff }
.grid .drift, .key .drift { background: #f5c264; color: #1c1c1c }
.grid .recovered, .key .recovered { background: #cfe3f3 }
@media (max-width: 640px) {
  body { --gutter: 52px }
  .numbers a { padding: 0 2px; font-size: 10px; min-width: 11px }
  .feature { grid-template-columns: minmax(0, 1fr); gap: 10px }
  .timeline .axis span:nth-child(even):not(:nth-child(2):last-child) { font-size: 0;
    height: 5px; width: 1px }
  .axis { height: 40px }
  .numbers { height: 16px }
  .close .axis { height: 24px }
  .axis span { white-space: pre-line; width: 72px }
  .status { font-size: 11px }
  .status tr { display: grid; grid-template-columns: repeat(4, 1fr) }
  .status th, .status td { padding: 0 3px 4px 0; border: 0; min-width: 0; overflow-wrap: anywhere }
  .status tr > :first-child { grid-column: 1/-1; max-width: none }
  .status th:first-child { border-top: 1px solid #e4e4e4; padding: 4px 0 0 }
}
"""
