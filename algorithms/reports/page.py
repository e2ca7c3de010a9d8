"""An HTML page, built a part at a time."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from ...core.classes.legend import MapClass
from ..styles.markup import Markup, element

_CSS = Markup(
    "body{font:15px/1.45 system-ui,sans-serif;color:#222;background:#fff;max-width:62em;margin:2em auto;padding:0 1em}"
    "h1{font-size:1.6em}h2{font-size:1.2em;margin-top:1.8em;border-bottom:1px solid #ddd}"
    "table{border-collapse:collapse;margin:.6em 0}th,td{padding:.2em .7em;text-align:left}"
    "th{border-bottom:1px solid #999}tr:nth-child(even){background:#f5f5f5}.wide{overflow-x:auto}"
    ".number{text-align:right;font-variant-numeric:tabular-nums;white-space:nowrap}"
    ".swatch{display:inline-block;width:.9em;height:.9em;margin-right:.5em;border:1px solid #888}"
    ".bar{display:inline-block;height:.8em}.warning{background:#fff4d6;border-left:4px solid #e0a100;padding:.4em .8em}"
    ".matrix td,.matrix th{padding:.2em .45em;font-size:.85em;white-space:nowrap}.matrix tr{background:none}"
    "svg{max-width:100%;font-size:12px;margin-right:1em}"
)


class Figure(str):
    """A number, formatted; tables align it to the right."""


def percent(fraction: float) -> Figure:
    return Figure(f"{100 * fraction:.1f}%" if fraction == fraction else "–")


def figure(value: float, digits: int = 0) -> Figure:
    return Figure(f"{value:,.{digits}f}" if value == value else "–")


def labelled(entry: MapClass) -> Markup:
    return element("span", element("span", class_="swatch", style=f"background:{entry.colour}"), entry.name)


def _cell(tag: str, value: object, numeric: bool) -> Markup:
    return element(tag, value, class_="number") if numeric else element(tag, value)


class Page:
    def __init__(self, title: str) -> None:
        self._title = title
        self._parts = [element("h1", title)]

    def add(self, part: Markup) -> None:
        self._parts.append(part)

    def heading(self, text: str) -> None:
        self.add(element("h2", text))

    def text(self, text: str) -> None:
        self.add(element("p", text))

    def warning(self, text: str) -> None:
        self.add(element("p", text, class_="warning"))

    def table(self, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
        rows = list(rows)
        if not rows:
            return
        numeric = [isinstance(value, (Figure, int)) for value in rows[0]]
        lines = [element("tr", *map(_cell, ["th"] * len(header), header, numeric))]
        lines += [element("tr", *map(_cell, ["td"] * len(header), row, numeric)) for row in rows]
        self.add(element("div", element("table", *lines), class_="wide"))

    def html(self) -> str:
        head = element("head", Markup('<meta charset="utf-8">'), element("title", self._title), element("style", _CSS))
        return "<!DOCTYPE html>\n" + element("html", head, element("body", Markup("\n".join(self._parts))), lang="en")
