"""The Processing provider."""

from __future__ import annotations

from qgis.core import QgsApplication, QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from ..rasters.vectors import DRIVERS
from .catalogue import DECLARATIONS, GROUPS
from .framework import settings
from .framework.algorithm import DeclaredAlgorithm
from .framework.resources import icon, icon_path
from .workflows import load_workflows


class PolsarProvider(QgsProcessingProvider):
    def id(self) -> str:
        return "polsar"

    def name(self) -> str:
        return "PolSAR Toolbox"

    def icon(self) -> QIcon:
        return icon("polsar")

    def svgIconPath(self) -> str:
        return icon_path("polsar")

    def load(self) -> bool:
        settings.register(self.name(), self.icon())
        self.refreshAlgorithms()
        QgsApplication.processingRegistry().providerAdded.connect(self._add_workflows)
        return True

    def _add_workflows(self, added: str) -> None:
        if added == self.id():
            for model in load_workflows():
                self.addAlgorithm(model)
            self.algorithmsLoaded.emit()

    def unload(self) -> None:
        QgsApplication.processingRegistry().providerAdded.disconnect(self._add_workflows)
        settings.unregister()

    def loadAlgorithms(self) -> None:
        for group, declarations in GROUPS.items():
            for declaration in declarations:
                self.addAlgorithm(DeclaredAlgorithm(declaration, group, DECLARATIONS))
        if QgsApplication.processingRegistry().providerById(self.id()) is self:
            self._add_workflows(self.id())

    def supportsNonFileBasedOutput(self) -> bool:
        return False

    def supportedOutputRasterLayerExtensions(self) -> list[str]:
        return ["tif", "tiff"]

    def supportedOutputVectorLayerExtensions(self) -> list[str]:
        return [suffix[1:] for suffix in DRIVERS]
