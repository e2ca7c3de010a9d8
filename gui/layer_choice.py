"""A box in which several layers are ticked."""

from __future__ import annotations

from collections.abc import Sequence

from qgis.core import QgsMapLayer
from qgis.gui import QgsCheckableComboBox
from qgis.PyQt.QtCore import QSignalBlocker, Qt

from ..rasters.files.names import numbers_in_order

_SEPARATOR = "\n"


class LayerChoice(QgsCheckableComboBox):
    """Its context menu ticks all layers or none."""

    @property
    def ticked(self) -> list[str]:
        """The ids of the layers, in the order of their names."""
        rows = range(self.count())
        return [self.itemData(row) for row in rows if self.itemCheckState(row) == Qt.CheckState.Checked]

    def _tick(self, ids: Sequence[str]) -> None:
        for row in range(self.count()):
            self.setItemCheckState(row, Qt.CheckState.Checked if self.itemData(row) in ids else Qt.CheckState.Unchecked)

    def offer(self, layers: Sequence[QgsMapLayer]) -> None:
        """Lists these layers. Those that were ticked stay so."""
        layers = sorted(layers, key=lambda layer: numbers_in_order(layer.name()))
        if [layer.id() for layer in layers] != [self.itemData(row) for row in range(self.count())]:
            ticked = self.ticked
            with QSignalBlocker(self):
                self.clear()
                for layer in layers:
                    self.addItem(layer.name(), layer.id())
                self._tick(ticked)
            self.checkedItemsChanged.emit(self.checkedItems())

    def value(self) -> str:
        return _SEPARATOR.join(self.ticked)

    def setValue(self, text: str) -> None:
        self._tick(text.split(_SEPARATOR))
