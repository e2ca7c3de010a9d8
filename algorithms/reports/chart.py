"""Plots as inline SVG."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence

import numpy as np

from ..styles.markup import Markup, element
from .images import png_address

_LEFT = 62
_RIGHT = 14
_TOP = 24
_BOTTOM = 42
_SIDES = np.array([(0, -13), (0, 13), (14, 0), (-14, 0), (11, -10), (-11, -10), (11, 10), (-11, 10)])
BLUE, RED, GREY = "#2b6fd1", "#d7301f", "#888888"


def ticks(low: float, high: float, whole: bool, most: int = 6) -> list[float]:
    """Round numbers that cut a range into at most that many steps."""
    rough = (high - low) / most
    unit = 10.0 ** math.floor(math.log10(rough))
    step = max(next(unit * factor for factor in (1, 2, 5, 10) if unit * factor >= rough), 1 if whole else 0)
    return [index * step for index in range(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1)]


class Chart:
    """Axes to draw on, in data coordinates."""

    def __init__(
        self,
        x: tuple[str, float, float],
        y: tuple[str, float, float],
        *,
        title: str = "",
        size: tuple[int, int] = (460, 300),
        whole_x: bool = False,
        whole_y: bool = False,
        x_ticks: bool = True,
    ) -> None:
        """Each axis is its label, its lowest and its highest value."""
        self._size = size
        self._parts = [element("text", title, x=_LEFT, y=15, font_weight="bold")]
        self._x, self._y = ((low, high if high > low else low + 1) for _, low, high in (x, y))
        self._label = f"{title} {y[0]} against {x[0]}".strip()
        (left, bottom) = self._at(self._x[0], self._y[0])
        (right, top) = self._at(self._x[1], self._y[1])
        for tick in ticks(*self._x, whole_x) if x_ticks else ():
            self._parts.append(
                element("text", f"{tick:.6g}", x=self._at(tick, 0)[0], y=bottom + 16, text_anchor="middle")
            )
        for tick in ticks(*self._y, whole_y):
            self.line([self._x[0], self._x[1]], [tick, tick], "#e8e8e8", 1)
            self._parts.append(
                element("text", f"{tick:.6g}", x=left - 6, y=self._at(0, tick)[1] + 4, text_anchor="end")
            )
        self._parts += [
            element("rect", x=left, y=top, width=right - left, height=bottom - top, fill="none", stroke=GREY),
            element("text", x[0], x=(left + right) / 2, y=size[1] - 6, text_anchor="middle"),
            element("text", y[0], transform=f"translate(13,{(top + bottom) / 2}) rotate(-90)", text_anchor="middle"),
        ]

    def _at(self, x: float, y: float) -> tuple[float, float]:
        width = self._size[0] - _LEFT - _RIGHT
        height = self._size[1] - _TOP - _BOTTOM
        across, up = ((value - low) / (high - low) for value, (low, high) in ((x, self._x), (y, self._y)))
        return round(float(_LEFT + width * across), 1), round(float(_TOP + height * (1 - up)), 1)

    def name_x(self, x: float, text: str) -> None:
        """A tick with its own text."""
        left, bottom = self._at(x, self._y[0])
        self._parts.append(element("line", x1=left, x2=left, y1=bottom, y2=bottom + (6 if text else 3), stroke=GREY))
        self._parts.append(element("text", text, x=left, y=bottom + 17, text_anchor="middle"))

    def _points(self, xs: Sequence[float] | np.ndarray, ys: Sequence[float] | np.ndarray) -> str:
        return " ".join("{},{}".format(*self._at(x, y)) for x, y in zip(xs, ys))

    def line(
        self,
        xs: Sequence[float] | np.ndarray,
        ys: Sequence[float] | np.ndarray,
        colour: str = BLUE,
        width: float = 2,
        *,
        dashed: bool = False,
    ) -> None:
        style = {
            "fill": "none",
            "stroke": colour,
            "stroke_width": width,
            "stroke_dasharray": "4 3" if dashed else "none",
        }
        self._parts.append(element("polyline", points=self._points(xs, ys), **style))

    def area(self, xs: Sequence[float] | np.ndarray, ys: Sequence[float] | np.ndarray, colour: str) -> None:
        self._parts.append(element("polygon", points=self._points(xs, ys), fill=colour))

    def picture(self, png: bytes) -> None:
        """Fills the axes."""
        (left, bottom) = self._at(self._x[0], self._y[0])
        (right, top) = self._at(self._x[1], self._y[1])
        source = {
            "xlink:href": png_address(png),
            "preserveAspectRatio": "none",
        }
        self._parts.append(element("image", x=left, y=top, width=right - left, height=bottom - top, **source))

    def dot(self, x: float, y: float, colour: str = BLUE, radius: float = 3, tip: str = "") -> None:
        cx, cy = self._at(x, y)
        self._parts.append(element("circle", element("title", tip), cx=cx, cy=cy, r=radius, fill=colour, stroke="#333"))

    def text(self, x: float, y: float, text: str, colour: str = "#222", down: float = 4, size: int = 12) -> None:
        left, top = self._at(x, y)
        self._write(left, top + down, text, colour, size)

    def _write(self, left: float, top: float, text: str, colour: str, size: int) -> None:
        halo = {"stroke": "#fff", "stroke_width": 2.5, "stroke_linejoin": "round", "paint_order": "stroke"}
        self._parts.append(
            element("text", text, x=left, y=top, fill=colour, text_anchor="middle", font_size=size, **halo)
        )

    def label_dots(self, xs: Iterable[float], ys: Iterable[float], texts: Iterable[str]) -> None:
        """Each short text goes on the side of its dot that has the most room; above, if that has enough."""
        dots = [self._at(x, y) for x, y in zip(xs, ys)]
        taken = np.array(dots)
        for dot, text in zip(dots, texts):
            places = dot + _SIDES
            room = np.linalg.norm(places[:, None] - taken, axis=2).min(axis=1)
            place = places[np.minimum(room, 12).argmax()]
            taken = np.vstack([taken, place])
            self._write(round(place[0], 1), round(place[1] + 3.5, 1), text, "#222", 10)

    def svg(self) -> Markup:
        width, height = self._size
        frame = {"width": width, "height": height, "viewBox": f"0 0 {width} {height}"}
        return element("svg", *self._parts, role="img", aria_label=self._label, **frame)
