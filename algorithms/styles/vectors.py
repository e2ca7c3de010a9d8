"""Polygon styles, and the training layer's form."""

from __future__ import annotations

from collections.abc import Callable

from qgis.core import QgsExpression

from ...core.classes.legend import Legend, MapClass
from .markup import Markup, element, qml


def _option(name: str, value: object) -> Markup:
    return element("Option", name=name, value=value, type="QString")


def _map(*options: Markup) -> Markup:
    return element("Option", *options, type="Map")


def _symbol(index: int, entry: MapClass, opacity: int, outline: str, width: float) -> Markup:
    values = {"color": ",".join(map(str, (*entry.rgb, opacity))), "outline_color": outline, "outline_width": width}
    layer = element("layer", _map(*map(_option, values, values.values())), class_="SimpleFill", enabled=1)
    return element("symbol", layer, name=index, type="fill", alpha=1)


def _categorised(field: str, legend: Legend, opacity: int, outline: str, width: float) -> Markup:
    categories = [
        element("category", value=c.value, label=c.name, symbol=i, render="true") for i, c in enumerate(legend)
    ]
    symbols = [_symbol(index, entry, opacity, outline, width) for index, entry in enumerate(legend)]
    parts = element("categories", *categories), element("symbols", *symbols)
    return element("renderer-v2", *parts, type="categorizedSymbol", attr=field)


def _widget(field: str, kind: str, *options: Markup) -> Markup:
    return element("field", element("editWidget", element("config", _map(*options)), type=kind), name=field)


def _follows_class(field: str, legend: Legend, text: Callable[[MapClass], str]) -> Markup:
    cases = " ".join(f"WHEN class_id = {c.value} THEN {QgsExpression.quotedString(text(c))}" for c in legend)
    return element(
        "default", field=field, expression=f'CASE {cases} ELSE "{field}" END' * bool(legend), applyOnUpdate=1
    )


def training(legend: Legend) -> str:
    """The form asks for the class alone, and remembers the last one."""
    choices = element("Option", *(_map(_option(c.name, c.value)) for c in legend), name="map", type="List")
    hidden = (_widget(field, "Hidden") for field in ("fid", "class_name", "colour"))
    return qml(
        _categorised("class_id", legend, 170, "255,255,255,255", 0.4),
        element("fieldConfiguration", _widget("class_id", "ValueMap", choices) if legend else Markup(), *hidden),
        element("aliases", element("alias", field="class_id", name="Class", index=1)),
        element(
            "defaults",
            _follows_class("class_name", legend, lambda c: c.name),
            _follows_class("colour", legend, lambda c: c.colour),
        ),
        element("reuseLastValue", element("field", name="class_id", reuseLastValue=1)),
        categories="Symbology|Fields|Forms",
    )


def segments(legend: Legend) -> str:
    return qml(_categorised("segment", legend, 255, "35,35,35,120", 0.1))
