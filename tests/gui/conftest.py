import numpy as np
import pytest
from panel_user import Desktop, User
from qgis.core import QgsApplication, QgsProject, QgsRasterLayer
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QEvent
from qgis.PyQt.QtWidgets import QFileDialog

from helpers import write_raster
from made_matrices import speckle


@pytest.fixture
def user(plugin, tmp_path, monkeypatch):
    halves = [speckle(np.diag([1, 0.1, 0.05]), 60, 40, 9), speckle(np.diag([1, 3, 1.0]), 60, 40, 9, seed=1)]
    path = write_raster(
        tmp_path / "s.tif", np.concatenate(halves, axis=2), "T3", transform=(5e5, 10, 0, 6e6, 0, -10), epsg=32631
    )
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: (str(tmp_path / "areas"), ""))
    scene, desktop = QgsRasterLayer(str(path), "scene"), Desktop()
    QgsProject.instance().addMapLayer(scene)
    desktop.show()
    user = User(desktop)
    user.wait()
    desktop.canvas.setDestinationCrs(scene.crs())
    desktop.canvas.setExtent(scene.extent().scaled(1.1))
    yield user
    if desktop.icons:
        desktop.launcher.close()
    QgsApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    QgsProject.instance().clear()
    sip.delete(desktop.cad)
    sip.delete(desktop)
