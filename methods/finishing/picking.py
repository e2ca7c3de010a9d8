"""Picks places from a class map: the patch under a click, and squares to train on."""

from __future__ import annotations

from collections.abc import Collection, Mapping

import numpy as np

from ...core.errors import PolsarError
from ...core.tiles import Window
from ...rasters.labels.classmaps import ClassMap
from ...rasters.labels.patches import outline_of
from ...rasters.scenes.sources import probe_windows

_REACH = 700  # pixels
_SQUARES_A_CLASS = 6
_LARGEST_SQUARE = 21


def pixel_at(classes: ClassMap, x: float, y: float) -> tuple[Window, int]:
    """The pixel at a point in the map's CRS, and its value."""
    row, column = np.floor(classes.grid.to_pixels(np.array([[x, y]]))[0]).astype(int).tolist()
    pixel = Window(row, column, 1, 1).overlap(classes.grid.whole)
    if pixel is None or (value := classes.values(pixel).item()) < 0:
        raise PolsarError("The map has no class there. Click on the map.")
    return pixel, value


def patch_around(classes: ClassMap, pixel: Window, values: Collection[int]) -> bytes:
    """The outline of the patch of these values that holds the pixel."""
    from scipy import ndimage

    window = pixel.grown(_REACH).overlap(classes.grid.whole) or pixel
    patches, _ = ndimage.label(np.isin(classes.values(window), list(values)))
    mask = patches == patches[pixel.within(window)].item()
    if abs(np.argwhere(mask) + window[:2] - pixel[:2]).max() >= _REACH:
        raise PolsarError("That patch is too large to fill. Use Draw, or rename its class.")
    return outline_of(mask, classes.grid, window)


def training_squares(classes: ClassMap, groups: Mapping[int, Collection[int]]) -> list[tuple[int, bytes]]:
    """For each group of the map's values, squares in the middle of its widest patches. Each value has a turn."""
    from scipy import ndimage

    found: dict[int, list[tuple[int, int, int]]] = {value: [] for values in groups.values() for value in values}
    for window in probe_windows(classes.grid, 1024 if classes.grid.pixels <= 2**21 else 384, 4):
        mapped = classes.values(window)
        for value in found.keys() & set(np.unique(mapped).tolist()):
            depths = ndimage.distance_transform_cdt(np.pad(mapped == value, 1))[1:-1, 1:-1]
            cores, _ = ndimage.label(depths > 2)
            for label, box in enumerate(ndimage.find_objects(cores), 1):
                own = depths[box] * (cores[box] == label)
                row, column = np.unravel_index(own.argmax(), own.shape)
                place = window.row + box[0].start + int(row), window.column + box[1].start + int(column)
                found[value].append((int(own.max()), *place))
    squares = []
    for key, values in groups.items():
        turns = [(turn, -each[0], each) for v in values for turn, each in enumerate(sorted(found[v], reverse=True))]
        for *_, (depth, row, column) in sorted(turns)[: max(_SQUARES_A_CLASS, len(values))]:
            square = Window(row, column, 1, 1).grown(min(depth - 2, _LARGEST_SQUARE // 2))
            squares.append((key, outline_of(np.ones(square[2:], bool), classes.grid, square)))
    return squares
