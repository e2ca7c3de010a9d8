"""The panel's page for naming, merging and repainting the classes of a map by hand."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from pathlib import Path

from qgis.core import QgsCoordinateTransform, QgsGeometry, QgsPointXY, QgsProject, QgsRasterLayer, QgsVectorLayer
from qgis.gui import QgsMapTool, QgsMapToolEmitPoint
from qgis.PyQt.QtCore import QSignalBlocker, Qt, QTimer
from qgis.PyQt.QtGui import QColor, QHideEvent, QShowEvent
from qgis.PyQt.QtWidgets import QColorDialog, QDoubleSpinBox, QFormLayout, QListWidget, QListWidgetItem, QWidget

from ..algorithms.framework.raster_layers import described
from ..algorithms.framework.resources import tr
from ..algorithms.styles import rasters, vectors
from ..core.classes.legend import MapClass
from ..core.classes.table import listed
from ..core.errors import PolsarError
from ..core.tiles import Window
from ..methods.assessment.sample_points import refuse_to_replace_features
from ..methods.finishing.legends import whole_legend
from ..methods.finishing.picking import patch_around, pixel_at, training_squares
from ..rasters.grids.ground_area import has_ground_area
from ..rasters.images.layers import Layer
from ..rasters.labels.classmaps import ClassMap
from ..rasters.writing.staging import Staging
from ..rasters.writing.vectors import TRAINING_FIELDS, TRAINING_ITEMS, TRAINING_LAYER, write_features
from .map_choice import MapChoice
from .map_edits import MapEdits
from .overlays import add_layer, set_style
from .polygon_tool import PolygonTool
from .tasks import Results, quiet_session
from .widgets import Workspace, ask_for_file, row, swatch

EDITED = "Edited map (not saved)"
PAINTED = "Painted (not saved)"
_READING = "reading the classes"


def _with_whole_legend(layer: Layer) -> ClassMap:
    with quiet_session() as session:
        classes = ClassMap.open(layer)
        return replace(classes, legend=tuple(whole_legend(session, classes)))


def _write_training(edits: MapEdits, groups: dict[MapClass, list[int]], path: str) -> list[str]:
    """Gives the names of the classes that have no patch wide enough."""
    legend = {value: replace(entry, value=value) for value, entry in enumerate(groups, 1)}
    squares = training_squares(edits.classes, dict(zip(legend, groups.values())))
    features = [(shape, (value, legend[value].name, legend[value].colour)) for value, shape in squares]
    style = vectors.training(list(legend.values()))
    with Staging() as staging:
        staged = staging.reserve(path, layer=TRAINING_LAYER)
        write_features(staged, TRAINING_LAYER, edits.classes.grid.crs, TRAINING_FIELDS, features, style, TRAINING_ITEMS)
    return [entry.name for value, entry in legend.items() if value not in dict(squares)]


class EditPage(QWidget):
    def __init__(self, space: Workspace) -> None:
        super().__init__()
        self._space = space
        self._canvas = space.iface.mapCanvas()
        self._edits: dict[str, MapEdits] = {}  # by the id of the map's layer
        self.maps = MapChoice()
        self.classes = QListWidget()
        self.classes.setToolTip(tr("Double-click a name to change it. Classes of one name merge."))
        self.classes.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.minimum_area = QDoubleSpinBox(maximum=1e6, specialValueText=tr("None"))
        self.minimum_area.setToolTip(tr("On saving, smaller patches take the class of their largest neighbour"))
        self._tools = namer, filler, drawer = (
            QgsMapToolEmitPoint(self._canvas),
            QgsMapToolEmitPoint(self._canvas),
            PolygonTool(self._canvas),
        )
        namer.canvasClicked.connect(space.guarded(self._name_at))
        filler.canvasClicked.connect(space.guarded(self._fill_at))
        drawer.drawn.connect(space.guarded(self._drawn))
        self.name_button, self.fill_button, self.draw_button = (
            space.tool_button(tool, text, tip, partial(self._toggle, tool), icon)
            for tool, text, tip, icon in (
                (namer, "Name", "Click a class on the map, and type its name", "/mActionLabeling.svg"),
                (filler, "Fill", "Click a patch to give it the selected class", "/mActionFillRing.svg"),
                (
                    drawer,
                    "Draw",
                    "Click corners, and right-click to paint the selected class",
                    "/mActionCapturePolygon.svg",
                ),
            )
        )
        self.add_button = space.button("Add", "Add a class to paint with", self._add_class, "/symbologyAdd.svg")
        self.colour_button = space.button("Colour…", "Recolour the selected class", self._recolour)
        self.undo_button = space.button("Undo", "Undo the last edit", self._undo, "/mActionUndo.svg")
        self.save_button = space.button("Save as…", "Save the edited map as a new one", self._save)
        self.polygons_button = space.button("Polygons…", "Save the map as polygons with hectares", self._polygons)
        self.training_button = space.button("Training…", "Make training areas of the named classes", self._training)
        layout = QFormLayout(self)
        layout.setContentsMargins(4, 4, 4, 4)
        layout.setSpacing(3)
        layout.addRow(tr("Map"), self.maps)
        layout.addRow(self.classes)
        layout.addRow(row(self.name_button, self.fill_button, self.draw_button))
        layout.addRow(row(self.add_button, self.colour_button, self.undo_button))
        layout.addRow(tr("Least area"), self.minimum_area)
        layout.addRow(row(self.save_button, self.polygons_button, self.training_button))
        # Not at once: the project may be adding or removing layers, or the list may be closing its editor.
        self._soon = QTimer(self, singleShot=True, interval=0, timeout=space.guarded(self._show))
        self.maps.layerChanged.connect(self.refresh)
        self.classes.itemChanged.connect(space.guarded(self._renamed))

    def refresh(self, *_: object) -> None:
        self._soon.start()

    def showEvent(self, event: QShowEvent) -> None:
        self._edits = {key: each for key, each in self._edits.items() if each.is_changed}  # symbology may be new
        self.refresh()

    def hideEvent(self, event: QHideEvent) -> None:
        if not event.spontaneous():  # or a click that is meant for another tab would paint the map
            self._put_down_tools()

    def _put_down_tools(self) -> None:
        for tool in self._tools:
            self._canvas.unsetMapTool(tool)

    @property
    def _known(self) -> MapEdits | None:
        return None if self.maps.currentLayer() is None else self._edits.get(self.maps.currentLayer().id())

    @property
    def has_edits(self) -> bool:
        return self._known is not None and self._known.is_changed

    @property
    def edits(self) -> MapEdits:
        if self.maps.chosen.id() not in self._edits:
            raise PolsarError(tr("The map's classes have not been read yet. Wait a moment, or choose another map."))
        return self._edits[self.maps.chosen.id()]

    @property
    def _selected(self) -> MapClass:
        if self.classes.currentRow() < 0:
            raise PolsarError(tr("No class is selected. Select one in the list."))
        return self.edits.legend[self.classes.currentRow()]

    def _read(self, layer: str, classes: ClassMap) -> None:
        self._edits[layer] = MapEdits(classes)
        self._show()

    def _show(self) -> None:
        edits = self._known
        layer = self.maps.currentLayer()
        self._list(edits.legend if edits else ())
        self.undo_button.setEnabled(self.has_edits)
        self._space.overlays.remove(PAINTED, *[EDITED] * (not self.has_edits))
        if edits is None:
            if layer is not None and self.isVisible():
                work = partial(_with_whole_legend, described(layer))
                self._space.tasks.call(_READING, work, partial(self._read, layer.id()))
            return
        self.minimum_area.setSuffix(tr(" ha") if has_ground_area(edits.classes.grid) else tr(" pixels"))
        if edits.is_changed:
            shown = self._space.overlays.layer(EDITED)
            if shown is None or shown.source() != layer.source():
                shown = self._space.overlays.show(EDITED, layer.source(), None)
                shown.setCrs(layer.crs())
            set_style(shown, rasters.classes(edits.legend, getattr(edits.classes.band, "index", 1)))
            if (painted := edits.corrections(layer, PAINTED)).featureCount():
                set_style(
                    self._space.overlays.add(painted, shown, above=True), vectors.classes(edits.legend, "painted")
                )

    def _list(self, legend: tuple[MapClass, ...]) -> None:
        with QSignalBlocker(self.classes):
            while self.classes.count() > len(legend):
                self.classes.takeItem(len(legend))
            for position, entry in enumerate(legend):
                item = self.classes.item(position) or QListWidgetItem(self.classes)
                item.setFlags(item.flags() | Qt.ItemFlag.ItemIsEditable)
                item.setText(entry.name)
                item.setIcon(swatch(entry.colour))

    def _toggle(self, tool: QgsMapTool) -> None:
        was_on = self._canvas.mapTool() is tool
        self._canvas.unsetMapTool(tool)
        tool.button().setChecked(False)
        if not was_on and self.edits:
            self._canvas.setMapTool(tool)
            self._space.tasks.message.emit(f"{tool.button().toolTip()}.")

    def _class_at(self, point: QgsPointXY) -> tuple[Window, MapClass]:
        place = self._canvas.mapSettings().mapToLayerCoordinates(self.maps.chosen, point)
        pixel, value = pixel_at(self.edits.classes, place.x(), place.y())
        for entry in self.edits.legend:
            if entry.value == value:
                return pixel, entry
        raise PolsarError(tr("The map has no class there. Click on the map."))

    def _edit_name(self, position: int) -> None:
        self.classes.setCurrentRow(position)
        self.classes.editItem(self.classes.currentItem())

    def _name_at(self, point: QgsPointXY, *_: object) -> None:
        self._edit_name(self.edits.legend.index(self._class_at(point)[1]))

    def _renamed(self, item: QListWidgetItem) -> None:
        old = self.edits.legend[self.classes.row(item)]
        self.refresh()
        if (name := item.text().strip()) != old.name:
            self.edits.rename(old, name)
            count = len(self.edits.namesakes(name))
            self._space.tasks.message.emit(f"{name} now joins {count} classes." if count > 1 else f"Named {name}.")

    def _paint(self, shape: QgsGeometry) -> None:
        self.edits.paint(self._selected, shape)
        self._space.tasks.message.emit(f"Painted with {self._selected.name}.")
        self.refresh()

    def _fill_at(self, point: QgsPointXY, *_: object) -> None:
        pixel, entry = self._class_at(point)
        shape = QgsGeometry()
        shape.fromWkb(patch_around(self.edits.classes, pixel, [c.value for c in self.edits.namesakes(entry.name)]))
        self._paint(shape)

    def _drawn(self, drawn: QgsGeometry) -> None:
        shape = QgsGeometry(drawn)
        shown_in = self._canvas.mapSettings().destinationCrs()
        shape.transform(QgsCoordinateTransform(shown_in, self.maps.chosen.crs(), QgsProject.instance()))
        self._paint(shape)

    def _add_class(self) -> None:
        self.edits.add_class()
        self._show()
        self._edit_name(len(self.edits.legend) - 1)

    def _recolour(self) -> None:
        entry = self._selected
        if (colour := QColorDialog.getColor(QColor(entry.colour), self)).isValid():
            self.edits.recolour(entry, colour.name())
            self.refresh()

    def _undo(self) -> None:
        self.edits.undo()
        self.refresh()

    def _save(self) -> None:
        layer = self.maps.chosen
        painted = self.edits.corrections(layer, "Painted")
        parameters = {"INPUT": layer.id(), "CLASSES": self.edits.table(), "MINIMUM_AREA": self.minimum_area.value()}
        parameters.update({"CORRECTIONS": painted, "CLASS_FIELD": "painted"} if painted.featureCount() else {})
        if path := ask_for_file(self, "Save the edited map as", "edited.tif"):
            done = partial(self._saved, layer.id(), painted)
            self._space.tasks.run("Saving the map", "editclasses", {**parameters, "OUTPUT": path}, done)

    def _saved(self, original: str, painted: QgsVectorLayer, results: Results) -> str:
        """`painted` has to live until now."""
        self._edits.pop(original, None)
        self._space.overlays.remove(EDITED, PAINTED)
        layer = QgsRasterLayer(results["OUTPUT"], Path(results["OUTPUT"]).stem)
        add_layer(layer)
        self.maps.setLayer(layer)
        return f"Saved {layer.name()}, with {results['CLASS_COUNT']} classes."

    def _polygons(self) -> None:
        if self.edits.is_changed:
            raise PolsarError(tr("The polygons are made from a saved map. Press Save as first."))
        if path := ask_for_file(self, "Save the polygons as", "classes.gpkg"):
            parameters = {"INPUT": self.maps.chosen.id(), "OUTPUT": path}
            self._space.tasks.run("Making the polygons", "classpolygons", parameters, self._outlined)

    def _outlined(self, results: Results) -> str:
        add_layer(QgsVectorLayer(f"{results['OUTPUT']}|layername=classes", Path(results["OUTPUT"]).stem))
        return f"Made {results['POLYGONS']:,} polygons."

    def _training(self) -> None:
        groups = self.edits.named_groups()
        if not groups:
            raise PolsarError(tr("No class has been named yet. Press Name, and click a class on the map."))
        if path := ask_for_file(self, "Save the training areas as", "training.gpkg"):
            refuse_to_replace_features(Path(path))
            work = partial(_write_training, self.edits, groups, path)
            self._space.tasks.call("making training areas", work, partial(self._load_training, path))

    def _load_training(self, path: str, lacking: list[str]) -> None:
        layer = QgsVectorLayer(f"{path}|layername={TRAINING_LAYER}", tr("Training areas"))
        add_layer(layer)
        self._space.trainings.setLayer(layer)
        self._space.tasks.message.emit(
            f"Made {layer.featureCount()} squares, from the map before painting. Check them on the Classify tab."
            + f" These have no patch that is wide enough: {listed(lacking)}." * bool(lacking)
        )

    def reset(self) -> None:
        self._edits.clear()
        self.minimum_area.setValue(0)
        self._put_down_tools()
        self.refresh()

    def close_down(self) -> None:
        self.reset()
        self.maps.layerChanged.disconnect(self.refresh)
        self._soon.stop()
        for tool in self._tools:
            tool.deleteLater()
