"""PolSAR Toolbox. Importing this package imports neither QGIS nor numba."""

from __future__ import annotations

import configparser
from pathlib import Path
from typing import Any

# QGIS reads the version from this file before it imports anything, so that is where it is written.
_METADATA = configparser.ConfigParser()
_METADATA.read(Path(__file__).with_name("metadata.txt"), encoding="utf-8")
__version__ = _METADATA["general"]["version"]


def classFactory(iface: Any) -> Any:
    from .plugin import PolsarPlugin

    return PolsarPlugin(iface)
