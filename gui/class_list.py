"""The list of classes, with their colours and pixel counts."""

from __future__ import annotations

import itertools
from dataclasses import replace
from functools import partial

from qgis.core import QgsProcessingContext, QgsProcessingFeatureSource, QgsProject, QgsVectorLayer
from qgis.PyQt import sip
from qgis.PyQt.QtCore import Qt, QTimer, pyqtSignal
from qgis.PyQt.QtGui import QColor, QIcon, QPixmap
from qgis.PyQt.QtWidgets import QColorDialog, QHeaderView, QTreeWidget, QTreeWidgetItem

from ..algorithms.framework.features import read_features
from ..algorithms.framework.resources import tr
from ..core.classes.legend import MapClass, distinct_colour
from ..core.errors import PolsarError
from ..rasters import open_scene
from ..rasters.files.layers import Layer
from ..rasters.labels.areas import count_pixels
from ..rasters.labels.tables import FeatureTable
from .training_layer import CLASS_ID, class_value, classes_of, set_classes
from .widgets import Workspace


def _pixel_counts(scene: Layer, table: FeatureTable) -> dict[int, int]:
    grid = open_scene(scene).grid
    labelled = [(feature, class_value(feature.attributes[CLASS_ID])) for feature in table.features]
    areas, _ = table.areas(grid, [(feature, value) for feature, value in labelled if value])
    return count_pixels([area for area in areas if area], grid.whole)


class ClassList(QTreeWidget):
    edited = pyqtSignal()  # the polygons or classes are no longer what they were

    def __init__(self, space: Workspace) -> None:
        super().__init__()
        self._space, self._tasks = space, space.tasks
        self._layer: QgsVectorLayer | None = None
        self._classes: list[MapClass] = []
        self.setHeaderLabels([tr("Class"), tr("Pixels")])
        self.setRootIsDecorated(False)
        self.setToolTip(tr("Select the class to draw. Double-click a name to change it."))
        self.header().setStretchLastSection(False)
        self.header().setSectionResizeMode(0, QHeaderView.ResizeMode.Stretch)
        self.header().setSectionResizeMode(1, QHeaderView.ResizeMode.ResizeToContents)
        self._soon = QTimer(self, singleShot=True, interval=100, timeout=self._reload)
        self.itemChanged.connect(space.guarded(self._renamed))

    def _signals(self) -> list[pyqtSignal]:
        layer = self._layer
        if layer is None or sip.isdeleted(layer):
            return []
        return [layer.layerModified, layer.dataChanged, layer.afterRollBack, layer.styleChanged, layer.rendererChanged]

    def watch(self, layer: QgsVectorLayer | None) -> None:
        for signal in self._signals():
            signal.disconnect(self._changed)
        self._layer = layer
        for signal in self._signals():
            signal.connect(self._changed)
        self.edited.emit()
        self._reload()

    def _changed(self) -> None:
        self.edited.emit()
        self._soon.start()

    def _reload(self) -> None:
        self._soon.stop()
        self._tasks.cancel("counting pixels")
        classes = classes_of(self._layer) if self._signals() else []
        if classes != self._classes:
            row, self._classes = self.indexOfTopLevelItem(self.currentItem()), classes
            self.clear()
            for entry in classes:
                item, swatch = QTreeWidgetItem([entry.name, ""]), QPixmap(16, 16)
                swatch.fill(QColor(entry.colour))
                item.setIcon(0, QIcon(swatch))
                item.setTextAlignment(1, Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
                item.setFlags(item.flags() | Qt.ItemFlag.ItemIsEditable)
                self.addTopLevelItem(item)
            self.setCurrentItem(self.topLevelItem(min(max(row, 0), len(classes) - 1)))
        if classes and (scene := self._space.scene_source):
            context = QgsProcessingContext()
            context.setProject(QgsProject.instance())
            table = read_features(QgsProcessingFeatureSource(self._layer, context), self._layer, context)
            self._tasks.call("counting pixels", partial(_pixel_counts, scene, table), self._show_counts)

    def _show_counts(self, counts: dict[int, int]) -> None:
        for row, entry in enumerate(self._classes):
            self.topLevelItem(row).setText(1, f"{counts.get(entry.value, 0):,}")

    @property
    def chosen(self) -> MapClass:
        if self.currentItem() is None:
            raise PolsarError(tr("No class is selected. Add a class, or select one in the list."))
        return self._classes[self.indexOfTopLevelItem(self.currentItem())]

    def value(self) -> int:
        return self.chosen.value if self.currentItem() else 0

    def setValue(self, value: int) -> None:
        for row, entry in enumerate(self._classes):
            if entry.value == value:
                self.setCurrentItem(self.topLevelItem(row))

    def _replace(self, old: MapClass, *new: MapClass) -> None:
        set_classes(self._layer, [kept for entry in self._classes for kept in (new if entry == old else [entry])])

    def _renamed(self, item: QTreeWidgetItem, column: int) -> None:
        entry, name = self._classes[self.indexOfTopLevelItem(item)], item.text(0).strip()
        if not name:
            item.setText(0, entry.name)
        elif column == 0 and name != entry.name:
            self._replace(entry, replace(entry, name=name))

    def add_class(self) -> None:
        self._reload()
        value, used = max((entry.value for entry in self._classes), default=0) + 1, {c.colour for c in self._classes}
        colour = next(colour for colour in map(distinct_colour, itertools.count()) if colour not in used)
        set_classes(self._layer, [*self._classes, MapClass(value, f"Class {value}", colour)])
        self._reload()
        self.setValue(value)
        self.editItem(self.currentItem(), 0)

    def recolour_class(self) -> None:
        self._reload()
        entry = self.chosen
        colour = QColorDialog.getColor(QColor(entry.colour), self)
        if colour.isValid() and self._signals():
            self._replace(entry, replace(entry, colour=colour.name()))

    def remove_class(self) -> None:
        self._reload()
        entry = self.chosen
        if self._layer and any(True for _ in self._layer.getFeatures(f"{CLASS_ID} = {entry.value}")):
            raise PolsarError(f"{entry.name} has polygons. Delete them first, or give them another class.")
        self._replace(entry)
