"""Polygon and point styles, and the forms of training and sample layers."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence

from qgis.core import QgsExpression

from ...core.classes.answers import CANNOT_TELL, OTHER
from ...core.classes.legend import Legend, MapClass
from .markup import Markup, element, qml

_AREAS = (170, "255,255,255,255", 0.4)
_POINTS = (255, "20,20,20,255", 0.3)


def _option(name: str, value: object) -> Markup:
    return element("Option", name=name, value=value, type="QString")


def _map(*options: Markup) -> Markup:
    return element("Option", *options, type="Map")


def _symbol(index: int, entry: MapClass, opacity: int, outline: str, width: float, points: bool) -> Markup:
    values = {
        "color": ",".join(map(str, (*entry.rgb, opacity * (points or opacity < 255 or not entry.is_background)))),
        "outline_color": outline,
        "outline_width": width,
    }
    options = [*map(_option, values, values.values()), *[_option("size", 2.6)] * points]
    layer = element("layer", _map(*options), class_="SimpleMarker" if points else "SimpleFill", enabled=1)
    return element("symbol", layer, name=index, type="marker" if points else "fill", alpha=1)


def _categorised(
    field: str, legend: Legend, look: tuple[int, str, float], keys: Sequence[object] = (), points: bool = False
) -> Markup:
    """Builds a style with a symbol for each class.

    `look` is the opacity and the outline's colour and width. `keys` are the field's values, if not the classes'.
    """
    categories = [
        element("category", value=key, label=entry.name, symbol=index, render="true")
        for index, (entry, key) in enumerate(zip(legend, keys or [entry.value for entry in legend]))
    ]
    symbols = [_symbol(index, entry, *look, points) for index, entry in enumerate(legend)]
    parts = element("categories", *categories), element("symbols", *symbols)
    return element("renderer-v2", *parts, type="categorizedSymbol", attr=field)


def coloured(field: str, legend: Legend, keys: Sequence[object], *, points: bool) -> str:
    """The style for someone else's training layer, whose form stays as it is."""
    return qml(_categorised(field, legend, _POINTS if points else _AREAS, keys, points))


def _widget(field: str, kind: str, *options: Markup) -> Markup:
    return element("field", element("editWidget", element("config", _map(*options)), type=kind), name=field)


def _follows_class(field: str, legend: Legend, text: Callable[[MapClass], str]) -> Markup:
    cases = " ".join(f"WHEN class_id = {c.value} THEN {QgsExpression.quotedString(text(c))}" for c in legend)
    return element(
        "default", field=field, expression=f'CASE {cases} ELSE "{field}" END' * bool(legend), applyOnUpdate=1
    )


def _with_form(renderer: Markup, legend: Legend, *, remembers: bool) -> str:
    """The form asks for the class alone."""
    choices = element("Option", *(_map(_option(c.name, c.value)) for c in legend), name="map", type="List")
    hidden = (_widget(field, "Hidden") for field in ("fid", "class_name", "colour", "stratum"))
    return qml(
        renderer,
        element("fieldConfiguration", _widget("class_id", "ValueMap", choices) if legend else Markup(), *hidden),
        element("aliases", element("alias", field="class_id", name="Class", index=1)),
        element(
            "defaults",
            _follows_class("class_name", legend, lambda c: c.name),
            _follows_class("colour", legend, lambda c: c.colour),
        ),
        element("reuseLastValue", element("field", name="class_id", reuseLastValue=int(remembers))),
        categories="Symbology|Fields|Forms",
    )


def training(legend: Legend, *, points: bool = False) -> str:
    return _with_form(
        _categorised("class_id", legend, _POINTS if points else _AREAS, (), points), legend, remembers=True
    )


def sample(legend: Legend) -> str:
    legend = [*legend, OTHER, CANNOT_TELL]
    shown, keys = [*legend, MapClass(0, "Not labelled yet", "#ffffff")], [*(entry.value for entry in legend), ""]
    return _with_form(_categorised("class_id", shown, _POINTS, keys, True), legend, remembers=False)


def segments(legend: Legend) -> str:
    return qml(_categorised("segment", legend, (255, "35,35,35,120", 0.1)))


def classes(legend: Legend, field: str = "class_id") -> str:
    return qml(_categorised(field, legend, (255, "35,35,35,110", 0.1)))


def outlines(aliases: Mapping[str, str] | None = None) -> str:
    """Yellow lines, through which the image shows. The fields go by their `aliases`."""
    symbol = _symbol(0, MapClass(0, "", "#ffffff"), 0, "255,235,60,255", 0.3, False)
    named = (element("alias", field=field, name=name, index=-1) for field, name in (aliases or {}).items())
    renderer = element("renderer-v2", element("symbols", symbol), type="singleSymbol")
    return qml(renderer, element("aliases", *named), categories="Symbology|Fields")
