"""Arrays as pictures."""

from __future__ import annotations

import base64
from collections.abc import Sequence

import numpy as np
from qgis.PyQt.QtCore import QBuffer
from qgis.PyQt.QtGui import QImage

from ...core.classes.legend import Legend, MapClass


def _image(pixels: np.ndarray) -> QImage:
    return QImage(
        pixels.astype(np.uint8).tobytes(), pixels.shape[1], pixels.shape[0], QImage.Format.Format_RGBA8888
    ).copy()


def coloured(levels: np.ndarray, colours: Sequence[str], shown: np.ndarray | None = None) -> QImage:
    """Levels from 0 to 1 along a ramp. What is not `shown` is transparent."""
    stops = np.array([MapClass(0, "", colour).rgb for colour in colours])
    channels = [np.interp(levels, np.linspace(0, 1, len(stops)), stop) for stop in stops.T]
    opacity = np.full(levels.shape, 255) if shown is None else 255 * shown
    return _image(np.stack([*channels, opacity], axis=-1))


def in_class_colours(values: np.ndarray, legend: Legend) -> QImage:
    """What the legend lacks is transparent."""
    colours = {entry.value: (*entry.rgb, 255) for entry in legend}
    (present, index) = np.unique(values, return_inverse=True)
    return _image(
        np.array([colours.get(value, (0, 0, 0, 0)) for value in present.tolist()])[index.reshape(values.shape)]
    )


def png_address(png: bytes) -> str:
    """The picture as an address that holds it, so that a page needs no second file."""
    return "data:image/png;base64," + base64.b64encode(png).decode()


def as_png(image: QImage) -> bytes:
    png = QBuffer()
    image.save(png, "PNG")
    return bytes(png.data())
