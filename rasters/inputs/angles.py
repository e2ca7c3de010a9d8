"""The band of incidence angles that Earth Engine and SNAP put beside the channels."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..files import names
from ..grids.grid import Grid
from ..grids.incidence import Incidence
from ..images.bands import Band, read_band
from ..readers.product import Product
from ..scenes.sources import probe_windows
from .items import Item, Role

_SIDE = 16


@dataclass(frozen=True, eq=False)
class AngleBand:
    """It is read only if a method asks for the angles."""

    band: Band
    grid: Grid

    @cached_property
    def _plane(self) -> Incidence | None:
        windows = probe_windows(self.grid, _SIDE, 6)
        pixels = np.hstack([np.indices(each[2:]).reshape(2, -1) + np.reshape(each[:2], (2, 1)) for each in windows])
        degrees = np.concatenate([read_band(self.band, window).real.ravel() for window in windows])
        return Incidence.fitted(self.grid, pixels.T + 0.5, degrees)

    def on(self, grid: Grid) -> Incidence | None:
        return self._plane and self._plane.on(grid)


def _tag(name: str) -> str:
    """What the name of an angle shares with those of its channels."""
    return names.words_of(names.ANGLE.sub("", name)).part


def _with(product: Product, band: Band, grid: Grid) -> Product:
    return replace(product, facts=replace(product.facts, incidence=AngleBand(band, grid)))


def with_own_angles(frame: Product, whole: Product, part: str) -> Product:
    """Gives one part of a file the angles among the file's bands: those of its tag, or else those without one."""
    bands = {_tag(text): band for text, band in whole.images if names.ANGLE.search(text)}
    band = bands.get(part) or bands.get("")
    return _with(frame, band, whole.grid) if band else frame


def with_angles_beside(frames: Sequence[Item], items: Sequence[Item]) -> list[Item]:
    """Gives each frame the angles of a file that is named as it is, but for the channel."""
    files = {
        _tag(item.name): item.product
        for item in items
        if names.ANGLE.search(item.name) and len(getattr(item.found, "images", ())) == 1
    }
    return [
        replace(frame, found=_with(frame.product, file.images[0][1], file.grid))
        if frame.role is Role.RADAR and isinstance(frame.found, Product) and (file := files.get(_tag(frame.name)))
        else frame
        for frame in frames
    ]
