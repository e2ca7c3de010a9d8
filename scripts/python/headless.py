"""QGIS without a window, with the provider loaded, for the other scripts."""

from __future__ import annotations

import importlib
import os
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from osgeo import gdal
from qgis.core import QgsApplication, QgsProcessingException, QgsProcessingFeedback, QgsProject

ROOT = Path(__file__).resolve().parents[2]
SHARED = Path(os.environ.get("POLSAR_TEST_DATA", ROOT.parent / "shared"))
FLEVOLAND = SHARED / "data" / "flevoland"
LOAD_SECONDS: list[float] = []  # how long the plugin took to load


@contextmanager
def qgis_session() -> Iterator[Path]:
    """Gives a scratch folder. An algorithm's error ends the script with its message."""
    with tempfile.TemporaryDirectory(prefix="polsar-") as folder:
        os.environ.setdefault("XDG_RUNTIME_DIR", folder)
        os.environ["QGIS_CUSTOM_CONFIG_PATH"] = folder
        gdal.UseExceptions()
        application = QgsApplication([], True)
        application.initQgis()
        from processing.core.Processing import Processing

        Processing.initialize()
        start = time.perf_counter()
        plugin = importlib.import_module("polsar_toolbox").classFactory(None)
        plugin.initProcessing()
        LOAD_SECONDS.append(time.perf_counter() - start)
        try:
            yield Path(folder)
        except QgsProcessingException as error:
            sys.exit(str(error))
        finally:
            QgsProject.instance().clear()
            plugin.unload()
            application.exitQgis()


def run(algorithm: str, feedback: QgsProcessingFeedback | None = None, **parameters: Any) -> dict[str, Any]:
    import processing

    values = {key: str(value) if isinstance(value, Path) else value for key, value in parameters.items()}
    return processing.run(f"polsar:{algorithm}", values, feedback=feedback)
