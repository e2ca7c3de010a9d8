"""Translations and icons."""

from __future__ import annotations

from pathlib import Path

from qgis.PyQt.QtCore import QCoreApplication
from qgis.PyQt.QtGui import QIcon

PLUGIN_FOLDER = Path(__file__).parents[2]


def tr(text: str) -> str:
    # Qt takes the source text as ASCII, and labels such as "H/α" are not.
    return QCoreApplication.translate("PolsarToolbox", text) if text.isascii() else text


def icon_path(name: str) -> str:
    return str(PLUGIN_FOLDER / "icons" / f"{name}.svg")


def icon(name: str) -> QIcon:
    return QIcon(icon_path(name))


def help_url(page: str) -> str:
    return (PLUGIN_FOLDER / "help" / f"{page}.html").resolve().as_uri()
