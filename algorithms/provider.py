"""The Processing provider."""

from __future__ import annotations

import ctypes

from qgis.core import QgsApplication, QgsProcessingAlgorithm, QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from ..rasters.writing.vectors import DRIVERS
from .catalogue import GROUPS, INSTEAD
from .framework import settings
from .framework.algorithm import DeclaredAlgorithm
from .framework.resources import icon, icon_path
from .workflows import load_workflows

_RASTER_EXTENSIONS = ("tif", "tiff")


class _Description(QgsProcessingProvider):
    """All that an algorithm asks of its provider."""

    def id(self) -> str:
        return "polsar"

    def name(self) -> str:
        return "PolSAR Toolbox"

    def icon(self) -> QIcon:
        return icon("polsar")

    def svgIconPath(self) -> str:
        return icon_path("polsar")

    def loadAlgorithms(self) -> None:
        pass

    def supportsNonFileBasedOutput(self) -> bool:
        return False

    def supportedOutputRasterLayerExtensions(self) -> list[str]:
        return list(_RASTER_EXTENSIONS)

    def supportedOutputRasterLayerFormatAndExtensions(self) -> list[tuple[str, str]]:
        """QGIS 4 asks this in place of the method above."""
        return [("GTiff", extension) for extension in _RASTER_EXTENSIONS]

    def supportedOutputVectorLayerExtensions(self) -> list[str]:
        return [suffix[1:] for suffix in DRIVERS]


class PolsarProvider(_Description):
    """QGIS frees this when the plugin is switched off, but open dialogs and models keep their algorithms, and each
    of those has a bare pointer to its provider. So they point to a stand-in, which is never freed.
    """

    def __init__(self) -> None:
        super().__init__()
        self._registered = False
        self._stand_in = _Description()
        ctypes.pythonapi.Py_IncRef(ctypes.py_object(self._stand_in))  # no module of ours outlives a reinstall

    def load(self) -> bool:
        settings.register(self.name(), self.icon())
        self.refreshAlgorithms()
        QgsApplication.processingRegistry().providerAdded.connect(self._finish_loading)
        return True

    def _finish_loading(self, added: str) -> None:
        if added == self.id():
            QgsApplication.processingRegistry().providerAdded.disconnect(self._finish_loading)
            self._registered = True
            self._add_workflows()
            self.algorithmsLoaded.emit()

    def unload(self) -> None:
        # Also called while QGIS destroys the registry. Asking for the registry then aborts the process.
        settings.unregister()

    def loadAlgorithms(self) -> None:
        for group, declarations in GROUPS.items():
            for declaration in declarations:
                self._add(DeclaredAlgorithm(declaration, group, INSTEAD.get(group[0], ())))
        if self._registered:
            self._add_workflows()

    def _add_workflows(self) -> None:
        for model in load_workflows():
            self._add(model)

    def _add(self, algorithm: QgsProcessingAlgorithm) -> None:
        self.addAlgorithm(algorithm)
        algorithm.setProvider(self._stand_in)
