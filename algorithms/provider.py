"""The Processing provider."""

from __future__ import annotations

from qgis.core import QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from ..rasters.vectors import DRIVERS
from .catalogue import DECLARATIONS, GROUPS
from .framework import settings
from .framework.algorithm import DeclaredAlgorithm
from .framework.resources import icon, icon_path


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
        return True

    def unload(self) -> None:
        settings.unregister()

    def loadAlgorithms(self) -> None:
        for group, declarations in GROUPS.items():
            for declaration in declarations:
                self.addAlgorithm(DeclaredAlgorithm(declaration, group, DECLARATIONS))

    def supportsNonFileBasedOutput(self) -> bool:
        return False

    def supportedOutputRasterLayerExtensions(self) -> list[str]:
        return ["tif", "tiff"]

    def supportedOutputVectorLayerExtensions(self) -> list[str]:
        return [suffix[1:] for suffix in DRIVERS]
