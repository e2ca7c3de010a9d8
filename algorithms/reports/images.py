"""Arrays as pictures."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from qgis.PyQt.QtCore import QBuffer
from qgis.PyQt.QtGui import QImage

from ...core.classes.legend import MapClass


def coloured(levels: np.ndarray, colours: Sequence[str], shown: np.ndarray | None = None) -> QImage:
    """Levels from 0 to 1 along a ramp. What is not `shown` is transparent."""
    stops = np.array([MapClass(0, "", colour).rgb for colour in colours])
    channels = [np.interp(levels, np.linspace(0, 1, len(stops)), stop) for stop in stops.T]
    opacity = np.full(levels.shape, 255) if shown is None else 255 * shown
    pixels = np.stack([*channels, opacity], axis=-1).astype(np.uint8)
    return QImage(pixels.tobytes(), levels.shape[1], levels.shape[0], QImage.Format.Format_RGBA8888).copy()


def as_png(image: QImage) -> bytes:
    png = QBuffer()
    image.save(png, "PNG")
    return bytes(png.data())
