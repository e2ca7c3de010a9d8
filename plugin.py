"""What QGIS loads."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from qgis.core import QgsApplication

from .algorithms.provider import PolsarProvider
from .rasters.running.recent import forget_results

if TYPE_CHECKING:
    from .gui.launcher import Launcher


class PolsarPlugin:
    def __init__(self, iface: Any) -> None:
        self._iface = iface
        self._provider: PolsarProvider | None = None
        self.launcher: Launcher | None = None

    def initProcessing(self) -> None:
        if self._provider is None:
            self._provider = PolsarProvider()
            QgsApplication.processingRegistry().addProvider(self._provider)

    def initGui(self) -> None:
        from .gui.launcher import Launcher  # `qgis_process` has no use for widgets

        self.initProcessing()
        self.launcher = Launcher(self._iface)

    def unload(self) -> None:
        if self.launcher is not None:
            self.launcher.close()
            self.launcher = None
        if self._provider is not None:
            QgsApplication.processingRegistry().removeProvider(self._provider)
            self._provider = None
        forget_results()
