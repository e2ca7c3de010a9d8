"""PolSAR Toolbox. Importing this package imports neither QGIS nor numba."""

from __future__ import annotations

from typing import Any


def classFactory(iface: Any) -> Any:
    from .plugin import PolsarPlugin

    return PolsarPlugin(iface)
