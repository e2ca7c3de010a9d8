"""A user who drives the panel with the mouse and keyboard."""

import time

from qgis.core import QgsPointXY, QgsProject
from qgis.gui import QgsAdvancedDigitizingDockWidget, QgsMapCanvas
from qgis.PyQt.QtCore import QPoint, Qt
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QLineEdit, QMainWindow

from polsar_toolbox.gui.launcher import Launcher

LEFT, RIGHT = Qt.MouseButton.LeftButton, Qt.MouseButton.RightButton


class Desktop(QMainWindow):
    """The part of QGIS's interface that the panel uses, around a real canvas."""

    def __init__(self):
        super().__init__()
        self.canvas, self.icons = QgsMapCanvas(), []
        self.cad = QgsAdvancedDigitizingDockWidget(self.canvas)
        self.setCentralWidget(self.canvas)
        self.resize(1100, 700)
        self.mainWindow, self.mapCanvas, self.cadDockWidget = lambda: self, lambda: self.canvas, lambda: self.cad
        self.addToolBarIcon, self.removeToolBarIcon = self.icons.append, self.icons.remove
        self.addPluginToRasterMenu = self.removePluginRasterMenu = lambda *_: None
        self.setActiveLayer = self.canvas.setCurrentLayer


class User:
    def __init__(self, desktop):
        self.desktop, self.launcher = desktop, Launcher(desktop)
        desktop.launcher = self.launcher
        desktop.icons[0].trigger()
        self.panel = self.launcher.panel
        self.classes = self.panel.drawing.classes

    def wait(self):
        """Until nothing has run for longer than the class list's delay."""
        deadline, idle = time.monotonic() + 60, 0
        while idle < 8 and time.monotonic() < deadline:
            QTest.qWait(20)
            idle = 0 if self.panel.space.tasks.busy else idle + 1

    def press(self, button):
        QTest.mouseClick(button, LEFT)
        self.wait()

    def name(self, text):
        editor = self.classes.findChildren(QLineEdit)[-1]
        QTest.keyClicks(editor, text)
        QTest.keyClick(editor, Qt.Key.Key_Return)
        self.wait()

    def add_class(self, name):
        self.press(self.panel.drawing.add_button)
        self.name(name)

    def click_map(self, row, column, button=LEFT):
        canvas = self.desktop.canvas
        point = canvas.getCoordinateTransform().transform(QgsPointXY(5e5 + 10 * column, 6e6 - 10 * row))
        QTest.mouseClick(canvas.viewport(), button, pos=QPoint(round(point.x()), round(point.y())))

    def draw(self, row, column, side=10):
        if not self.panel.drawing.draw_button.isChecked():
            self.press(self.panel.drawing.draw_button)
        for down, right in ((0, 0), (0, side), (side, side), (side, 0)):
            self.click_map(row + down, column + right)
        self.click_map(row, column, RIGHT)
        self.wait()

    def train_two_classes(self):
        for name, column in (("Water", 5), ("<b>Town</b>", 60)):
            self.add_class(name)
            self.draw(5, column)
            self.draw(40, column)

    @property
    def listed(self):
        return [
            (item.text(0), item.text(1))
            for item in map(self.classes.topLevelItem, range(self.classes.topLevelItemCount()))
        ]

    @property
    def status(self):
        return self.panel.status.text()


def layer_named(name):
    (layer,) = QgsProject.instance().mapLayersByName(name)
    return layer
