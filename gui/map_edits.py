"""The edits to one class map, with their history. The map itself is never changed."""

from __future__ import annotations

import re
from dataclasses import replace
from typing import NamedTuple

from qgis.core import QgsFeature, QgsGeometry, QgsRasterLayer, QgsVectorLayer

from ..core.classes.colours import suited_colour
from ..core.classes.legend import MapClass, colours_for
from ..core.classes.matching import is_name
from ..core.classes.table import name_key
from ..core.errors import PolsarError
from ..rasters.labels.classmaps import ClassMap


class _Version(NamedTuple):
    legend: tuple[MapClass, ...]
    paint: tuple[tuple[int, QgsGeometry], ...] = ()  # each with the value of its class


def _is_named_by_hand(entry: MapClass) -> bool:
    return is_name(entry.name) and not re.search(r"\(-?[0-9.]+ dB\)", entry.name)


class MapEdits:
    def __init__(self, classes: ClassMap) -> None:
        self.classes = classes
        self._versions = [_Version(classes.legend)]

    @property
    def legend(self) -> tuple[MapClass, ...]:
        return self._versions[-1].legend

    @property
    def is_changed(self) -> bool:
        return len(self._versions) > 1

    def _change(self, **changes: tuple[object, ...]) -> None:
        self._versions.append(_Version(**{**self._versions[-1]._asdict(), **changes}))

    def undo(self) -> None:
        del self._versions[max(len(self._versions) - 1, 1) :]

    def namesakes(self, name: str) -> list[MapClass]:
        return [entry for entry in self.legend if name_key(entry.name) == name_key(name)]

    def rename(self, old: MapClass, name: str) -> None:
        """It takes the colour of the class that it joins, or one that suits its first real name."""
        if not is_name(name):
            raise PolsarError("A class needs a name, and not a number.")
        others = [entry for entry in self.namesakes(name) if entry != old]
        new = replace(others[0], value=old.value) if others else replace(old, name=name)
        if not others and (len(self.namesakes(old.name)) > 1 or (suited_colour(name) and not _is_named_by_hand(old))):
            named = filter(_is_named_by_hand, self.legend)
            new = replace(new, colour=colours_for([name], [entry.colour for entry in named])[0])
        self._change(legend=tuple(new if entry == old else entry for entry in self.legend))

    def recolour(self, chosen: MapClass, colour: str) -> None:
        merged = self.namesakes(chosen.name)
        self._change(legend=tuple(replace(c, colour=colour) if c in merged else c for c in self.legend))

    def add_class(self) -> None:
        value = self.legend[-1].value + 1
        (colour,) = colours_for([""], [entry.colour for entry in self.legend])
        self._change(legend=(*self.legend, MapClass(value, f"Class {value}", colour)))

    def paint(self, entry: MapClass, shape: QgsGeometry) -> None:
        self._change(paint=(*self._versions[-1].paint, (entry.value, shape)))

    def named_groups(self) -> dict[MapClass, list[int]]:
        """The classes that a person has named, each with the map's values that it holds."""
        groups = (self.namesakes(entry.name) for entry in self.legend if _is_named_by_hand(entry))
        return {group[0]: [entry.value for entry in group] for group in groups}

    def table(self) -> list[object]:
        """The names and colours, as Edit classes takes them."""
        return [cell for c in self.legend[: len(self.classes.legend)] for cell in (c.value, c.name, c.colour)]

    def corrections(self, mapped: QgsRasterLayer, name: str) -> QgsVectorLayer:
        """What has been painted, as a new layer in the map's CRS."""
        fields = "field=painted:integer&field=class_name:string&field=colour:string"
        layer = QgsVectorLayer(f"MultiPolygon?{fields}", name, "memory")
        layer.setCrs(mapped.crs())
        by_value = {entry.value: entry for entry in self.legend}
        for value, shape in self._versions[-1].paint:
            feature = QgsFeature(layer.fields())
            feature.setGeometry(QgsGeometry.collectGeometry([shape]))
            feature.setAttributes([value, by_value[value].name, by_value[value].colour])
            layer.dataProvider().addFeature(feature)
        return layer
