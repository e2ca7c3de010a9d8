"""An HTML page, built a part at a time."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from ...core.classes.legend import MapClass
from ..styles.markup import Markup, element
from .images import png_address
from .lengths import round_length

_IN_THE_LEGEND = 22
_CSS = Markup(
    "body{font:15px/1.45 system-ui,sans-serif;color:#222;background:#fff;max-width:62em;margin:2em auto;padding:0 1em}"
    "h1{font-size:1.6em}h2{font-size:1.2em;margin-top:1.8em;border-bottom:1px solid #ddd}"
    "table{border-collapse:collapse;margin:.6em 0}th,td{padding:.2em .7em;text-align:left}"
    "th{border-bottom:1px solid #999}tr:nth-child(even){background:#f5f5f5}.wide{overflow-x:auto}"
    ".number{text-align:right;font-variant-numeric:tabular-nums;white-space:nowrap}"
    ".swatch{display:inline-block;width:.9em;height:.9em;margin-right:.5em;border:1px solid #888}"
    ".bar{display:inline-block;height:.8em}.warning{background:#fff4d6;border-left:4px solid #e0a100;padding:.4em .8em}"
    ".matrix td,.matrix th{padding:.2em .45em;font-size:.85em;white-space:nowrap}.matrix tr{background:none}"
    ".verdict{font-size:1.15em;font-weight:600}.map{border:1px solid #999;max-width:100%}"
    ".thumbnail{background:#f6c6dc;display:block}summary{cursor:pointer;font-weight:600;margin-top:1.8em}"
    ".scale{border-top:3px solid #222;font-size:.8em;white-space:nowrap}"
    ".enlarged{image-rendering:pixelated}"
    ".failure{background:#fde4e1;border-left:4px solid #d7301f;padding:.4em .8em}"
    ".lead{display:flex;flex-wrap:wrap;gap:1.2em;align-items:flex-start}.legend{font-size:.9em;flex:1 1 14em}"
    ".key{display:inline-block;margin-right:1.4em}"
    "svg{max-width:100%;font-size:12px;margin-right:1em}"
)


class Figure(str):
    """A number, formatted; tables align it to the right."""


def percent(fraction: float) -> Figure:
    return Figure(f"{100 * fraction:.1f}%" if fraction == fraction else "–")


def figure(value: float, digits: int = 0) -> Figure:
    return Figure(f"{value:,.{digits}f}" if value == value else "–")


def amount(value: float) -> Figure:
    """With three digits, or all those before the point."""
    return figure(value, min(max(2 - math.floor(math.log10(abs(value))), 0), 6) if value and value == value else 0)


def labelled(entry: MapClass) -> Markup:
    return element("span", element("span", class_="swatch", style=f"background:{entry.colour}"), entry.name)


def _cell(tag: str, value: object, numeric: bool) -> Markup:
    return element(tag, value, class_="number") if numeric else element(tag, value)


def table(header: Sequence[str], rows: Sequence[Sequence[object]]) -> Markup:
    numeric = [isinstance(value, (Figure, int)) for value in rows[0]]
    lines = [element("tr", *map(_cell, ["th"] * len(header), header, numeric))]
    lines += [element("tr", *map(_cell, ["td"] * len(header), row, numeric)) for row in rows]
    return element("div", element("table", *lines), class_="wide")


class Page:
    """An HTML report. It opens with the verdict, the failures, the map and the warnings, whenever those are added."""

    def __init__(self, title: str, subject: str = "") -> None:
        self._title = f"{title}: {subject}" if subject else title
        self.radar_image: Callable[[tuple[int, ...]], np.ndarray | None] = lambda _: None  # decibels under the map
        self.metres_across = 0.0  # the map's width, if it is known
        self._verdicts: list[Markup] = []
        self._maps: list[Markup] = []
        self._warnings: list[Markup] = []
        self._parts: list[Markup] = []

    def verdict(self, text: str) -> None:
        self._verdicts.append(element("p", text, class_="verdict"))

    def failure(self, text: str) -> None:
        self._verdicts.append(element("p", text, class_="failure"))

    def map(
        self,
        png: bytes,
        width: int,
        legend: Sequence[MapClass],
        *,
        is_enlarged: bool,
        leads: bool = True,
        image: bytes = b"",
    ) -> None:
        """Adds a picture with its legend: at the top of the page if it leads, and else at this place.

        `image` is the radar's picture of the same ground, which is shown beside it.
        """
        entries = [element("div", labelled(entry)) for entry in legend[:_IN_THE_LEGEND]]
        entries += [element("div", f"and {len(legend) - _IN_THE_LEGEND} more")] * (len(legend) > _IN_THE_LEGEND)
        look = "map enlarged" if is_enlarged else "map"
        pictures = [
            element("div", element("img", src=png_address(own), width=width, alt=alt, class_=look), self._scale(width))
            for own, alt in ((image, "The radar image"), (png, "The class map"))
            if own
        ]
        place = self._maps if leads else self._parts
        place.append(element("div", *pictures, element("div", *entries, class_="legend"), class_="lead"))

    def _scale(self, width: int) -> Markup:
        if not self.metres_across:
            return Markup()
        metres = round_length(self.metres_across / 3)
        length = f"{metres / 1000:g} km" if metres >= 1000 else f"{metres:g} m"
        return element("div", length, class_="scale", style=f"width:{width * metres / self.metres_across:.0f}px")

    @property
    def has_map(self) -> bool:
        return bool(self._maps)

    def caveat(self, text: str) -> None:
        """Adds a sentence right below the verdict."""
        self._verdicts.append(element("p", text))

    def add(self, part: Markup) -> None:
        self._parts.append(part)

    def heading(self, text: str) -> None:
        self.add(element("h2", text))

    def text(self, text: str) -> None:
        self.add(element("p", text))

    def warning(self, text: str) -> None:
        if element("p", text, class_="failure") not in self._verdicts:
            self._warnings.append(element("p", text, class_="warning"))

    def table(self, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
        if rows := list(rows):
            self.add(table(header, rows))

    def folded(self, title: str, parts: Sequence[Markup]) -> None:
        """Adds a section that opens on a click."""
        if parts:
            self.add(element("details", element("summary", title), *parts))

    def html(self) -> str:
        head = element("head", Markup('<meta charset="utf-8">'), element("title", self._title), element("style", _CSS))
        parts = [element("h1", self._title), *self._verdicts, *self._maps, *self._warnings, *self._parts]
        return "<!DOCTYPE html>\n" + element("html", head, element("body", Markup("\n".join(parts))), lang="en")
