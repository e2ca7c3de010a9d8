"""Polygon styles."""

from __future__ import annotations

from ...core.legend import Legend, MapClass
from .markup import Markup, element, qml


def _options(**values: object) -> Markup:
    return element(
        "Option", *(element("Option", name=k, value=v, type="QString") for k, v in values.items()), type="Map"
    )


def _symbol(index: int, entry: MapClass, opacity: int, outline: str, width: float) -> Markup:
    fill = ",".join(map(str, (*entry.rgb, opacity)))
    options = _options(color=fill, outline_color=outline, outline_width=width, style="solid")
    return element(
        "symbol", element("layer", options, class_="SimpleFill", enabled=1), name=index, type="fill", alpha=1
    )


def _categorised(field: str, legend: Legend, opacity: int, outline: str, width: float) -> Markup:
    categories = [
        element("category", value=c.value, label=c.name, symbol=i, render="true") for i, c in enumerate(legend)
    ]
    symbols = [_symbol(index, entry, opacity, outline, width) for index, entry in enumerate(legend)]
    parts = element("categories", *categories), element("symbols", *symbols)
    return element("renderer-v2", *parts, type="categorizedSymbol", attr=field)


def training(legend: Legend) -> str:
    return qml(_categorised("class_id", legend, 170, "255,255,255,255", 0.4))


def segments(legend: Legend) -> str:
    return qml(_categorised("segment", legend, 255, "35,35,35,120", 0.1))
