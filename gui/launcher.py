"""The toolbar button. The panel is built when it is first asked for, so that QGIS starts no slower."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QAction, QDockWidget

from ..algorithms.framework.resources import icon, tr
from .added_layers import AddedLayers

if TYPE_CHECKING:
    from .panel import Panel

_MENU = "PolSAR Toolbox"


class Launcher:
    def __init__(self, iface: Any) -> None:
        self._iface = iface
        self.panel: Panel | None = None
        self.action = QAction(icon("polsar"), tr("PolSAR panel"), iface.mainWindow())
        self.action.setCheckable(True)
        self.action.triggered.connect(self._show)
        iface.addToolBarIcon(self.action)
        iface.addPluginToRasterMenu(_MENU, self.action)
        self._added_layers = AddedLayers()

    def _dock(self, panel: Panel) -> None:
        """As a tab beside the panels at the right. Below them it would push the window off a small screen."""
        window = self._iface.mainWindow()
        right = Qt.DockWidgetArea.RightDockWidgetArea
        others = [
            dock
            for dock in window.findChildren(QDockWidget)
            if dock.isVisible() and not dock.isFloating() and window.dockWidgetArea(dock) == right
        ]
        self._iface.addDockWidget(right, panel)
        for dock in others:
            window.tabifyDockWidget(panel, dock)

    def _show(self, visible: bool) -> None:
        if self.panel is None:
            from .panel import Panel

            self.panel = Panel(self._iface)
            self._dock(self.panel)
            self.panel.openedStateChanged.connect(self.action.setChecked)
        self.panel.setUserVisible(visible)

    def close(self) -> None:
        self._added_layers.close()
        if self.panel is not None:
            self.panel.close_down()
            self._iface.removeDockWidget(self.panel)
            self.panel.deleteLater()
        self._iface.removeToolBarIcon(self.action)
        self._iface.removePluginRasterMenu(_MENU, self.action)
        self.action.deleteLater()
