"""The list of classes, each of which opens into its areas."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from qgis.core import QgsApplication
from qgis.PyQt import sip
from qgis.PyQt.QtCore import Qt, QTimer, pyqtSignal
from qgis.PyQt.QtGui import QColor
from qgis.PyQt.QtWidgets import QColorDialog, QHeaderView, QTreeWidget, QTreeWidgetItem

from ..algorithms.framework.resources import tr
from ..core.classes.colours import suited_colour
from ..core.classes.legend import colours_for
from ..core.classes.table import name_key
from ..core.errors import PolsarError
from .area_facts import Area, ClassFacts, class_facts
from .training_layer import TrainingClass, TrainingLayer, copied_areas
from .widgets import Workspace, swatch

_FEATURE = Qt.ItemDataRole.UserRole
_MEASURING = "measuring the areas"
_AROUND = 60  # pixels of the scene that stay in view around an area


def _row(name: str) -> QTreeWidgetItem:
    item = QTreeWidgetItem([name, "", ""])
    for column in (1, 2):
        item.setTextAlignment(column, Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
    return item


def _area_row(number: int, area: Area) -> QTreeWidgetItem:
    item = _row(f"{tr('Area')} {number}")
    item.setText(1, f"{area.pixels:,}")
    item.setText(2, "" if area.fit is None else f"{area.fit:.0%}")
    item.setData(0, _FEATURE, area.feature)
    if area.remark:
        item.setIcon(0, QgsApplication.getThemeIcon("/mIconWarning.svg"))
    return item


class ClassList(QTreeWidget):
    edited = pyqtSignal()  # the areas or classes are no longer what they were
    chosen_changed = pyqtSignal()  # another class is selected, or it has another name

    def __init__(self, space: Workspace) -> None:
        super().__init__()
        self._space = space
        self._tasks = space.tasks
        self._training: TrainingLayer | None = None
        self._classes: list[TrainingClass] = []
        self._areas: dict[int, tuple[str, Area]] = {}  # with its name, by feature id
        self._given_colour = ""  # of the class that was added last, which its name may still change
        self._selected: set[int] = set()
        self._when_measured: list[Callable[[], None]] = []
        self.setHeaderLabels([tr("Class"), tr("Pixels"), tr("Fit")])
        self.setToolTip(tr("Select the class to draw. Double-click a name to change it. Click an area to zoom to it."))
        self.headerItem().setToolTip(2, tr("The share of an area's pixels that look like the rest of its class"))
        self.header().setStretchLastSection(False)
        for column, mode in enumerate(("Stretch", "ResizeToContents", "ResizeToContents")):
            self.header().setSectionResizeMode(column, getattr(QHeaderView.ResizeMode, mode))
        self.setExpandsOnDoubleClick(False)
        self.setIndentation(14)
        self._soon = QTimer(self, singleShot=True, interval=100, timeout=space.guarded(self._reload))
        self.itemChanged.connect(space.guarded(self._renamed))
        self.itemClicked.connect(space.guarded(self._zoom_to))
        space.window.valueChanged.connect(self._changed)
        self._announced = ""
        self.currentItemChanged.connect(self._announce)

    def _announce(self) -> None:
        if 0 <= self._current_row() < len(self._classes) and self.chosen.name != self._announced:
            self._announced = self.chosen.name
            self.chosen_changed.emit()

    def _signals(self) -> list[pyqtSignal]:
        if self._training is None or sip.isdeleted(self._training.layer):
            return []
        layer = self._training.layer
        changes = [layer.layerModified, layer.dataChanged, layer.afterRollBack, layer.afterCommitChanges]
        return [*changes, layer.styleChanged, layer.rendererChanged]

    def watch(self, training: TrainingLayer | None) -> None:
        for signal in self._signals():
            signal.disconnect(self._changed)
        self._training = training
        self._classes = []
        self._when_measured = []
        self.clear()
        for signal in self._signals():
            signal.connect(self._changed)
        self.edited.emit()
        if training and not training.is_coloured:
            training.set_classes(training.classes())
        self._reload()

    def _changed(self) -> None:
        self.edited.emit()
        self._soon.start()

    def _show_classes(self, classes: list[TrainingClass]) -> None:
        row = self._current_row()
        key = self.value()
        self._classes = classes
        self.clear()
        for entry in classes:
            item = _row(entry.name)
            item.setIcon(0, swatch(entry.colour))
            item.setFlags(item.flags() | Qt.ItemFlag.ItemIsEditable)
            self.addTopLevelItem(item)
        self.setCurrentItem(self.topLevelItem(min(max(row, 0), len(classes) - 1)))
        self.setValue(key)

    def _reload(self) -> None:
        self._soon.stop()
        self._tasks.cancel(_MEASURING)
        training = self._training if self._signals() and self._training == self._space.chosen_training else None
        classes = training.classes() if training else []
        if classes != self._classes:
            self._show_classes(classes)
        if training and classes and (scene := self._space.scene_source):
            work = partial(class_facts, scene, copied_areas(training), training.field, self._space.window.value() | 1)
            self._tasks.call(_MEASURING, work, self._show_facts)

    def _show_facts(self, facts: dict[str, ClassFacts]) -> None:
        self._areas, current = {}, self._current_row()
        for row, entry in enumerate(self._classes):
            item = self.topLevelItem(row)
            own = facts.get(name_key(entry.key), ClassFacts())
            fits = [(area.pixels, area.fit) for area in own.areas if area.fit is not None and area.pixels]
            item.setText(1, f"{own.pixels:,}")
            item.setText(2, f"{sum(n * fit for n, fit in fits) / sum(n for n, _ in fits):.0%}" if fits else "")
            if row == current and self.currentItem() is not item:
                self.setCurrentItem(item)
            item.takeChildren()
            item.addChildren([_area_row(number, area) for number, area in enumerate(own.areas, 1)])
            self._areas.update({a.feature: (f"{entry.name}, area {n}", a) for n, a in enumerate(own.areas, 1)})
        while self._when_measured:
            self._when_measured.pop()()

    def _zoom_to(self, item: QTreeWidgetItem, column: int) -> None:
        if item.parent() is None or item.data(0, _FEATURE) not in self._areas:
            return
        layer = self._space.training.layer
        canvas = self._space.iface.mapCanvas()
        scene = self._space.scene
        (name, area) = self._areas[item.data(0, _FEATURE)]
        settings = canvas.mapSettings()
        box = settings.layerExtentToOutputExtent(layer, layer.getFeature(area.feature).geometry().boundingBox())
        pixel = settings.layerExtentToOutputExtent(scene, scene.extent()).width() / scene.width()
        canvas.setExtent(box.buffered(_AROUND * pixel))
        canvas.refresh()
        self._select([area.feature])
        self._tasks.message.emit(f"{name} is selected. {area.remark}".strip())

    def _select(self, features: list[int]) -> None:
        self._selected = set(features)
        self._space.training.layer.selectByIds(features)

    def drop_selection(self) -> None:
        """Clears the layer's selection, if it is still the one that this list made."""
        training = self._space.chosen_training
        if training and set(training.layer.selectedFeatureIds()) == self._selected:
            self._select([])

    def select_outliers(self, done: Callable[[list[str]], None]) -> None:
        """Selects the areas that fit badly in the layer, once the areas have been measured as they are now.

        `done` gets a line on each.
        """

        def select() -> None:
            odd = {feature: named for feature, named in self._areas.items() if named[1].remark}
            self._select(list(odd))
            for item in map(self.topLevelItem, range(self.topLevelItemCount())):
                if any(item.child(index).data(0, _FEATURE) in odd for index in range(item.childCount())):
                    item.setExpanded(True)
            done([f"{name}: {area.remark}" for name, area in odd.values()])

        self._when_measured = [select]
        self._reload()

    def _current_row(self) -> int:
        item = self.currentItem()
        return -1 if item is None else self.indexOfTopLevelItem(item if item.parent() is None else item.parent())

    @property
    def chosen(self) -> TrainingClass:
        if self._current_row() < 0:
            raise PolsarError(tr("No class is selected. Add a class, or select one in the list."))
        return self._classes[self._current_row()]

    def value(self) -> str:
        return self.chosen.key if self._current_row() >= 0 else ""

    def setValue(self, key: str) -> None:
        for row, entry in enumerate(self._classes):
            if entry.key == key:
                self.setCurrentItem(self.topLevelItem(row))

    def _renamed(self, item: QTreeWidgetItem, column: int) -> None:
        if column or item.parent() is not None:
            return
        old = self._classes[self.indexOfTopLevelItem(item)]
        name = item.text(0).strip()
        training = self._space.training
        if name == old.name:
            return
        others = [entry for entry in self._classes if entry != old]
        if not name or name_key(name) in {name_key(entry.name) for entry in others}:
            item.setText(0, old.name)
            raise PolsarError(
                f"There is a class {name} already. Choose another name." if name else "A class needs a name."
            )
        new = replace(old, name=name, key=old.key if training.has_ids(self._classes) else name)
        if old.colour == self._given_colour and suited_colour(name):
            new = replace(new, colour=colours_for([name], [entry.colour for entry in others])[0])
        training.replace_class(old, new)
        self._classes[self.indexOfTopLevelItem(item)] = replace(old, key=new.key)  # so that it stays selected

    def add_class(self) -> None:
        self._reload()
        training = self._space.training
        classes = self._classes
        number = max([len(classes), *(int(entry.key) for entry in classes if entry.key.isdecimal())]) + 1
        name = f"Class {number}"
        (self._given_colour,) = colours_for([""], [entry.colour for entry in classes])
        key = str(number) if training.has_ids(classes) else name
        training.set_classes([*classes, TrainingClass(key, name, self._given_colour)])
        self._reload()
        self.setValue(key)
        self.editItem(self.currentItem(), 0)

    def recolour_class(self) -> None:
        self._reload()
        entry = self.chosen
        colour = QColorDialog.getColor(QColor(entry.colour), self)
        if colour.isValid() and self._signals():
            self._space.training.replace_class(entry, replace(entry, colour=colour.name()))

    def remove(self) -> None:
        """The selected area, or else the selected class."""
        item = self.currentItem()
        entry = self.chosen
        training = self._space.training
        if item.parent() is not None:
            training.remove_area(item.data(0, _FEATURE))
        elif training.features_of(entry):
            raise PolsarError(f"{entry.name} has areas. Remove them first, or give them another class.")
        else:
            training.set_classes([other for other in training.classes() if other.key != entry.key])
